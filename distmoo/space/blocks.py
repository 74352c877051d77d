"""Cutting a grid into blocks. A block numbers its cells from 0 in C order, so they keep the grid's order."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distmoo.model.arrays import Ints, Mask

SMALL_GRID = 2**24  # cells
_THICK = 64


@dataclass(frozen=True, eq=False)
class Block:
    """The cells from index `low` up to `high`, of a grid with these `lengths`."""

    lengths: Ints
    low: Ints
    high: Ints

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple((self.high - self.low).tolist())

    def __len__(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def run_length(self) -> int:
        """A *run* is this many of its cells, which follow one another in the grid too."""
        last_cut = np.flatnonzero(self.shape != self.lengths).max(initial=0)
        return math.prod(self.shape[last_cut:])

    def cells(self, own: Ints) -> Ints:
        """The grid's numbers of its cells with these numbers of its own."""
        return _renumbered(own, self.shape, self.low, self.lengths)

    def own(self, cells: Ints) -> Ints:
        """Its own numbers of cells that it holds."""
        return _renumbered(cells, self.lengths, -self.low, self.shape)

    def run_starts(self) -> Ints:
        return self.cells(np.arange(0, len(self), self.run_length))

    def grown(self, margin: int) -> "Block":
        return Block(
            self.lengths, np.maximum(self.low - margin, 0), np.minimum(self.high + margin, self.lengths)
        )

    def overlap(self, other: "Block") -> "Block":
        return Block(self.lengths, np.maximum(self.low, other.low), np.minimum(self.high, other.high))

    def within(self, outer: "Block") -> "Block":
        """Itself, if `outer` were the whole grid."""
        return Block(outer.high - outer.low, self.low - outer.low, self.high - outer.low)

    @property
    def slices(self) -> tuple[slice, ...]:
        return tuple(map(slice, self.low, self.high))

    def faces(self) -> list[tuple[int, int, "Block"]]:
        """Its layers of cells that touch other blocks: the axis, the outward sign, and the layer within itself."""
        faces = []
        for axis, unit in enumerate(np.eye(len(self.low), dtype=np.int64)):
            shape = self.high - self.low
            if self.low[axis] > 0:
                faces.append((axis, -1, Block(shape, 0 * unit, np.where(unit, 1, shape))))
            if self.high[axis] < self.lengths[axis]:
                faces.append((axis, 1, Block(shape, unit * (shape - 1), shape)))
        return faces

    def holds(self, index: Ints) -> Mask:
        """Which cells, by their indices in the grid, are its own."""
        return ((self.low <= index) & (index < self.high)).all(axis=1)

    def on_border(self, index: Ints) -> Mask:
        """Which of its cells, by their indices in the grid, touch another block."""
        first = (index == self.low) & (self.low > 0)
        last = (index == self.high - 1) & (self.high < self.lengths)
        return (first | last).any(axis=1)


class Tiling:
    """`count` blocks of a grid, or as nearly as it allows. They are numbered in C order too."""

    def __init__(self, lengths: Ints, count: int) -> None:
        self.lengths = lengths
        self.counts = parts_along(lengths, count)
        self._edges = [
            length * np.arange(parts + 1) // parts for length, parts in zip(lengths, self.counts, strict=True)
        ]

    def __len__(self) -> int:
        return math.prod(self.counts)

    def block(self, number: int) -> Block:
        places = np.unravel_index(number, self.counts)
        low, high = np.transpose([edges[at : at + 2] for edges, at in zip(self._edges, places, strict=True)])
        return Block(self.lengths, low, high)

    def hosts(self, cells: Ints) -> Ints:
        """The block that holds each cell."""
        hosts = np.zeros(len(cells), np.int64)
        for axis in np.flatnonzero(np.greater(self.counts, 1)):
            index = cells // math.prod(self.lengths[axis + 1 :]) % self.lengths[axis]
            hosts = hosts * self.counts[axis] + np.searchsorted(self._edges[axis], index, "right") - 1
        return hosts

    def rows_by_host(self, cells: Ints) -> list[Ints]:
        """For each block, the rows of the cells that it holds, in order."""
        hosts = self.hosts(cells)
        return np.split(
            np.argsort(hosts, kind="stable"), np.cumsum(np.bincount(hosts, minlength=len(self)))[:-1]
        )

    def meeting(self, region: Block) -> list[int]:
        """The blocks that have cells in the region."""
        spans = [
            range(np.searchsorted(edges, low, "right") - 1, np.searchsorted(edges, high))
            for edges, low, high in zip(self._edges, region.low, region.high, strict=True)
        ]
        return [int(np.ravel_multi_index(places, self.counts)) for places in itertools.product(*spans)]

    @property
    def layer_size(self) -> int:
        """A *layer* is this many blocks, whose cells together follow one another in the grid."""
        return len(self) // self.counts[0]

    def stretch_edges(self) -> Ints:
        """Cuts the grid into a stretch of consecutive cells for each block, of about its size and in its layer.

        No run of a block is cut, and no stretch is empty.
        """
        last_cut = np.flatnonzero(np.greater(self.counts, 1)).max(initial=0)
        extents = [np.diff(edges) for edges in self._edges[:last_cut]]
        runs_each = np.repeat(math.prod(np.ix_(*extents)), self.counts[last_cut])
        lines, places = np.divmod(np.append(0, np.cumsum(runs_each)), self.counts[last_cut])
        starts = lines * self.lengths[last_cut] + self._edges[last_cut][places]
        return starts * math.prod(self.lengths[last_cut + 1 :])


def strides_of(shape: Ints | tuple[int, ...]) -> Ints:
    return np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))])


def parts_along(lengths: Ints, count: int) -> tuple[int, ...]:
    """The number of blocks along each axis. Each prime factor cuts the longest side, which adds the least border.

    A small grid is cut into slabs if those are thick, since they are in the grid's order already.
    """
    parts = np.ones(len(lengths), np.int64)
    if math.prod(lengths) <= SMALL_GRID and (count - 1) * _THICK <= lengths[0]:
        return count, *parts[1:].tolist()
    for factor in reversed(_prime_factors(count)):
        axis = np.argmax(lengths / parts)
        parts[axis] = min(parts[axis] * factor, lengths[axis])
    return tuple(parts.tolist())


def border_share(lengths: Ints, count: int) -> float:
    """The pairs of neighbouring cells that are in different blocks, for each cell."""
    return float((np.subtract(parts_along(lengths, count), 1) / lengths).sum())


def _prime_factors(number: int) -> list[int]:
    factors = []
    for factor in range(2, number + 1):
        while number % factor == 0:
            factors.append(factor)
            number //= factor
    return factors


def _renumbered(
    cells: Ints, old_shape: Ints | tuple[int, ...], shift: Ints, new_shape: Ints | tuple[int, ...]
) -> Ints:
    rest = cells.astype(np.int64)
    if tuple(old_shape[1:]) == tuple(new_shape[1:]):  # a slab
        return rest + shift[0] * math.prod(new_shape[1:])
    numbers = np.zeros(len(cells), np.int64)
    stride = 1
    for axis in range(len(shift) - 1, 0, -1):
        outer = rest // old_shape[axis]
        numbers += (rest - outer * old_shape[axis] + shift[axis]) * stride
        stride *= new_shape[axis]
        rest = outer
    return numbers + (rest + shift[0]) * stride

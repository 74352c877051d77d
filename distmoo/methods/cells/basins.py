"""Where descent ends, once stalled cells go on: the basins of families.

A cell that stays put outside the families has an *onward* cell. Following those leads to a family's leader,
or else into a cycle or to a cell without values. That last cell is the path's *destination*. A shard follows
its paths up to the *exits*, cells of other shards, and the coordinator joins only those.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from distmoo.methods.cells.seams import Hosts
from distmoo.model.arrays import Ints, Mask, narrow
from distmoo.space.orbits import Orbits
from distmoo.stage.sets import Shards

_NO_CELL = np.iinfo(np.int64).max


class Onward(NamedTuple):
    """Where descent goes on from each of some cells, which are in order."""

    cell: Ints
    target: Ints
    arrived: Mask  # the target is a family's leader

    def between(self, start: int, stop: int) -> "Onward":
        rows = slice(*np.searchsorted(self.cell, [start, stop]))
        return Onward(*(column[rows] for column in self))

    def redirected(self, other: "Onward") -> "Onward":
        """Itself, changed in place to the other's targets for the cells that both have."""
        rows = np.searchsorted(self.cell, other.cell)
        shared = np.append(self.cell, -1)[rows] == other.cell
        self.target[rows[shared]] = other.target[shared]
        self.arrived[rows[shared]] = other.arrived[shared]
        return self


class PathEnds(NamedTuple):
    """The cells at which a shard's paths end: its exits, and then its destinations."""

    cell: Ints
    size: Ints  # cells whose paths end there
    exits: int


class ShardPaths:
    """A small map, whose nodes are the cells that map to themselves, and then those that map to another shard."""

    def __init__(self, orbits: Orbits, fixed: Ints, doors: Ints, onward: Onward) -> None:
        self._orbits = orbits
        self._fixed_cells = onward.cell
        ends = np.append(fixed, doors)
        self._node = np.full(len(orbits.cell), -1, orbits.image.dtype)
        self._node[ends] = np.arange(len(ends))
        target = np.append(onward.target, orbits.image[orbits.cell[doors] - orbits.start])
        arrived = np.append(onward.arrived, np.zeros(len(doors), bool))
        own = (target >= orbits.start) & (target < orbits.start + len(orbits.image))

        successor = np.full(len(ends), len(ends), orbits.image.dtype)
        successor[own] = self._node_of(target[own] - orbits.start)
        stops = arrived | (successor < 0)
        successor[stops] = np.flatnonzero(stops)
        self._paths = paths = Orbits(successor, 0)

        last = paths.cell[1:]
        leaves = paths.period[1:] == 0
        cells = np.where(leaves | stops[last], target[last], orbits.cell[ends[last]])
        exits, exit_of = np.unique(cells[leaves], return_inverse=True)
        destinations, destination_of = np.unique(cells[~leaves], return_inverse=True)
        self._end = np.full(len(paths.cell), -1, orbits.image.dtype)
        self._end[1:][leaves] = exit_of
        self._end[1:][~leaves] = len(exits) + destination_of
        sizes = np.bincount(self._end[paths.end], orbits.size[ends]).astype(np.int64)
        self.ends = PathEnds(narrow(np.append(exits, destinations)), narrow(sizes), len(exits))

    def _node_of(self, entries: Ints) -> Ints:
        return self._node[self._orbits.end[entries]]

    def ends_of(self, entries: Ints) -> Ints:
        """The row in `ends` that each path reaches; -1 for a cell without values. Entries count from the start."""
        nodes = self._node_of(entries)
        return narrow(np.append(self._end[self._paths.end], -1)[nodes])

    def lowest(self, entries: Ints) -> Ints:
        """The lowest cell that stays put on each path from these entries to its exit."""
        nodes = self._paths.close(self._node_of(entries).astype(np.int64))
        return np.append(self._fixed_cells, _NO_CELL)[np.minimum(nodes, len(self._fixed_cells))]

    def labels(self, of_ends: Ints) -> Ints:
        """Given a label for each row of `ends`, that of each end of the cell map; -1 for the sink."""
        return np.append(of_ends[self._end[self._paths.end]], -1).astype(of_ends.dtype)[self._node]


def join_paths(
    shards: Shards,
    edges: Ints,
    ends: Sequence[PathEnds],
    ends_of: Callable[..., Ints],
    lowest: Callable[..., Ints],
) -> tuple[Ints, Ints]:
    """The destinations, and which of them each row of the shards' `ends` leads to. The functions ask a shard."""
    first = np.cumsum([0] + [len(part.cell) for part in ends])
    cell = np.concatenate([part.cell for part in ends], dtype=np.int64)
    exits = np.concatenate([begin + np.arange(part.exits) for begin, part in zip(first, ends, strict=False)])
    successor = np.arange(len(cell))
    for host, rows, reached in Hosts(shards, edges, cell[exits]).ask(ends_of):
        successor[exits[rows]] = np.where(reached < 0, exits[rows], first[host] + reached)
    paths = Orbits(successor, 0)

    destination = cell[paths.cell]
    looped = np.flatnonzero((paths.steps == 0) & (paths.period[paths.end] > 1))
    if len(looped):
        destination[paths.end[looped]] = _NO_CELL
        for _, rows, cells in Hosts(shards, edges, cell[looped]).ask(lowest):
            np.minimum.at(destination, paths.end[looped[rows]], cells)
    return destination[1:], paths.end - 1

"""A regular grid of cells, numbered in C order."""

import math
from collections.abc import Sequence

import numpy as np

from distmoo.kernels import inner, kernel
from distmoo.model.arrays import Floats, Ints, Mask, bulk, index_type
from distmoo.model.spec import Spec
from distmoo.space.blocks import Block, strides_of


class Grid:
    """`cells[j]` cells along variable j.

    A fixed variable has one cell. A whole number has at most one for each of its values, and its centres
    are whole numbers spread from one bound to the other. A choice has a cell for each value, and nothing leads from
    one to another: their *indices* lie further apart than any two cells with the same choices.
    """

    def __init__(self, spec: Spec, cells: Sequence[int]) -> None:
        self.low = spec.low
        self.high = spec.high
        self.integer = spec.integer
        span = spec.span
        self.shape = tuple(
            1 if v.count == 1 else int(v.count if v.labels else min(count, v.count))
            for count, v in zip(cells, spec.variables, strict=True)
        )
        self.size = math.prod(self.shape)
        counts = np.array(self.shape, dtype=float)
        end_to_end = spec.integer & (counts > 1)
        self.widths = span / (counts - end_to_end)
        self._offsets = np.where(end_to_end, 0.0, 0.5)
        # The variables with several cells, and their numbers of cells. An index has an entry for each.
        self.axes = np.flatnonzero(counts > 1) if self.size > 1 else np.array([0])
        self.lengths = np.array(self.shape)[self.axes]
        self.whole = (spec.integer & (self.widths == 1))[self.axes]  # every whole number has its cell
        self.choice = spec.choice & (counts > 1)
        self.parted = self.choice[self.axes]
        self.spacing = np.where(self.parted, int(self.lengths.sum()) + 8, 1)  # of the indices along each axis

    @property
    def strides(self) -> Ints:
        return strides_of(self.shape)

    @property
    def index_type(self) -> type[np.signedinteger]:
        return index_type(self.size)

    def index_of(self, cells: Ints) -> Ints:
        return np.column_stack(np.unravel_index(cells, tuple(self.lengths))) * self.spacing

    def cells_at(self, index: Ints) -> Ints:
        return index // self.spacing @ self.strides[self.axes]

    def moved(self, cells: Ints, steps: Ints) -> Ints:
        """The cells that these steps along the axes lead to, or as near as the bounds allow."""
        index = np.column_stack(np.unravel_index(cells, tuple(self.lengths))) + steps * ~self.parted
        return np.ravel_multi_index(tuple(index.T), tuple(self.lengths), mode="clip")

    def centres(self, cells: Ints | slice, block: Block | None = None) -> Floats:
        """The centres of these cells, by the block's numbers if there is one. A slice is quickest."""
        shape = np.array(self.shape)
        first_index = self._offsets.copy()
        if block is not None:
            shape[self.axes] = block.shape
            first_index[self.axes] += block.low
        if isinstance(cells, slice):
            firsts, length = np.array([cells.start], np.int64), cells.stop - cells.start
        else:
            firsts, length = cells.astype(np.int64, copy=False), 1
        X = bulk((len(firsts) * length, len(shape)))
        _centres(firsts, length, shape, self.low, self.widths, first_index, self.integer, X.ravel())
        return X

    def locate(self, X: Floats) -> Ints:
        """The cell of each point, or -1 outside the bounds. The upper bound belongs to the last cell."""
        cells = np.empty(len(X), np.int64)
        _locate(X, np.array(self.shape), self.low, self.high, self.widths, self._offsets, cells)
        return cells


@kernel
def _centres(
    firsts: Ints,
    length: int,
    shape: Ints,
    low: Floats,
    widths: Floats,
    offsets: Floats,
    integer: Mask,
    X: Floats,
) -> None:
    """Of `length` cells from each of `firsts` on, a line along the last variable at a time. X is flat."""
    n = len(shape)
    line = shape[n - 1]
    at = taken = 0
    while taken < len(firsts):
        cell = stop = firsts[taken]
        while taken < len(firsts) and firsts[taken] == stop:  # those that follow one another go together
            stop += length
            taken += 1
        count = 0
        while cell < stop:
            # After a whole line the next is a copy, but for the variables that have moved on.
            is_copy = count == line
            count = min(line - cell % line, stop - cell)
            rows = X[at : at + count * n]
            for place in range(len(rows) if is_copy else 0):
                rows[place] = X[at - line * n + place]
            rest = cell
            for j in range(n - 1, -1, -1):
                index = rest % shape[j]
                rest //= shape[j]
                if j < n - 1:
                    x = _centre(low[j], widths[j], index + offsets[j], integer[j])
                    for c in range(count):
                        rows[c * n + j] = x
                elif not is_copy:
                    for c in range(count):
                        rows[c * n + j] = _centre(low[j], widths[j], index + c + offsets[j], integer[j])
                if is_copy and index > 0:  # it has not wrapped around, so the earlier variables stay
                    break
            cell += count
            at += count * n


@inner
def _centre(low: float, width: float, place: float, is_integer: bool) -> float:
    x = low + place * width
    return np.rint(x) if is_integer else x


@kernel
def _locate(
    X: Floats, shape: Ints, low: Floats, high: Floats, widths: Floats, offsets: Floats, cells: Ints
) -> None:
    for i in range(len(X)):
        cell = 0
        for j in range(len(shape)):
            if not low[j] <= X[i, j] <= high[j]:
                cell = -1
                break
            if shape[j] > 1:
                cell = cell * shape[j] + min(
                    int((X[i, j] - low[j]) / widths[j] + (0.5 - offsets[j])), shape[j] - 1
                )
        cells[i] = cell

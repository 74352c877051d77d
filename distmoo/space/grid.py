"""A regular grid of cells, numbered in C order."""

import math
from collections.abc import Sequence

import numpy as np

from distmoo.model.arrays import Floats, Ints, Mask, bulk, index_type
from distmoo.model.kernels import in_place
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
        self._integer = spec.integer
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

    def centres(self, cells: Ints, block: Block | None = None) -> Floats:
        """The centres of these cells, by the block's numbers if there is one. Fastest where they follow one another."""
        shape = np.array(self.shape)
        first_index = self._offsets.copy()
        if block is not None:
            shape[self.axes] = block.shape
            first_index[self.axes] += block.low
        X = bulk((len(cells), len(shape)))
        _centres(
            cells.astype(np.int64, copy=False), shape, self.low, self.widths, first_index, self._integer, X
        )
        return X

    def locate(self, X: Floats) -> Ints:
        """The cell of each point, or -1 outside the bounds. The upper bound belongs to the last cell."""
        cells = np.empty(len(X), np.int64)
        _locate(X, np.array(self.shape), self.low, self.high, self.widths, self._offsets, cells)
        return cells


@in_place
def _centres(
    cells: Ints, shape: Ints, low: Floats, widths: Floats, offsets: Floats, integer: Mask, X: Floats
) -> None:
    last = len(shape) - 1
    i = 0
    while i < len(cells):
        rest, along = divmod(np.uint64(cells[i]), np.uint64(shape[last]))
        run = cells[i : i + shape[last] - int(along)]
        count = 1  # of cells that follow one another along the last variable
        while count < len(run) and run[np.uint64(count)] == run[0] + count:
            count += 1
        rows = X[i:]
        for c in range(count):
            x = low[last] + (int(along) + c + offsets[last]) * widths[last]
            rows[c, np.uint64(last)] = np.rint(x) if integer[last] else x
        for j in range(last - 1, -1, -1):
            rest, index = divmod(rest, np.uint64(shape[j]))
            x = low[j] + (int(index) + offsets[j]) * widths[j]
            x = np.rint(x) if integer[j] else x
            for c in range(count):
                rows[c, np.uint64(j)] = x
        i += count


@in_place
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

"""A regular grid of cells, numbered in C order."""

import math
from collections.abc import Sequence

import numpy as np

from distmoo.model.arrays import Floats, Ints, Mask, bulk, index_type
from distmoo.model.kernels import kernel
from distmoo.model.spec import Spec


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
        return np.array([math.prod(self.shape[j + 1 :]) for j in range(len(self.shape))])

    @property
    def reach(self) -> int:
        """The largest difference between the numbers of two cells that touch."""
        return int(self.strides[np.array(self.shape) > 1].sum())

    @property
    def index_type(self) -> type[np.signedinteger]:
        return index_type(self.size)

    def index_of(self, cells: Ints) -> Ints:
        return np.column_stack(np.unravel_index(cells, tuple(self.lengths))) * self.spacing

    def cells_at(self, index: Ints) -> Ints:
        return index // self.spacing @ self.strides[self.axes]

    def moved(self, cells: Ints, steps: Ints) -> Ints:
        """The cells that these steps along the axes lead to, or as near as the bounds allow."""
        targets = np.empty(len(cells), np.int64)
        _move(cells, (steps * ~self.parted).astype(np.int32), self.lengths, targets)
        return targets

    def centres(self, cells: Ints) -> Floats:
        """The centres of these cells; fastest where their numbers follow one another."""
        X = bulk((len(cells), len(self.shape)))
        shape = np.array(self.shape)
        _centres(
            cells.astype(np.int64, copy=False), shape, self.low, self.widths, self._offsets, self._integer, X
        )
        return X

    def locate(self, X: Floats) -> Ints:
        """The cell of each point, or -1 outside the bounds. The upper bound belongs to the last cell."""
        cells = np.empty(len(X), np.int64)
        _locate(X, np.array(self.shape), self.low, self.high, self.widths, self._offsets, cells)
        return cells


@kernel
def _move(cells: Ints, steps: Ints, lengths: Ints, targets: Ints) -> None:
    for i in range(len(cells)):
        rest = targets[i] = cells[i]
        stride = 1
        for j in range(len(lengths) - 1, -1, -1):
            index = rest % lengths[j]
            rest //= lengths[j]
            targets[i] += stride * (min(max(index + steps[i, j], 0), lengths[j] - 1) - index)
            stride *= lengths[j]


@kernel
def _centres(
    cells: Ints, shape: Ints, low: Floats, widths: Floats, offsets: Floats, integer: Mask, X: Floats
) -> None:
    last = len(shape) - 1
    along = 0  # the index along the last variable
    for i in range(len(cells)):
        if i > 0 and cells[i] == cells[i - 1] + 1 and along + 1 < shape[last]:
            along += 1
            for j in range(last):
                X[i, j] = X[i - 1, j]
        else:
            rest, along = divmod(cells[i], shape[last])
            for j in range(last - 1, -1, -1):
                rest, index = divmod(rest, shape[j])
                x = low[j] + (index + offsets[j]) * widths[j]
                X[i, j] = np.rint(x) if integer[j] else x
        x = low[last] + (along + offsets[last]) * widths[last]
        X[i, last] = np.rint(x) if integer[last] else x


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

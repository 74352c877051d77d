"""Every point at which a descent has ended or a family has been traced, in one table."""

import numpy as np

from distmoo.local.cube import Cube
from distmoo.methods.explore.model import PRECISION, Model
from distmoo.model.arrays import Floats, Ints
from distmoo.model.points import Points

_SOLVED_WITHIN = 3 * PRECISION  # of a true optimum
_MOST_DOUBT = 3e-3  # of a typical change; at the tip of a cone a model's curvature has no bound


class Optima:
    """Rows are only added. One that turns out to be no optimum, or a twin of another, gets that other as its `sink`."""

    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        self._count = 0
        spec = cube.spec
        self._rows = np.zeros(
            1,
            [
                ("X", float, (spec.n,)),
                ("U", float, (cube.n,)),
                ("values", float, (spec.width,)),
                ("doubt", float, (cube.k,)),  # how far each objective may be above the true optimum's
                ("curvature", float, (cube.k,)),
                ("sink", np.int64),
                ("is_solved", bool),  # by slopes
                ("is_checked", bool),  # a second search has found nothing better beside it
            ],
        )

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, column: str) -> Floats:
        """A view, which may be written to until the next row is added."""
        return self._rows[column][: self._count]

    def add(self, point: Points, doubt: Floats, is_checked: bool = False) -> int:
        row = self._count
        if row == len(self._rows):
            self._rows = np.concatenate([self._rows, self._rows])
        x = point.X[0]
        self._rows[row] = x, self._cube.unit(x), point.values[0], doubt, 0, row, False, is_checked
        self._count += 1
        return row

    def add_solved(self, model: Model, is_checked: bool = False) -> int:
        row = self.add(model.centre.point, np.minimum(model.doubt(_SOLVED_WITHIN), _MOST_DOUBT), is_checked)
        self["curvature"][row] = model.curvatures()[: model.k]
        self["is_solved"][row] = True
        return row

    def points(self, rows: Ints) -> Points:
        return Points(self["X"][rows], self["values"][rows], np.zeros(len(rows)), self._cube.k)

    def lengths(self, pairs: Ints) -> Floats:
        return np.linalg.norm(self["U"][pairs[:, 0]] - self["U"][pairs[:, 1]], axis=1)

    def kept(self) -> Ints:
        """The rows without a sink."""
        return np.flatnonzero(self["sink"] == np.arange(self._count))

    def last_sinks(self) -> Ints:
        """For each row, the kept one that it leads to."""
        sink = self["sink"]
        while (sink != (further := sink[sink])).any():
            sink = further
        return sink

    def drain(self, row: int, sink: int) -> None:
        """Unless it has a sink already, or this one leads back to it."""
        sinks = self["sink"]
        while sinks[sink] != sink:
            sink = sinks[sink]
        if sinks[row] == row:
            sinks[row] = sink

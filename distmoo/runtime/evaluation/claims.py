"""Stored points that can be evaluated again, and how far a new value may lie from each of theirs."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.coordinates import Coordinates
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.pareto.choosing import spread
from distmoo.pareto.dominance import nondominated
from distmoo.pareto.frame import Frame, normalised
from distmoo.space.spacing import farthest_first

_OF_THE_EXTENT = 1e-3  # values that differ by less than this share of the front's extent agree
_LAST_DIGITS = 1e-8  # the same as a share of the value, where the front has no extent
_ROUNDING = 1e-12  # of a value; a smaller extent is none
_FEWEST_DIGITS = 3  # a table with 100 and 200 is not taken to be rounded to hundreds
_MOST_DIGITS = 12  # a number with more was not rounded by its writer
_ROWS_FOR_DIGITS = 200


class Claim(NamedTuple):
    """That a point has these values. They are in the user's signs, and a limit's is its figure."""

    z: Floats  # in search coordinates
    columns: Ints  # of a row of values
    values: Floats
    slack: Floats
    nearby: Floats  # points that its variables may have been rounded from, if they were


class Claims:
    """Points with values that were not computed just now. Those that are `typed` may have been rounded for a table.

    Outputs are compared only `with_outputs`, since they may be the like of a run time.
    """

    def __init__(
        self, coordinates: Coordinates, points: Points, typed: Mask | None = None, with_outputs: bool = False
    ) -> None:
        self._with_outputs = with_outputs
        self._coordinates = coordinates
        self._typed = (np.zeros(len(points), bool) if typed is None else typed)[points.valid]
        self.points = points[points.valid]
        self.front = _best_rows(self.points)

    def along_the_front(self, count: int) -> list[Claim]:
        """Points that differ as much as they can. Others make up for a front that is too small."""
        spec = self._coordinates.searched
        rows = spread_over(spec, self.points, self.front, count)
        others = np.delete(np.arange(len(self.points)), self.front)
        return [
            self.of_row(row) for row in [*rows, *spread_over(spec, self.points, others, count - len(rows))]
        ]

    def of_row(self, row: int) -> Claim:
        spec = self._coordinates.searched
        values = self.points.values * spec.signs
        columns = _compared_columns(spec, values[row], self._with_outputs)
        values = values[:, columns]
        extent = np.fmax.reduce(values[self.front]) - np.fmin.reduce(values[self.front])
        size = abs(values[row])
        slack = np.where(extent > _ROUNDING * size, _OF_THE_EXTENT * extent, _LAST_DIGITS * size)
        z = self.points.X[row]
        if not self._typed[row]:
            return Claim(z, columns, values[row], slack, self.points.X[:0])
        coordinates = self._coordinates
        stated = coordinates.stated
        X = coordinates.to_user(self.points.X)
        typed = self._typed
        # Variables are often round by choice, so they count as rounded only to the most digits that the table shows.
        table = np.hstack([X, values])[typed][:_ROWS_FOR_DIGITS].ravel()
        shift = np.array([_half_unit(x, table) for x in X[row]]) * ~stated.discrete * (stated.span > 0)
        slack += [_half_unit(column[row], column[typed]) for column in values.T]
        slack += _steepest(X / stated.scale, values, row) * np.linalg.norm(shift / stated.scale)
        # Opposite corners show the bend at a minimum, where the values of one may happen to be the same.
        corners = X[row] + shift * [np.ones(spec.n), -np.ones(spec.n), (-1) ** np.arange(spec.n)]
        nearby = coordinates.to_search(corners.clip(stated.low, stated.high) if shift.any() else corners[:0])
        return Claim(z, columns, values[row], slack, nearby)


def spread_over(spec: Spec, points: Points, rows: Ints, count: int) -> list[int]:
    """Up to `count` of these rows, each the one that differs most from all before, and first of all by its choices.

    In the first, a change by a factor would show best in the objective in which it shows least.
    """
    if len(rows) == 0 or count <= 0:
        return []
    F, X = points.F[rows], points.X[rows]
    labels = [X[:, [j]] == np.unique(X[:, j]) for j in np.flatnonzero(spec.choice)]
    places = np.hstack(
        [normalised(F, F), normalised(X, X) / np.sqrt(spec.n), *(spec.k * each for each in labels)]
    )
    first = int((abs(F) / Frame.around(F).scale).min(axis=1).argmax())
    return rows[farthest_first(places, np.full(len(rows), np.inf), count, [first])].tolist()


def best_first(points: Points, count: int, least: int) -> list[int]:
    """Up to `count` rows spread over the front. Below `least`, the fronts behind it give theirs too."""
    left = np.flatnonzero(points.valid)
    rows: list[int] = []
    while len(left) and len(rows) < least:
        front = left[_best_rows(points[left])]
        rows += front[spread(points.F[front], least - len(rows) if rows else count)].tolist()
        left = np.setdiff1d(left, front)
    return rows


def _best_rows(points: Points) -> Ints:
    """The front; or, where nothing is feasible, the least violating."""
    rows = np.flatnonzero(points.violation == points.violation.min(initial=np.inf))
    return rows[nondominated(points.values[rows], points.k)]


def _compared_columns(spec: Spec, values: Floats, with_outputs: bool) -> Ints:
    """Those of the judged values, with a limit's figure in the place of its excess."""
    outputs = [spec.figures[name] for name in spec.outputs] if with_outputs else []
    columns = np.array([*range(spec.judged), *outputs])
    for limit in spec.limits:
        if not np.isnan(values[spec.figures[limit.name]]):
            columns[spec.value_names.index(limit.excess)] = spec.figures[limit.name]
    return columns


def _steepest(places: Floats, values: Floats, row: int) -> Floats:
    """The largest slope of each value from a row to its neighbours."""
    distances = np.linalg.norm(places - places[row], axis=1)
    near = np.flatnonzero(distances > 0)
    near = near[np.argsort(distances[near])[: 2 * places.shape[1]]]
    return np.fmax.reduce(abs(values[near] - values[row]) / distances[near, None], axis=0, initial=0)


def _half_unit(value: float, column: Floats) -> float:
    """Of the last place, whether the column was written to so many digits or to so many decimals."""
    sample = np.append(column[:: len(column) // _ROWS_FOR_DIGITS + 1], value)
    written = [
        Decimal(repr(number)).normalize().as_tuple() for number in sample[np.isfinite(sample)].tolist()
    ]
    digits = max(_FEWEST_DIGITS, *(len(number.digits) for number in written))
    if digits > _MOST_DIGITS:
        return 0.0
    by_decimals = min(0, *(int(number.exponent) for number in written))
    by_digits = Decimal(repr(float(value))).adjusted() + 1 - digits if value else by_decimals
    return 0.5 * 10.0 ** max(by_decimals, by_digits)

"""The repeated values of a noisy problem's points: their means, counts and standard errors."""

import numpy as np

from distmoo.model.arrays import Arrays, Floats, Ints, Table
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.model.tables import Tables
from distmoo.pareto.best import BestPoints
from distmoo.pareto.dominance import nondominated
from distmoo.runtime.evaluation.cache import keys
from distmoo.runtime.objective.grading import grade

# Above so many points, old ones with a single value are forgotten unless they are among the best.
_REMEMBERED = 2**18


class Averages:
    """A point is *confirmed* once it has `replicates` values. Only such points make the front."""

    def __init__(self, spec: Spec, replicates: int, singles: BestPoints) -> None:
        """`singles` has the best single values, also of points that workers evaluated by themselves."""
        self._spec = spec
        self._replicates = replicates
        self._singles = singles
        self._rows: dict[bytes, int] = {}
        # Sums are of the deviations from a point's first value, which keeps their digits.
        shapes = {"X": (spec.n,), "count": (), "failures": ()} | dict.fromkeys(
            ("first", "sum", "squares"), (spec.width,)
        )
        self._columns: Arrays = {name: np.zeros((0, *shape)) for name, shape in shapes.items()}
        self._front: Ints | None = None  # rows among which the confirmed front is; None for all
        self._limit = _REMEMBERED

    def add(self, points: Points, counts: Floats | None = None, errors: Floats | None = None) -> None:
        """Take in single values, or means of `counts` values with these standard errors."""
        if len(self._rows) > self._limit:
            self._forget()
        valid = points.valid
        points = points[valid]
        counts = np.ones((len(points), 1)) if counts is None else counts[valid, None]
        spread = 0.0 if errors is None else np.nan_to_num(errors[valid]) ** 2 * counts * (counts - 1)
        rows = self._make_rows(points)
        columns = self._columns
        if (columns["count"][rows] >= self._replicates).any():
            self._front = None
        deviations = points.values - columns["first"][rows]
        np.add.at(columns["count"], rows, counts[:, 0])
        np.add.at(columns["sum"], rows, counts * deviations)
        np.add.at(columns["squares"], rows, counts * deviations**2 + spread)
        if self._front is not None:
            self._front = np.union1d(self._front, rows[columns["count"][rows] >= self._replicates])

    def note_failures(self, X: Floats) -> None:
        """Of repeats. A point whose repeats fail as often as it needs values is given up."""
        rows = self._rows_of(X)
        np.add.at(self._columns["failures"], rows[rows >= 0], 1)

    def of(self, points: Points) -> Points:
        """These points with their means."""
        rows = self._rows_of(points.X)
        known = np.flatnonzero((rows >= 0) & points.valid)
        points = points.copy()
        points[known] = self._means(rows[known])
        return points

    def repeats_for(self, X: Floats | None) -> Floats:
        """The next calls for those of these points, or of all, that would enter the front.

        Their counts grow in steps, so that a point which was only lucky costs few.
        """
        counts = self._columns["count"]
        rows = np.arange(len(self._rows)) if X is None else np.setdiff1d(self._rows_of(X), -1)
        rows = rows[(counts[rows] < self._replicates) & (self._columns["failures"][rows] < self._replicates)]
        if len(rows):
            rows = np.intersect1d(rows, self._nondominated(np.append(self._confirmed_front(), rows)))
        more = np.minimum(2 * counts[rows] + 1, self._replicates) - counts[rows]
        return np.repeat(self._columns["X"][rows], more.astype(np.int64), axis=0)

    def best(self) -> BestPoints:
        """By the means."""
        best = BestPoints(self._spec, self._singles.epsilon)
        means = self._means(np.arange(len(self._rows)))
        is_open = (self._columns["count"][: len(means)] < self._replicates) & means.feasible
        best.add(means[~is_open])
        if self._replicates == 1:
            kept = self._singles.held()
            best.add(kept[self._rows_of(kept.X) < 0])
        if is_open.any() and (test := best.near_test()) is not None:
            unconfirmed = means[is_open]
            best.add_nearly_optimal(unconfirmed[test.survivors(unconfirmed.values)])
        return best

    def annotate(self, tables: Tables[Table]) -> None:
        """Give the tables of points their means, and the columns of counts and standard errors."""
        spec = self._spec
        for kind, table in tables.items():
            if not kind.starts:
                continue
            rows = self._rows_of(table["X"])
            known = rows >= 0
            rows = rows[known]
            values = table["values"].copy()
            values[known] = self._means(rows).table(spec)["values"]
            counts = np.ones(len(values), np.int64)
            counts[known] = self._columns["count"][rows]
            errors = np.full(values.shape, np.nan)
            errors[known] = self._errors(rows)
            added = {"values": values, "replicates": counts, "errors": errors[:, spec.shown]}
            setattr(tables, kind.name, {**table, **added})

    def has_feasible(self) -> bool:
        return bool(self._means(np.arange(len(self._rows))).feasible.any())

    def _rows_of(self, X: Floats) -> Ints:
        return np.array([self._rows.get(key, -1) for key in keys(X)], np.int64)

    def _make_rows(self, points: Points) -> Ints:
        before = len(self._rows)
        rows = np.array([self._rows.setdefault(key, len(self._rows)) for key in keys(points.X)], np.int64)
        if len(self._rows) > len(self._columns["X"]):
            self._columns = {
                name: np.concatenate([column, np.zeros((len(self._rows), *column.shape[1:]))])
                for name, column in self._columns.items()
            }
        fresh = rows >= before
        self._columns["X"][rows[fresh]] = points.X[fresh]
        self._columns["first"][rows[fresh]] = points.values[fresh]
        return rows

    def _means(self, rows: Ints) -> Points:
        spec = self._spec
        columns = self._columns
        values = (columns["first"][rows] + columns["sum"][rows] / columns["count"][rows, None]) * spec.signs
        for limit in spec.limits:  # the mean excess over a band is more than the excess of the mean
            if limit.figure:
                excess = limit.excess_of(values[:, spec.figures[limit.name]])
                np.copyto(values[:, spec.value_names.index(limit.excess)], excess, where=~np.isnan(excess))
        return grade(spec, columns["X"][rows], values)

    def _errors(self, rows: Ints) -> Floats:
        counts = self._columns["count"][rows, None]
        squares = self._columns["squares"][rows] - self._columns["sum"][rows] ** 2 / counts
        return np.sqrt(np.maximum(squares, 0) / np.where(counts > 1, counts * (counts - 1), np.nan))

    def _nondominated(self, rows: Ints) -> Ints:
        means = self._means(rows)
        return rows[means.feasible][nondominated(means.values[means.feasible], means.k)]

    def _confirmed_front(self) -> Ints:
        rows = (
            np.flatnonzero(self._columns["count"] >= self._replicates) if self._front is None else self._front
        )
        self._front = self._nondominated(rows)
        return self._front

    def _forget(self) -> None:
        count = len(self._rows)
        kept = (self._columns["count"][:count] > 1) | (np.arange(count) >= count - _REMEMBERED // 4)
        kept[self._rows_of(self.best().kept().X)] = True
        self._columns = {name: column[:count][kept] for name, column in self._columns.items()}
        self._rows = {key: row for row, key in enumerate(keys(self._columns["X"]))}
        self._front = None
        self._limit = max(_REMEMBERED, 2 * len(self._rows))

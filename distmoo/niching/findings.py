"""The families that a search has found so far. Reading them changes nothing, so a run may be looked at as it goes."""

import copy
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from distmoo.families.found import FoundFamilies, order_along
from distmoo.families.measures import Estimates, first_rows
from distmoo.model.arrays import Floats, Ints
from distmoo.model.outcome import Coverage
from distmoo.model.points import Points
from distmoo.niching.knowledge import Knowledge
from distmoo.niching.scouting import End
from distmoo.niching.starts import basin_shares, unseen_share
from distmoo.pareto.dominance import nondominated
from distmoo.pareto.ordering import distinct_order

_WIDTH = 0.01  # of each range: how finely the families are resolved
_SOLVED = (
    0.1  # of the doubt of a charted point: how far the best points of a family may be above the true ones
)


class Listing:
    """The families by today's front. Without the `ends` of scouting descents, only those that hold a point of it."""

    def __init__(self, known: Knowledge, ends: list[End] | None) -> None:
        self._known = known = copy.copy(known)
        known.review()
        chart = known.chart
        self._ends = ends or []
        of_front = _nearest_family(known, chart.places, chart.family, known.whole_front.X)
        listed = np.unique(of_front)
        if ends is not None:
            listed = np.union1d(listed, chart.family[chart.is_solved | (known.lags(chart.points) <= 1)])
        rows = np.flatnonzero(np.isin(chart.family, listed))
        self._charted = chart.points[rows]
        self._of_front = np.searchsorted(listed, of_front)
        self._nearest = partial(
            _nearest_family, known, chart.places[rows], np.searchsorted(listed, chart.family[rows])
        )
        self._confirmed = chart.confirmed()[listed]

    def coverage(self) -> Coverage:
        return Coverage(len(self._ends), unseen_share(self._reached(self._ends)))

    def families(self, members: list[Points]) -> FoundFamilies:
        """Each has the best of its points: those of the front, the charted ones, and the `members`."""
        known = self._known
        count = len(self._confirmed)
        others = Points.join([self._charted, *members])
        points = Points.join([known.whole_front, others])
        family = np.append(self._of_front, self._nearest(others.X))
        rows = _best_of_each(points, family)
        rows = rows[order_along(points.F[rows], family[rows])]
        points = known.gauge.restored(points[rows])
        doubt = (_SOLVED * known.doubt + known.gauge.error / 2) * known.gauge.scales[: points.k]
        samples = self._reached([end for end in self._ends if end.is_sample])
        return FoundFamilies(
            points.X,
            points.values,
            Estimates(points.F, np.tile(doubt, (len(points), 1)), family[rows]),
            widths=_WIDTH * known.spec.span,
            basin_share=basin_shares(samples, np.ones(len(samples), bool), count),
            tolerance_loss=np.full(count, np.nan),
            assign=lambda X, _: self._nearest(X),
            confirmed=self._confirmed,
            sampled=True,
        )

    def _reached(self, ends: list[End]) -> Ints:
        family = np.full(len(ends), -1)
        X = np.reshape([end.point.X for end in ends if end.point], (-1, self._known.spec.n))
        family[np.array([end.point is not None for end in ends], bool)] = self._nearest(X)
        return family


def _nearest_family(known: Knowledge, places: Floats, family: Ints, X: Floats) -> Ints:
    if not family.any():
        return np.zeros(len(X), np.int64)
    return family[KDTree(places).query(known.survey.places.of(X))[1]]


def _best_of_each(points: Points, family: Ints) -> Ints:
    """The rows that nothing in their own family dominates, with each design once."""
    rows = distinct_order(points.X)
    rows = rows[np.argsort(family[rows], kind="stable")]
    parts = np.split(rows, first_rows(family[rows])[1:])
    return np.concatenate([part[nondominated(points.values[part], points.k)] for part in parts])

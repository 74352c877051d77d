"""The families that a search has found so far. Reading them changes nothing, so a run may be looked at as it goes."""

import copy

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
from distmoo.pareto.dominance import Dominators, nondominated
from distmoo.pareto.ordering import distinct_order

_WIDTH = 0.01  # of each range: how finely the families are resolved
_SOLVED = (
    0.1  # of the doubt of a charted point: how far the best points of a family may be above the true ones
)


class Listing:
    """The families by the run's front as it is now."""

    def __init__(self, known: Knowledge, ends: list[End]) -> None:
        self._known = known = copy.copy(known)
        known.review()
        self._chart = known.chart
        self._ends = ends

    def coverage(self) -> Coverage:
        return Coverage(len(self._ends), unseen_share(self._reached(self._ends)))

    def families(self, members: list[Points], wants_all: bool) -> FoundFamilies:
        """Those with a nearly optimal point, unless it `wants_all`. `members` are further points for them."""
        known = self._known
        chart = self._chart
        points = Points.join([known.whole_front, chart.points, *members])
        family = self._nearest(points.X)
        listed = np.unique(family[Dominators(known.whole_front.F + known.epsilon).survivors(points.values)])
        if wants_all:
            listed = np.union1d(listed, chart.family[chart.is_solved])
        rows = np.flatnonzero(np.isin(family, listed))
        family = np.searchsorted(listed, family)
        rows = rows[_best_of_each(points[rows], family[rows])]
        rows = rows[order_along(points.F[rows], family[rows])]
        points = known.gauge.restored(points[rows])
        doubt = (_SOLVED * known.doubt + known.gauge.error / 2) * known.gauge.scales[: points.k]
        samples = self._reached([end for end in self._ends if end.is_sample])
        return FoundFamilies(
            points.X,
            points.values,
            Estimates(points.F, np.tile(doubt, (len(points), 1)), family[rows]),
            widths=_WIDTH * known.spec.span,
            basin_share=basin_shares(samples, np.ones(len(samples), bool), chart.family.max() + 1)[listed],
            tolerance_loss=np.full(len(listed), np.nan),
            assign=lambda X, _: np.searchsorted(listed, self._nearest(X, listed)),
            confirmed=chart.is_confirmed[listed],
            sampled=True,
        )

    def _nearest(self, X: Floats, among: Ints | None = None) -> Ints:
        """The family of the nearest charted point."""
        chart = self._chart
        rows = slice(None) if among is None else np.isin(chart.family, among)
        family = chart.family[rows]
        if np.ptp(family) == 0:
            return np.full(len(X), family[0])
        return family[KDTree(chart.places[rows]).query(self._known.survey.places.of(X))[1]]

    def _reached(self, ends: list[End]) -> Ints:
        family = np.full(len(ends), -1)
        X = np.reshape([end.point.X for end in ends if end.point], (-1, self._known.spec.n))
        family[np.array([end.point is not None for end in ends], bool)] = self._nearest(X)
        return family


def _best_of_each(points: Points, family: Ints) -> Ints:
    """The rows that nothing in their own family dominates, with each design once."""
    rows = distinct_order(points.X)
    rows = rows[np.argsort(family[rows], kind="stable")]
    parts = np.split(rows, first_rows(family[rows])[1:])
    return np.concatenate([part[nondominated(points.values[part], points.k)] for part in parts])

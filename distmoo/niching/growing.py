"""Following each good family along the front, from the one point at which it was found, and filling it in."""

from collections import deque

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.niching.descending import Descent
from distmoo.niching.knowledge import Knowledge

_GOALS = 100  # trade-offs of the front, among which the next is chosen
_COMPARED = 12  # families, of which the neediest is followed
_REMEMBERED = 300  # goals, which a family that ends short of them is not sent to again
_FINEST = 0.08  # of the front's extent: a narrower gap is left to filling
_MOST_OPTIMA = 1500  # the gaps that are left widen up to the whole front as the chart nears this size
_FIRST_STEP = 0.05
_HOPEFUL = 0.5  # of the front's extent: a family that is further behind is not followed
_UNDECIDED = 2.0  # the weight of a family that may yet turn out to be nearly optimal
_CANDIDATES = 4  # for each filled point, of which those on the longest links are taken
_LEVEL = 0.2  # in lags: a point that is no further behind its two parents is a member


class Growing:
    """Unless it `wants_all` families, it leaves those that are far behind."""

    def __init__(self, known: Knowledge, wants_all: bool) -> None:
        self._known = known
        self._hopeful = np.inf if wants_all else _HOPEFUL
        self._tried: deque[tuple[Floats, Floats]] = deque(
            maxlen=_REMEMBERED
        )  # a start's design, and its goal
        self.members: list[Points] = []  # between the charted points

    def begin_following(self) -> Search[None] | None:
        """A descent from a family's nearest point, to the trade-off that it is furthest from."""
        known = self._known
        chart = known.chart
        k = known.spec.k
        lags = known.lags(chart.points)
        own = known.trade_offs(chart.points.F)
        goals = known.trade_offs(known.rng.permutation(known.front.F)[:_GOALS])
        starts = known.survey.places.of(np.reshape([x for x, _ in self._tried], (-1, known.spec.n)))
        tried = np.reshape([goal for _, goal in self._tried], (-1, k))
        tried_by = chart.family[KDTree(chart.places).query(starts)[1]]
        finest = max(_FINEST, len(known.survey) / _MOST_OPTIMA)
        options = []
        for family in known.rng.permutation(np.unique(chart.family[self._are_hopeful(lags)]))[:_COMPARED]:
            rows = np.flatnonzero(chart.family == family)
            gaps = cdist(goals, np.vstack([own[rows], tried[tried_by == family]])).min(axis=1)
            if gaps.max() > finest:
                goal = goals[gaps.argmax()]
                lag = lags[rows].min() / known.good_lag
                need = gaps.max() * (1 if lag <= 1 else _UNDECIDED / lag**0.5)
                options.append((need, rows[np.linalg.norm(own[rows] - goal, axis=1).argmin()], goal))
        if not options:
            return None
        _, row, goal = max(options, key=lambda option: option[0])
        self._tried.append((chart.points.X[row], goal))
        return self._follow(chart.points[[row]], goal)

    def begin_filling(self, count: int) -> Search[None] | None:
        """Points between near ones of a family that descents have traced. The front's own searches fill the rest."""
        known = self._known
        chart = known.chart
        k = known.spec.k
        lags = known.lags(chart.points)
        solved = np.flatnonzero(chart.is_solved & self._are_hopeful(lags))
        if k == 1 or len(solved) == 0:
            return None
        rows = known.rng.choice(solved, _CANDIDATES * count)
        places = np.column_stack([chart.places, known.survey.places.apart * chart.family])
        lengths, near = KDTree(places).query(places[rows], np.arange(2 * k - 2) + 2)
        drawn = np.arange(len(rows)), known.rng.integers(near.shape[1], size=len(rows))
        is_link = (lengths[drawn] > 0) & (lengths[drawn] < known.survey.places.apart)
        pairs = np.column_stack([rows, near[drawn]])[is_link][np.argsort(-lengths[drawn][is_link])[:count]]
        return self._fill(chart.points.X, pairs, lags) if len(pairs) else None

    def _are_hopeful(self, lags: Floats) -> Mask:
        return (lags - self._known.good_lag) * self._known.margin < self._hopeful

    def _follow(self, start: Points, goal: Floats) -> Search[None]:
        descent = Descent(self._known, start, goal)
        if (yield from descent.converge(_FIRST_STEP)):
            self._known.survey.add(descent.point, is_solved=True)

    def _fill(self, X: Floats, pairs: Ints, lags: Floats) -> Search[None]:
        known = self._known
        A, B = X[pairs.T]
        shares = known.rng.random((len(pairs), 1)) * ~known.spec.choice
        points = yield from known.evaluate(known.spec.repair(A + shares * (B - A)))
        self.members.append(points[known.lags(points) <= lags[pairs].max(axis=1) + _LEVEL])

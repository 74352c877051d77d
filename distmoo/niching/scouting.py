"""Descents in search of new families. Each ends as soon as it is plainly bound for a known one, or for a poor one."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.niching.descending import Descent
from distmoo.niching.knowledge import Knowledge
from distmoo.niching.rounds import Patience
from distmoo.niching.screening import Screening

_FIRST_STEP = 0.15  # in each variable; a longer one may leave the start's basin
_TO_THE_MIDDLE = 0.7  # the share of descents that aim there. The rest find families at the ends of the front
_GRACE = 30  # descents without a new family, before the search loses patience
_MOST_OPTIMA = 2000  # time and memory of a chart grow with their square

# A descent is hopeless once its steps gain less than this share of what it lacks. At another trade-off it may lag
# less, by up to this share of the front's extent.
_HOPELESS = 0.06
_ELSEWHERE = 0.3

# It is bound for a known point if it has come this much nearer, and a probe half-way has no more of its lag left.
_NEARER = 0.4
_LEAST_WAY = 0.2  # in the unit cube: a start that was nearer counts as this far away
_IN_A_BOWL = 0.45
_ARRIVED = 0.02  # in the unit cube: no probe is needed
_OWN = 2e-3  # in the unit cube: a charted point this near to its path is one of its own
_SLACK = 0.1  # in lags


class End(NamedTuple):
    point: Points | None  # of the family that a descent has reached or is bound for
    is_sample: bool  # its start was feasible and at random, and so tells the basins' sizes


class Scouting:
    """Unless it `wants_all` families, it abandons the screened descents that will not be nearly optimal."""

    def __init__(self, known: Knowledge, wants_all: bool) -> None:
        self._known = known
        self._wants_all = wants_all
        self.screening = Screening(known)
        self.patience = Patience(_GRACE)
        self.ends: list[End] = []
        self._most_found = 0  # families
        self._abandoned = Points.empty(known.spec)

    def begin(self, is_screened: bool) -> Search[None] | None:
        if len(self._known.survey) < _MOST_OPTIMA:
            return self._scout(is_screened)
        self.patience.note(has_gained=False)
        return None

    def _scout(self, is_screened: bool) -> Search[None]:
        known = self._known
        drawing = self.screening.next_start() if is_screened else known.evaluate(self.screening.scattered(1))
        start = yield from drawing
        if start is None or not start.valid[0]:
            self.patience.note(has_gained=False)
            return
        trade_offs = known.trade_offs(known.front.F)
        middle = trade_offs[np.linalg.norm(trade_offs, axis=1).argmin()]
        descent = Descent(
            known, start, middle if known.rng.random() < _TO_THE_MIDDLE else known.rng.choice(trade_offs)
        )
        may_abandon = is_screened and not self._wants_all
        watch = _Watch(known, self._abandoned if may_abandon else start[:0], may_abandon)
        has_converged = yield from descent.converge(_FIRST_STEP, watch.may_stop)

        self.screening.note_path(Points.join(descent.path))
        end = descent.point if has_converged else watch.bound_for
        if end and watch.listed:
            known.survey.drop(watch.listed)
        if has_converged:
            known.survey.add(descent.point, is_solved=True)
        elif not watch.has_met and descent.point.feasible[0]:
            self._abandoned = Points.join([self._abandoned, descent.point])[-_MOST_OPTIMA:]
        self.ends.append(End(end, not is_screened and bool(start.feasible[0])))
        found = known.count_solved(np.inf if self._wants_all else known.good_lag) if has_converged else 0
        self.patience.note(has_gained=found > self._most_found)
        self._most_found = max(found, self._most_found)


class _Watch:
    """Looks at one descent after each step."""

    def __init__(self, known: Knowledge, abandoned: Points, may_abandon: bool) -> None:
        self._known = known
        self._abandoned = abandoned
        self._may_abandon = may_abandon
        self.has_met = False  # a family, or a descent that was abandoned
        self.bound_for: Points | None = None  # a point of that family
        self.listed: Points | None = None  # a point of its own, in case the budget ends before it does

    def may_stop(self, descent: Descent) -> Search[bool]:
        known = self._known
        point = descent.point
        if not point.feasible[0]:
            return False
        lag = known.lags(point)[0]
        lacking = lag - known.good_lag - _ELSEWHERE / known.margin * (point.k > 1)
        if self._may_abandon and len(descent.gains) > 1 and max(descent.gains[-2:]) < _HOPELESS * lacking:
            return True
        chart = known.chart
        is_own = cdist(chart.places, known.survey.places.of(Points.join(descent.path).X)).min(axis=1) < _OWN
        charted = chart.points[~is_own | chart.is_solved]
        if len(targets := Points.join([charted, self._abandoned])):
            row = yield from self._bound_for(descent, lag, targets)
            if row is not None:
                self.has_met = True
                self.bound_for = targets[[row]] if row < len(charted) else None
                return True
        if lag <= known.good_lag and not self.listed:
            known.survey.add(point, is_solved=False)
            self.listed = point
        return False

    def _bound_for(self, descent: Descent, lag: float, targets: Points) -> Search[int | None]:
        known = self._known
        places = known.survey.places
        P = places.of(targets.X)
        distances = np.linalg.norm(P - places.of(descent.point.X), axis=1)
        row = int(distances.argmin())
        way = max(float(np.linalg.norm(P[row] - places.of(descent.path[0].X))), _LEAST_WAY)
        if distances[row] >= min(_NEARER * way, places.apart):
            return None
        target = targets[[row]]
        above = lag - (low := known.lags(target)[0])
        if above < -2 * _SLACK:
            return None
        if distances[row] < _ARRIVED:
            return row
        middle = yield from known.evaluate(known.middles(descent.point.X, target.X))
        return row if known.lags(middle)[0] - low < _IN_A_BOWL * above + _SLACK else None

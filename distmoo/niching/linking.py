"""Settling the chart's doubts: which links cross a ridge, and which points are optima."""

import numpy as np

from distmoo.families.links import Doubts, Line
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.niching.descending import Descent
from distmoo.niching.knowledge import Knowledge
from distmoo.niching.lines import probed_line

_FIRST_STEP = 0.15  # of a line's length, from its middle
_BETWEEN = 0.8  # of a line's length: a point that is nearer than this to both ends lies between them
_LEVEL = 0.2  # in margins: a point that lags no more behind a line's ends is on their front
_HALVED = 0.15  # a ridge that halving its line brings down to this share was only the bow of one family
_CHECKING_RADIUS = 0.02


class Linking:
    def __init__(self, known: Knowledge) -> None:
        self._known = known
        self._begun: set[bytes | Line] = set()  # what searches have been about

    def begin_testing(self, is_urgent: bool) -> Search[Line] | None:
        points = self._known.chart.points
        for first, second, *_ in self._doubts(is_urgent).to_test:
            if self._is_new(points.X[[first, second]].tobytes()):
                return self._test(points[[first]], points[[second]])
        return None

    def begin_bridging(self, is_urgent: bool) -> Search[None] | None:
        lines = [link.line for link in self._doubts(is_urgent).to_bridge if link.line]
        for line in sorted(lines, key=lambda line: line.steepness):
            if self._is_new(line):
                return self._bridge(line)
        return None

    def begin_checking(self) -> Search[None] | None:
        """A descent shows whether a family of the front is one, and keeps it on the chart if a better one turns up."""
        known = self._known
        chart = known.chart
        for family in np.setdiff1d(chart.family, chart.family[chart.is_solved]):
            points = chart.points[chart.family == family]
            start = points[[np.linalg.norm(known.trade_offs(points.F), axis=1).argmin()]]
            if known.lags(points).min() <= known.good_lag and self._is_new(start.X.tobytes()):
                return self._check(start)
        return None

    def _doubts(self, is_urgent: bool) -> Doubts:
        chart = self._known.chart
        return chart.urgent if is_urgent else chart.minor

    def _is_new(self, subject: bytes | Line) -> bool:
        is_new = subject not in self._begun
        self._begun.add(subject)
        return is_new

    def _test(self, first: Points, second: Points) -> Search[Line]:
        """Where an open line leads to a better point, a descent has only stalled."""
        known = self._known
        if known.lags(first) < known.lags(second):
            first, second = second, first
        line, has_valley = yield from probed_line(known, first, second)
        gains = (first.F - second.F)[0]
        is_dominated = (gains >= 0).all() and (gains > known.doubt + known.gauge.error).any()
        # The last point before a fold spills downhill, and its line must not join the rest of its family.
        if not (line.ridge == 0 and (has_valley or is_dominated) and known.survey.drop(first)):
            known.survey.record(line)
        return line

    def _bridge(self, line: Line) -> Search[None]:
        """Within one curved family, descent from the middle of a chord comes level with its ends, and between them."""
        known = self._known
        places = known.survey.places
        ends = places.of(line.ends.X)
        length = float(np.linalg.norm(ends[1] - ends[0]))

        def is_between(point: Points) -> bool:
            return bool(np.linalg.norm(ends - places.of(point.X), axis=1).max() < _BETWEEN * length)

        def is_level(point: Points) -> bool:
            return bool(known.lags(point)[0] <= max(known.lags(line.ends).max(), 0) + _LEVEL)

        def may_stop(descent: Descent) -> Search[bool]:
            yield from ()
            return not is_between(descent.point) or (is_level(descent.point) and descent.gains[-1] < _LEVEL)

        start = yield from known.evaluate(known.middles(*line.ends.X[:, None]))
        if start.valid[0]:
            descent = Descent(known, start, known.trade_offs(line.ends.F).mean(axis=0))
            has_converged = yield from descent.converge(_FIRST_STEP * length, may_stop)
            if is_between(descent.point) and is_level(descent.point):
                known.survey.add(descent.point, has_converged)
                for end in (line.ends[:1], line.ends[1:]):
                    half = yield from self._test(descent.point, end)
                    if half.ridge < _HALVED * line.ridge < np.inf:
                        half.ridge = 0.0
        line.is_bridged = True
        known.survey.record(line)

    def _check(self, start: Points) -> Search[None]:
        known = self._known

        def is_overtaken(descent: Descent) -> Search[bool]:
            """By the front's own searches, which were still descending there."""
            yield from ()
            return bool(known.good_lag < known.lags(descent.point)[0] < np.inf)

        descent = Descent(known, start, known.trade_offs(start.F)[0])
        yield from descent.converge(_CHECKING_RADIUS, is_overtaken)
        if not (yield from is_overtaken(descent)):
            known.survey.add(descent.point if descent.point.feasible[0] else start, is_solved=True)

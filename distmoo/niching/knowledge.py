"""What all parts of the search for families know: the front, the values' error, and the families so far."""

from collections import deque

import numpy as np

from distmoo.families.gauge import Gauge
from distmoo.families.standing import Standing
from distmoo.families.survey import Chart, Survey
from distmoo.local.cube import Cube
from distmoo.local.differences import OwnJacobians
from distmoo.local.repair import Jacobians, repairing
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.model.spec import Spec
from distmoo.pareto.frame import Frame
from distmoo.stage.context import Stage

_CHARTED = 200  # points of the front and close to it
_COMPARED = 1000  # points of the front that others are judged by, and the most that wait for a review
_MARGINS = (0.02, 0.08)  # the least and the most, of the front's extent
_OF_SPREAD = 0.02  # or up to this share of the values' spread, since the front may be a point
_CLOSE = 0.3  # the lag up to which a point is charted with the front's
_UNCONVERGED = 0.25  # of the margin: the height that a ridge may owe to the error of its line's ends
_CHANGED = 0.1  # of a chart's optima and lines beyond a few, after which it is drawn anew
_FEW = 40
# Points of the front for each change that is borne, without epsilon and with it. A large front means cheap calls.
_FOR_A_CHANGE = (40, 500)
_MIDDLE = 0.45  # not a half, which would be the saddle between two equal families


class Knowledge:
    """All its values are as the gauge reads them. It needs a run that has a feasible point.

    The *margin* is the share of the front's extent that the search resolves: `epsilon`, unless that is extreme.
    A point's *lag* is how many margins it is behind the front. Up to about `good_lag` it is nearly optimal.
    """

    def __init__(self, stage: Stage, sample: Points, rng: np.random.Generator) -> None:
        self._stage = stage
        self.spec = spec = stage.spec
        self.rng = rng
        self.gauge = Gauge(Cube(spec), sample)
        self.jacobians: OwnJacobians = stage.jacobians and self.gauge.reading_slopes(stage.jacobians)
        self.survey = Survey(spec)
        self.news: list[Points] = []  # evaluated points that other searches have yet to hear of
        self._spread = np.ptp(self.gauge.read(sample).F, axis=0)
        self._epsilon = stage.epsilon and stage.epsilon.in_units_of(self.gauge.scales[: spec.k])
        self._measured = Jacobians.none(spec)
        self._leading = Points.empty(spec)
        self.recent: deque[Points] = deque(maxlen=_COMPARED)  # batches since the last review
        self.review()

    def review(self) -> None:
        """Take a new look at the run's front, unless repeats of noisy limits have emptied it."""
        if len(front := self.gauge.read(self._stage.front())) == 0:
            return
        self.whole_front = front
        compared = np.union1d(np.arange(0, len(front), len(front) // _COMPARED + 1), front.F.argmin(axis=0))
        self._standing = standing = Standing(self.spec, self._epsilon, self._spread)
        standing.add(front[compared])
        standing.update()
        self.epsilon = self._epsilon.on(front.F) if self._epsilon else 0 * standing.extent
        margins = np.minimum(
            self.epsilon, np.maximum(_MARGINS[1] * standing.extent, _OF_SPREAD * self._spread)
        )
        self.frame = Frame(front.F.min(axis=0), np.maximum(standing.extent, margins))
        self.margin = max((margins / self.frame.scale).max(), _MARGINS[0])
        self.good_lag = max((self.epsilon / self.frame.scale).max() / self.margin, 1.0)
        self.doubt = _UNCONVERGED * self.margin * self.frame.scale

        # A point that is barely the best in one objective, and far behind in others, is no sign of a family.
        places = self.survey.places
        proper = compared[standing.are_promising(front.F[compared])]
        sheets = places.sheets(front.X)
        firsts = np.unique(sheets, return_index=True)[1]
        self.front = front[np.union1d(proper, firsts[~np.isin(sheets[firsts], sheets[proper])])]

        # Equal families take turns on the front, so the points close to it keep each of them in one piece.
        others = Points.join([self._leading, Points.join([front[:0], *self.recent])[-_COMPARED:]])
        self.recent = deque(maxlen=_COMPARED)
        both = Points.join([self.front, others[self.lags(others) < _CLOSE]])
        self._leading = both[places.spread(both.X, _CHARTED)]
        self._chart: Chart | None = None
        self._charted_at = 0

    @property
    def chart(self) -> Chart:
        survey = self.survey
        borne = max(
            _CHANGED * (survey.size - _FEW), len(self.whole_front) // _FOR_A_CHANGE[bool(self._epsilon)]
        )
        if self._chart is None or survey.changes - self._charted_at > borne:
            self._chart = survey.chart(self._leading)
            self._charted_at = survey.changes
        return self._chart

    def count_solved(self, most_lag: float) -> int:
        """The families in which a descent has converged with no more than this lag."""
        chart = self.chart
        rows = np.flatnonzero(chart.is_solved)
        return len(np.unique(chart.family[rows[self.lags(chart.points[rows]) <= most_lag]]))

    def lags(self, points: Points) -> Floats:
        """Infinite where a point is not feasible."""
        lags = np.full(len(points), np.inf)
        if points.feasible.any():
            behind = self._standing.behind(points.F[points.feasible])
            lags[points.feasible] = behind * (self._standing.extent / self.frame.scale).max()
        return lags / self.margin

    def trade_offs(self, F: Floats) -> Floats:
        """Where each point lies along the front, however far behind it. The middle is near 0."""
        shares = self.frame.normalised(F)
        return shares - shares.mean(axis=1, keepdims=True)

    def sheet_of(self, point: Points) -> Spec:
        """The problem with this point's choices."""
        return self.spec.with_fixed(self.spec.choice, point.X[0]) if self.spec.choices else self.spec

    def middles(self, A: Floats, B: Floats) -> Floats:
        return self.spec.repair(np.where(self.spec.choice, A, A + _MIDDLE * (B - A)))

    def evaluate(self, X: Floats) -> Search[Points]:
        """These points, or the nearest that keep the equalities."""
        points = yield from repairing(self.spec, self._measured, X, self.jacobians)
        self.note(points)
        return points

    def note(self, points: Points) -> None:
        self.news.append(points)
        self.recent.append(points)

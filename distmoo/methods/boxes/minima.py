"""Polishing local minima of one objective, and telling which of them are global."""

from functools import partial

import numpy as np

from distmoo.descent.differences import RELATIVE_STEP, probes_around
from distmoo.methods.directed.stepper import Stepper
from distmoo.methods.scalar.inversion import inverted
from distmoo.methods.scalar.subproblem import Subproblem
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search, together
from distmoo.pareto.ordering import lexical_order
from distmoo.space.distinct import distinct_rows
from distmoo.stage.sets import SetStage

_BATCH = 300  # points that are polished side by side
_NEARBY = 3e-3  # of the ranges: the rise over it is the unit of the polishing
_APART = 1e-4  # of the ranges, between two minimisers


class Minima:
    def __init__(self, stage: SetStage, tolerance: float) -> None:
        self._stage = stage
        self._tolerance = tolerance
        self._variation = 0.0
        self._polished = Points.empty(stage.spec)
        self._errors = np.empty(0)  # by which each polished value may be too high

    def note_variation(self, values: Floats) -> None:
        """The first test points that differ tell the size of the objective."""
        if not self._variation and len(values):
            self._variation = float(np.median(values) - values.min())

    def level(self, points: Points) -> float:
        """The highest value that still counts as the minimum of these points."""
        best = points.F[points.feasible].min(initial=np.inf)
        return best + self._tolerance * max(min(self._variation or 1, 1), abs(best))

    def polish(self, starts: Points) -> None:
        """From the best start on, until a whole batch adds no global minimiser."""
        stage = self._stage
        stepper = Stepper(stage.spec, stage.random(), stage.jacobians)
        if len(starts) == 0:
            return
        rise = stage.follow(self._rises(starts[:1], _NEARBY))[0]
        frame = np.array([starts.F[0], [rise or self._variation or 1.0]])
        lowest = Subproblem(np.array([1.0, 0.0]), np.empty((0, 2)), np.empty(0))
        known = 0
        for first in range(0, len(starts), _BATCH):
            batch = starts[first : first + _BATCH]
            searches = [
                inverted(partial(lowest.solve, stepper, batch[i : i + 1], frame, 200))
                for i in range(len(batch))
            ]
            ends = Points.join([solution.point for solution in stage.follow(together(searches))])
            ends = best_apart(ends, stage, _APART)
            # Differences place a minimum only to within their step, so its value is unsure by the rise over that.
            self._errors = np.append(self._errors, stage.follow(self._rises(ends, 2 * RELATIVE_STEP)))
            self._polished = Points.join([self._polished, ends])
            found = len(self.best())
            if found == known:
                break
            known = found

    def best(self) -> Points:
        kept = self._stage.best_points.kept()
        points = Points.join([self._polished, kept])
        lowest = points.F[:, 0] - np.append(self._errors, np.zeros(len(kept)))
        points = best_apart(points[points.feasible & (lowest <= self.level(points))], self._stage, _APART)
        return points[lexical_order(points.X)]

    def _rises(self, points: Points, share: float) -> Search[Floats]:
        """The most that the value changes over this share of a range."""
        probes = yield probes_around(points.X, self._stage.spec, share)
        rises = abs(probes.F.reshape(len(points), -1) - points.F)
        return np.nan_to_num(rises).max(axis=1, initial=0.0)


def best_apart(points: Points, stage: SetStage, radius: float) -> Points:
    """The points from best to worst, without those near a better one."""
    points = points[points.valid]
    points = points[np.lexsort((points.F[:, 0], points.violation))]
    return points[distinct_rows(points.X / stage.spec.scale, radius)]

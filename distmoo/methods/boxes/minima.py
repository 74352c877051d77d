"""Polishing local minima of one objective, and telling which of them are global."""

import numpy as np

from distmoo.local.differences import RELATIVE_STEP, probes_around
from distmoo.local.solving import BLOCKED, Solution, points_of, solve
from distmoo.local.stepper import Stepper
from distmoo.local.subproblem import Subproblem
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search, together
from distmoo.pareto.frame import Frame
from distmoo.pareto.ordering import lexical_order
from distmoo.space.distinct import distinct_rows
from distmoo.stage.sets import SetStage

_FIRST_BATCH, _BATCH = 6, 300  # points that are polished side by side
_TELLING_BATCH = 90  # if as many add no global minimiser, the worse ones are left
_SHARES = (0.13, 0.38, 0.61, 0.84)  # of a line, off any period of the objective
_NEARBY = 3e-3  # of the ranges: the rise over it is the unit of the polishing
_APART = 1e-4  # of the ranges, between two minimisers
_ELSEWHERE = 0.02  # and between two that have not converged
_NEARLY = 1e-3  # of the objective's variation


class Minima:
    def __init__(self, stage: SetStage, tolerance: float) -> None:
        self._stage = stage
        self._tolerance = tolerance
        self._variation = 0.0
        self._apart = _APART
        self._polished = Points.empty(stage.spec)
        self._unsolved: list[Solution] = []
        self._errors = np.empty(0)  # by which each polished value may be too high

    def note_variation(self, values: Floats) -> None:
        """The first test points that differ tell the size of the objective."""
        if not self._variation and len(values):
            self._variation = float(np.median(values) - values.min())

    def level(self, points: Points) -> float:
        """The highest value that still counts as the minimum of these points."""
        best = points.F[points.feasible].min(initial=np.inf)
        return best + self._tolerance * min(max(1, abs(best)), self._variation or 1)

    def polish(self, starts: Points) -> None:
        """From the best start on, until a large batch adds no global minimiser."""
        stage = self._stage
        stepper = Stepper(stage.spec, stage.random(), stage.jacobians)
        if len(starts) == 0:
            return
        rise = stage.follow(self._rises(starts[:1], _NEARBY))[0]
        if rise:  # under a large constant, rounding makes a minimum flat
            self._apart = max(_APART, 4 * _NEARBY * np.sqrt(np.spacing(abs(starts.F[0, 0])) / rise))
        frame = Frame(starts.F[0], np.array([rise or self._variation or 1.0]), _NEARBY)
        lowest = Subproblem.weighted(frame, np.ones(1))
        known = 0
        size = _FIRST_BATCH
        while len(starts):
            batch = starts[:size]
            searches = [solve(lowest, stepper, batch[[i]], 200) for i in range(len(batch))]
            solutions = stage.follow(together(searches))
            self._unsolved += [solution for solution in solutions if solution.failure]
            ends = best_apart(points_of(solutions), stage, self._apart)
            # Differences place a minimum only to within their step, so its value is unsure by the rise over that.
            self._errors = np.append(self._errors, stage.follow(self._rises(ends, 2 * RELATIVE_STEP)))
            self._polished = Points.join([self._polished, ends])
            found = len(self.best())
            if found == known and size >= _TELLING_BATCH:
                break
            known = found
            starts = stage.follow(self._in_other_basins(starts[size:], ends))
            size = min(4 * size, _BATCH)

    def _in_other_basins(self, starts: Points, ends: Points) -> Search[Points]:
        """Without the starts from which the values fall steadily to a new end that is the nearest so far."""
        from scipy.spatial import KDTree

        if len(starts) == 0:
            return starts
        scale = self._stage.spec.scale
        nearest = KDTree(self._polished.X / scale).query(starts.X / scale)[1]
        rows = np.flatnonzero(nearest >= len(self._polished) - len(ends))
        near = starts[rows]
        goals = self._polished[nearest[rows]]
        between = yield np.vstack([near.X + share * (goals.X - near.X) for share in _SHARES])
        profiles = np.vstack([near.F.T, between.F.reshape(len(_SHARES), -1), goals.F.T])
        falls = (np.diff(profiles, axis=0) <= 0).all(axis=0) & between.feasible.reshape(len(_SHARES), -1).all(
            axis=0
        )
        arrived = abs((goals.X - near.X) / scale).max(axis=1) < self._apart
        return starts[np.delete(np.arange(len(starts)), rows[falls | arrived])]

    def best(self) -> Points:
        kept = self._stage.best_points.kept()
        points = Points.join([self._polished, kept])
        lowest = points.F[:, 0] - np.append(self._errors, np.zeros(len(kept)))
        points = best_apart(
            points[points.feasible & (lowest <= self.level(points))], self._stage, self._apart
        )
        return points[lexical_order(points.X)]

    def undecided(self) -> Solution | None:
        """A nearly best point whose polishing has not converged. Near a minimiser, that is only a kink."""
        best = self.best()
        if len(best) == 0:
            return None
        nearly_best = self.level(best) + _NEARLY * self._variation
        for solution in self._unsolved:
            point = solution.point
            is_apart = abs((best.X - point.X) / self._stage.spec.scale).max(axis=1).min() > _ELSEWHERE
            if (is_apart or solution.failure == BLOCKED) and point.F[0, 0] <= nearly_best:
                return solution
        return None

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

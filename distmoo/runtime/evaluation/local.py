"""Evaluating for a step that runs on a worker, where calls are too many and too cheap to be journalled."""

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import answered
from distmoo.pareto.best import BestPoints
from distmoo.runtime.evaluation.policy import Policy
from distmoo.runtime.evaluation.tally import Tally
from distmoo.runtime.objective.grading import grade
from distmoo.runtime.objective.objective import Objective

_FLOATS_AT_ONCE = 2**17  # what the processor's cache holds


class LocalEvaluate:
    """The `Evaluate` of one unit of work. A resident shard keeps its own best points, and so gives none here."""

    def __init__(self, objective: Objective, best_points: BestPoints | None = None) -> None:
        self._objective = objective
        self._policy = Policy(objective)
        self._best_points = best_points
        self.problem = objective.problem
        self.spec = objective.spec
        self.jacobians = objective.jacobians
        self.hessians = objective.hessians
        self.batch = max(_FLOATS_AT_ONCE // (self.spec.n + self.spec.width), 64)
        self.tally = Tally()

    def __call__(self, X: Floats) -> Points:
        points = self.probe(X)
        if self._best_points:
            self._best_points.add(points)
        return points

    def probe(self, X: Floats) -> Points:
        X = self.spec.with_whole_powers(X)
        if self._policy.is_plain:
            return self._call(X)
        points = Points.unknown(self.spec, X)
        rows = self._policy.admitted(X)
        points[rows] = answered(self._policy.attempts(X[rows]), self._call)
        return points

    def _call(self, X: Floats) -> Points:
        answers = self._objective(X)
        any_failed = self.tally.count(self.spec, X, answers)
        return grade(self.spec, X, answers.values, any_failed)

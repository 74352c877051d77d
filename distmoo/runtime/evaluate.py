"""How a step of a method gets values, where the step itself runs."""

from typing import Protocol

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.spec import Spec
from distmoo.pareto.harvest import Harvest
from distmoo.runtime.grading import grade
from distmoo.runtime.objective import Objective
from distmoo.runtime.tally import Tally

_CACHED_FLOATS = 2**16


class Evaluate(Protocol):
    """All that a method's step knows of the objective."""

    problem: Problem
    spec: Spec
    batch: int  # a good number of points to ask for at once

    def __call__(self, X: Floats) -> Points:
        """Evaluate points that may enter the result."""

    def probe(self, X: Floats) -> Points:
        """Evaluate points that enter no set, such as those of finite differences."""

    def jacobians(self, X: Floats) -> Floats:
        """The problem's own Jacobians."""

    def hessians(self, X: Floats) -> Floats:
        """The problem's own second derivatives."""


class LocalEvaluate:
    """Evaluates for one unit of work, on the worker that has the unit. A held shard keeps its own best points."""

    def __init__(self, objective: Objective, epsilon: Floats | None = None, harvests: bool = False) -> None:
        self._objective, self.problem, self.spec = objective, objective.problem, objective.spec
        self.tally, self.harvest = Tally(), Harvest(self.spec, epsilon) if harvests else None
        self.batch = max(_CACHED_FLOATS // (self.spec.n + self.spec.width), 64)
        self.jacobians, self.hessians = objective.jacobians, objective.hessians

    def __call__(self, X: Floats) -> Points:
        points = self.probe(X)
        if self.harvest:
            self.harvest.add(points)
        return points

    def probe(self, X: Floats) -> Points:
        problem = self._objective.problem
        if problem.feasible is None and not problem.retries:
            return self._attempt(X)
        points = Points.unknown(self.spec, X)
        rows = np.flatnonzero(self._objective.allowed(X)) if problem.feasible else np.arange(len(X))
        for _ in range(problem.retries + 1):
            points[rows] = self._attempt(X[rows])
            rows = rows[~points.valid[rows]]
        return points

    def _attempt(self, X: Floats) -> Points:
        answers = self._objective(X)
        self.tally.count(self.spec, X, answers)
        return grade(self.spec, X, answers.values)

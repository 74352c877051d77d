"""How a step of a method gets values, where the step itself runs."""

from typing import Protocol

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.runtime.grading import grade
from distmoo.runtime.objective import Objective
from distmoo.runtime.tally import Tally

_CACHED_FLOATS = 2**16


class Evaluate(Protocol):
    """All that a method's step knows of the objective."""

    spec: Spec
    batch: int  # a good number of points to ask for at once

    def __call__(self, X: Floats) -> Points:
        """Evaluate points that may enter the result."""

    def probe(self, X: Floats) -> Points:
        """Evaluate points that enter no set, such as those of finite differences."""

    def jacobians(self, X: Floats) -> Floats:
        """The problem's own Jacobians."""


class LocalEvaluate:
    """Evaluates for one unit of work, on the worker that has the unit."""

    def __init__(self, objective: Objective) -> None:
        self._objective, self.spec, self.tally = objective, objective.spec, Tally()
        self.batch = max(_CACHED_FLOATS // (self.spec.n + self.spec.width), 64)
        self.jacobians = objective.jacobians

    def __call__(self, X: Floats) -> Points:
        return self.probe(X)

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

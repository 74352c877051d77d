"""How a step of a method gets values, where the step itself runs."""

from typing import Protocol

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.runtime.grading import failed_rows, grade, reason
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
        if self._objective.problem.feasible is None:
            return self._attempt(X)
        points, rows = Points.unknown(self.spec, X), np.flatnonzero(self._objective.allowed(X))
        points[rows] = self._attempt(X[rows])
        return points

    def _attempt(self, X: Floats) -> Points:
        answers = self._objective(X)
        self.tally.count(X, failed_rows(answers.values), lambda row: reason(self.spec, answers, row))
        self.tally.repeated += answers.repeated
        return grade(self.spec, X, answers.values)

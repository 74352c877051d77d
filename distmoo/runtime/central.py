"""Evaluating for a step that runs on the coordinator."""

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.runtime.callers import Callers
from distmoo.runtime.evaluator import Evaluator


class CentralEvaluate:
    """The `Evaluate` of a step that runs on the coordinator, so that each of its calls is journalled."""

    batch = 2**20

    def __init__(self, evaluator: Evaluator, callers: Callers) -> None:
        self._evaluator, self._callers = evaluator, callers
        self.problem, self.spec = evaluator.problem, evaluator.spec
        self.jacobians, self.hessians = evaluator.objective.jacobians, evaluator.objective.hessians

    def __call__(self, X: Floats) -> Points:
        return self._callers.drive(self._evaluator.rounds(X))

    def probe(self, X: Floats) -> Points:
        return self._callers.drive(self._evaluator.rounds(X, probe=True))

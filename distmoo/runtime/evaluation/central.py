"""Evaluating for a step that runs on the coordinator."""

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.runtime.evaluation.evaluator import Evaluator
from distmoo.runtime.evaluation.scheduler import Scheduler


class CentralEvaluate:
    """The `Evaluate` of a step that runs on the coordinator, so that each of its calls is journalled."""

    batch = 2**20

    def __init__(self, evaluator: Evaluator, scheduler: Scheduler) -> None:
        self._evaluator = evaluator
        self._scheduler = scheduler
        self.problem = evaluator.problem
        self.spec = evaluator.spec
        self.jacobians = evaluator.objective.jacobians
        self.hessians = evaluator.objective.hessians

    def __call__(self, X: Floats) -> Points:
        return self._scheduler.drive(self._evaluator.rounds(X), whole=True)

    def probe(self, X: Floats) -> Points:
        return self._scheduler.drive(self._evaluator.rounds(X, probe=True), whole=True)

"""What all sharded steps of a run share: their numbers, and the choice of where each evaluates."""

import math

from distmoo.model.points import Points
from distmoo.model.problem import runs_compiled
from distmoo.runtime.evaluation.central import CentralEvaluate
from distmoo.runtime.evaluation.evaluator import Evaluator
from distmoo.runtime.evaluation.scheduler import Scheduler
from distmoo.runtime.workers.workers import Workers
from distmoo.store.directory import RunDirectory

_FEW = 50_000  # points of a step, up to which Python code is taken to be expensive


class Steps:
    def __init__(
        self, evaluator: Evaluator, scheduler: Scheduler, workers: Workers, directory: RunDirectory | None
    ) -> None:
        self.evaluator = evaluator
        self.ledger = evaluator.ledger
        self.workers = workers
        self.scheduler = scheduler
        self.directory = directory
        self.journal = directory.journal if directory else None
        self.central = CentralEvaluate(evaluator, scheduler)
        self.count = 0

    def next_number(self) -> int:
        """The journal knows a step by this."""
        self.count += 1
        return self.count

    def are_central(self, size: int) -> bool:
        """Whether a step of `size` points evaluates through the coordinator, which journals each call.

        Otherwise its workers evaluate by themselves, since calls are too many and too cheap for that.
        """
        problem = self.evaluator.problem
        if problem.external or problem.replicates > 1:
            return True
        # With retries, the calls are not known.
        if self.evaluator.policy.most_attempts > 1 and self.ledger.limit < math.inf:
            return True
        return size <= _FEW and not runs_compiled(problem)

    def add_best(self, points: Points) -> None:
        """Take in the best points of a shard. The journal has them too, for whoever watches the run."""
        self.evaluator.add_best(points)
        if self.journal and len(points):
            self.journal.write_found(points)

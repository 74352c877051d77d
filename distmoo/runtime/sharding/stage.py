"""The runtime's side of a set method's stage."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from distmoo.model.arrays import Arrays
from distmoo.model.points import Points
from distmoo.model.search import Search, answered
from distmoo.runtime.evaluation.ledger import begin_counting
from distmoo.runtime.sharding.resident import ResidentShards
from distmoo.runtime.sharding.steps import Steps
from distmoo.runtime.sharding.units import map_units
from distmoo.stage.sets import SetStage, Shard, Shards, Unit

_T = TypeVar("_T")


@dataclass(frozen=True)
class ShardedStage(SetStage):
    _steps: Steps

    @property
    def calls(self) -> int:
        return self._steps.ledger.tally.calls

    @property
    def failures(self) -> int:
        return self._steps.ledger.tally.failed

    @property
    def fails_often(self) -> bool:
        return self._steps.ledger.tally.failed >= self._steps.evaluator.policy.patience

    def announce(self, label: str = "Evaluating") -> None:
        begin_counting(self._steps.workers.progress, self._steps.ledger, label)

    def stream(self) -> list[int]:
        return [self.seed, self.number, self._steps.count + 1]

    def map(
        self, step: Callable[..., Arrays], units: Sequence[Unit], cheap: bool = False
    ) -> Iterator[Arrays]:
        return map_units(self._steps, step, units, cheap)

    def hold(
        self, size: int, calls: int, cut: Callable[[int], int], make: Callable[[int], Sequence[Shard]]
    ) -> Shards:
        steps = self._steps
        if calls > steps.ledger.left:  # a part of the shards would be worth nothing
            raise steps.ledger.spent()
        central = steps.are_central(size)
        count = 1 if central else self._decided(f"blocks {steps.count}", cut(len(steps.workers.pool)))
        return ResidentShards(steps, make(count), central)

    def add_best(self, points: Points) -> None:
        self._steps.add_best(points)

    def follow(self, search: Search[_T], probe: bool = False) -> _T:
        if probe:
            return answered(search, self._steps.central.probe)
        return self._steps.scheduler.drive(self._steps.evaluator.follow(search))

    def runs_apart(self, calls: int) -> bool:
        evaluator = self._steps.evaluator
        return evaluator.cache is None and not self._steps.are_central(calls * evaluator.policy.most_attempts)

    def affordable(self, name: str, most: int, calls_each: int) -> int:
        worst = calls_each * self._steps.evaluator.policy.most_attempts
        return self._decided(name, min(most, self._steps.ledger.left // worst))

    def _decided(self, name: str, value: int) -> int:
        """A choice that depends on the workers or the budget, which a replay must make as before."""
        journal = self._steps.journal
        return journal.settled(f"{self.number} {name}", value) if journal else value

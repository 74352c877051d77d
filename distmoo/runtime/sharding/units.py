"""Steps over units of work that keep no state, such as runs of boxes: any worker can do any unit."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from distmoo.model.arrays import Arrays
from distmoo.model.points import Points
from distmoo.pareto.best import BestPoints
from distmoo.pareto.epsilon import Epsilon
from distmoo.runtime.evaluation.local import LocalEvaluate
from distmoo.runtime.evaluation.tally import Tally
from distmoo.runtime.sharding.steps import Steps
from distmoo.runtime.workers.dispatch import dispatch
from distmoo.runtime.workers.pool import Done, Worker
from distmoo.stage.sets import Unit

_KEPT = ("kept X", "kept values", "kept violation")  # a unit's best points, beside its result in the journal


def map_units(
    steps: Steps, step: Callable[..., Arrays], units: Sequence[Unit], cheap: bool
) -> Iterator[Arrays]:
    """Yield each unit's result in order. The points that a step evaluates enter the run's best.

    Workers get as many units at a time as the budget covers at their worst. A unit that it does not cover
    goes through the coordinator's evaluator, which stops at the very last call.
    """
    number = steps.next_number()
    central = not cheap and steps.are_central(sum(unit.size for unit in units))
    first = 0
    while first < len(units):
        end = first if central else _end_of_affordable(steps, number, units, first)
        if end > first:
            yield from _UnitsOnWorkers(steps, step, number, units, range(first, end)).results()
        else:
            if steps.journal and not central:
                steps.journal.settled(f"central {number} {first}", True)
            yield step(steps.central, *units[first].args)
        first = max(end, first + 1)
    steps.evaluator.policy.give_up_after(steps.ledger.tally.failed)


def _end_of_affordable(steps: Steps, number: int, units: Sequence[Unit], first: int) -> int:
    """The first unit that workers cannot have: it may overrun the budget, or was central before a resume."""
    journal = steps.journal
    room = steps.ledger.left
    for end in range(first, len(units)):
        if journal and f"central {number} {end}" in journal.notes:
            return end
        stored = journal.unit_counts.get((number, end)) if journal else None
        room -= stored["calls"] if stored else units[end].most_calls * steps.evaluator.policy.most_attempts
        if room < 0 and not stored:
            return end
    return len(units)


class _UnitsOnWorkers:
    """Some units of a step, for `dispatch`. Those that the journal has are read from it."""

    def __init__(
        self, steps: Steps, step: Callable[..., Arrays], number: int, units: Sequence[Unit], span: range
    ) -> None:
        self._steps = steps
        self._step = step
        self._number = number
        self._units = units
        self._span = span
        self._todo = [i for i in span if not (steps.journal and steps.journal.has_unit((number, i)))]

    def results(self) -> Iterator[Arrays]:
        steps = self._steps
        fresh = dispatch(
            steps.workers.pool, self, steps.workers.tick, refusal=lambda _: steps.workers.deadline.refusal()
        )
        todo = set(self._todo)
        for i in self._span:
            stored = steps.journal.read_unit((self._number, i)) if steps.journal and i not in todo else None
            arrays, counts = stored or next(fresh)
            tally = Tally(**counts)
            steps.ledger.tally.merge(tally)
            steps.workers.progress.advance(tally.calls)
            steps.evaluator.policy.succeeded |= tally.calls > tally.failed
            X, values, violation = (arrays.pop(name) for name in _KEPT)
            steps.add_best(Points(X, values, violation, steps.evaluator.spec.k))
            yield arrays

    def __len__(self) -> int:
        return len(self._todo)

    def home(self, unit: int) -> None:
        return None

    def job(self, unit: int, worker: int) -> tuple[Any, ...]:
        return (
            _work,
            self._step,
            self._units[self._todo[unit]].args,
            self._steps.evaluator.best_points.epsilon,
        )

    def receive(self, done: Done) -> Any:
        unit = self._todo[done.ticket]
        self._steps.workers.deadline.has_progressed = True
        if done.lost:
            self._steps.ledger.lost(self._units[unit].size)
        elif self._steps.journal:
            self._steps.journal.write_unit((self._number, unit), *done.value)
        return done.value


def _work(worker: Worker, step: Callable[..., Arrays], args: tuple[Any, ...], epsilon: Epsilon | None) -> Any:
    best_points = BestPoints(worker.objective.spec, epsilon, is_part=True)
    evaluate = LocalEvaluate(worker.objective, best_points)
    arrays = step(evaluate, *args)
    kept = dict(zip(_KEPT, best_points.held().arrays().values(), strict=True))
    return arrays | kept, vars(evaluate.tally)

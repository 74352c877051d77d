"""Steps over units of work that keep no state, such as runs of boxes: any worker can do any unit."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from distmoo.model.arrays import Arrays, Floats
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.runtime.central import CentralEvaluate
from distmoo.runtime.dispatch import dispatch
from distmoo.runtime.evaluate import LocalEvaluate
from distmoo.runtime.pool import Done, Worker
from distmoo.runtime.session import Session
from distmoo.runtime.tally import Tally

_KEPT = ("kept X", "kept values", "kept violation")


class Unit(NamedTuple):
    """`step(evaluate, *args)` works on `size` points, and makes at most `most_calls` calls."""

    args: tuple[Any, ...]
    size: int
    most_calls: int


def map_units(
    session: Session, step: Callable[..., Arrays], units: Sequence[Unit], cheap: bool = False
) -> Iterator[Arrays]:
    """Yield each unit's result in order. The points that a step evaluates enter the run's harvest.

    Workers get as many units at a time as the budget covers at their worst. A unit that it does not cover
    goes through the coordinator's evaluator, which stops at the very last call. `cheap` keeps even a small
    step on the workers.
    """
    number, journal = session.next_step(), session.journal
    central, unit = not cheap and session.central(sum(each.size for each in units)), 0
    while unit < len(units):
        end, room = unit, session.ledger.left
        while (
            not central and end < len(units) and not (journal and f"central {number} {end}" in journal.notes)
        ):
            stored = journal.unit_counts.get((number, end)) if journal else None
            room -= stored["calls"] if stored else units[end].most_calls
            if room < 0 and not stored:
                break
            end += 1
        if end > unit:
            yield from _Wave(session, step, number, units, range(unit, end)).results()
        else:
            if journal and not central:
                journal.settled(f"central {number} {unit}", True)
            yield step(CentralEvaluate(session.evaluator, session.callers), *units[unit].args)
        unit = max(end, unit + 1)
    if not session.evaluator.succeeded and session.tally.failed >= session.evaluator.patience:
        raise Stop(Status.FAILED, "No evaluation has succeeded.")


class _Wave:
    def __init__(
        self, session: Session, step: Callable[..., Arrays], number: int, units: Sequence[Unit], span: range
    ) -> None:
        self._session, self._step, self._number, self._units, self._span = session, step, number, units, span
        self._todo = [i for i in span if not (session.journal and session.journal.has_unit((number, i)))]

    def results(self) -> Iterator[Arrays]:
        session, todo = self._session, set(self._todo)
        fresh = dispatch(session.pool, self, session.tick) if todo else iter(())
        for i in self._span:
            arrays, counts = next(fresh) if i in todo else session.journal.read_unit((self._number, i))  # type: ignore[union-attr,misc]
            session.tally.merge(Tally(**counts))
            session.progress.advance(counts["calls"])
            session.evaluator.succeeded |= counts["calls"] > counts["failed"]
            X, values, violation = (arrays.pop(name) for name in _KEPT)
            session.found(Points(X, values, violation, session.spec.k))
            yield arrays

    def __len__(self) -> int:
        return len(self._todo)

    def home(self, unit: int) -> None:
        return None

    def job(self, unit: int, worker: int) -> tuple[Any, ...]:
        return _work, self._step, self._units[self._todo[unit]].args, self._session.harvest.epsilon

    def receive(self, done: Done) -> Any:
        unit = self._todo[done.ticket]
        if done.lost:
            self._session.tally.repeated += self._units[unit].size
        elif self._session.journal:
            self._session.journal.write_unit((self._number, unit), *done.value)
        return done.value


def _work(worker: Worker, step: Callable[..., Arrays], args: tuple[Any, ...], epsilon: Floats | None) -> Any:
    evaluate = LocalEvaluate(worker.objective, epsilon, harvests=True)
    arrays = step(evaluate, *args)
    assert evaluate.harvest
    kept = evaluate.harvest.kept()
    return arrays | dict(zip(_KEPT, kept.arrays().values(), strict=True)), vars(evaluate.tally)

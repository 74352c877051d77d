"""Handing numbered units of work to whichever workers are free, and redoing those that are lost."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from distmoo.model.errors import RunError
from distmoo.model.outcome import Stop
from distmoo.runtime.workers.pool import Done, Pool, Worker, in_isolation

_LOSSES_ALLOWED = 5


class Units(Protocol):
    def __len__(self) -> int: ...

    def home(self, unit: int) -> int | None:
        """The worker that must do this unit, for as long as it lives."""

    def job(self, unit: int, worker: int) -> tuple[Any, ...]:
        """The function to run on this worker, followed by its arguments."""

    def receive(self, done: Done) -> Any:
        """Take note of a job's end, as it happens; return the unit's result."""


class Jobs(list[tuple[Any, ...]]):
    """`Units` that any worker can do. Each is a function, followed by its arguments."""

    def home(self, unit: int) -> None:
        return None

    def job(self, unit: int, worker: int) -> tuple[Any, ...]:
        return self[unit]

    def receive(self, done: Done) -> Any:
        return done.value


class _Queues:
    """The units that wait, in a heap for each home. Those under None are for any worker."""

    def __init__(self, units: Units) -> None:
        self._heaps: defaultdict[int | None, list[int]] = defaultdict(list)
        for unit in range(len(units)):
            self._heaps[units.home(unit)].append(unit)

    def release_from_dead(self, pool: Pool) -> None:
        for home in [home for home in self._heaps if home is not None and not pool.alive(home)]:
            self._heaps[None] = sorted(self._heaps[None] + self._heaps.pop(home))

    def put_back(self, units: list[int]) -> None:
        for unit in units:
            heapq.heappush(self._heaps[None], unit)

    def take(self, worker: int, last: int, most: int) -> list[int]:
        """The worker's next units, none after `last`: up to `most` of its own, or one that any could do."""
        own = self._heaps[worker]
        heap = min((own, self._heaps[None]), key=lambda heap: heap[0] if heap else math.inf)
        count = most if heap is own else 1
        taken: list[int] = []
        while heap and heap[0] <= last and len(taken) < count:
            taken.append(heapq.heappop(heap))
        return taken


def dispatch(
    pool: Pool,
    units: Units,
    tick: Callable[[], None],
    ahead: int | None = None,
    refusal: Callable[[int], Stop | None] = lambda unit: None,
    in_one_trip: int = 1,
) -> Iterator[Any]:
    """Yield the units' results in the units' order, whoever computed them and when.

    `ahead` bounds how far work may run ahead of the consumer, and so the results that wait in memory.
    `refusal` may keep a trip from beginning with a unit, and is raised once the work under way has ended.
    Up to `in_one_trip` units go to their home together. If they are lost, they are redone one by one.
    """
    queues = _Queues(units)
    queues.release_from_dead(pool)
    results: dict[int, Any] = {}
    losses: Counter[int] = Counter()
    busy = 0
    for wanted in range(len(units)):
        last = len(units) if ahead is None else wanted + ahead
        while wanted not in results:
            stop = None
            for worker in pool.idle():
                if not (trip := queues.take(worker, last, in_one_trip)):
                    continue
                if stop := refusal(trip[0]):
                    queues.put_back(trip)
                    break
                busy += 1
                isolation = [in_isolation] * (trip[0] in losses)
                pool.submit(worker, trip, *isolation, _in_turn, [units.job(unit, worker) for unit in trip])
            if stop and not busy:
                raise stop
            done = pool.wait()
            if done is None or done.lost:
                queues.release_from_dead(pool)
            tick()  # first, since a signal to the whole job may have failed this work
            if done is None:
                continue
            busy -= 1
            received = _receive(units, done)
            if done.lost:
                for unit in done.ticket:
                    count_loss(losses, unit)
                queues.put_back(done.ticket)
            else:
                results |= received
            del done, received  # they may be large
        yield results.pop(wanted)


def _in_turn(worker: Worker, jobs: list[tuple[Any, ...]]) -> list[Any]:
    return [job(worker, *args) for job, *args in jobs]


def _receive(units: Units, done: Done) -> dict[int, Any]:
    """The result of each unit of a trip."""
    values = [None] * len(done.ticket) if done.lost else done.value
    return {
        unit: units.receive(done._replace(ticket=unit, value=value))
        for unit, value in zip(done.ticket, values, strict=True)
    }


def count_loss(losses: Counter[int], unit: int) -> None:
    losses[unit] += 1
    if losses[unit] > _LOSSES_ALLOWED:
        raise RunError(
            f"The same piece of work ended {losses[unit]} workers in a row. They may be running out of "
            "memory: use fewer workers on each machine, or a smaller problem."
        )

"""Handing numbered units of work to whichever workers are free, and redoing those that are lost."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from distmoo.model.errors import RunError
from distmoo.model.outcome import Stop
from distmoo.runtime.workers.pool import Done, Pool, in_isolation

_LOSSES_ALLOWED = 5


class Units(Protocol):
    def __len__(self) -> int: ...

    def home(self, unit: int) -> int | None:
        """The worker that must do this unit, for as long as it lives."""

    def job(self, unit: int, worker: int) -> tuple[Any, ...]:
        """The function to run on this worker, followed by its arguments."""

    def receive(self, done: Done) -> Any:
        """Take note of a job's end, as it happens; return the unit's result."""


def dispatch(
    pool: Pool,
    units: Units,
    tick: Callable[[], None],
    ahead: int | None = None,
    refusal: Callable[[int], Stop | None] = lambda unit: None,
) -> Iterator[Any]:
    """Yield the units' results in the units' order, whoever computed them and when.

    `ahead` bounds how far work may run ahead of the consumer, and so the results that wait in memory.
    `refusal` may keep a unit from beginning, and is raised once the work under way has ended.
    """
    queues: defaultdict[int | None, list[int]] = defaultdict(list)  # heaps; None is for any worker
    for unit in range(len(units)):
        queues[units.home(unit)].append(unit)
    results: dict[int, Any] = {}
    losses: Counter[int] = Counter()
    look = True  # for units whose home has died
    busy = 0
    for wanted in range(len(units)):
        while wanted not in results:
            for home in (
                [home for home in queues if home is not None and not pool.alive(home)] if look else ()
            ):
                queues[None] = sorted(queues[None] + queues.pop(home))
            stop = None
            for worker in pool.idle():
                waiting = min(
                    (queues[worker], queues[None]), key=lambda heap: heap[0] if heap else len(units)
                )
                if waiting and (ahead is None or waiting[0] <= wanted + ahead):
                    if stop := refusal(waiting[0]):
                        break
                    busy += 1
                    unit = heapq.heappop(waiting)
                    pool.submit(worker, unit, *[in_isolation] * (unit in losses), *units.job(unit, worker))
            if stop and not busy:
                raise stop
            done = pool.wait()
            look = done is None or done.lost
            tick()  # first, since a signal to the whole job may have failed this work
            if done:
                busy -= 1
                result = units.receive(done)
                if done.lost:
                    count_loss(losses, done.ticket)
                    heapq.heappush(queues[None], done.ticket)
                else:
                    results[done.ticket] = result
                del done, result
        yield results.pop(wanted)


def count_loss(losses: Counter[int], unit: int) -> None:
    losses[unit] += 1
    if losses[unit] > _LOSSES_ALLOWED:
        raise RunError(
            f"The same piece of work ended {losses[unit]} workers in a row. They may be running out of "
            "memory: use fewer workers on each machine, or a smaller problem."
        )

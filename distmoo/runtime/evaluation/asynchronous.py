"""Running several iterations of a method at once, so that no worker waits for a straggler.

What happens depends on the order in which answers arrive, and on how many calls had been granted at each
arrival. The journal has both, so such a run still resumes by replay.
"""

import contextlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.runtime.evaluation.cache import keys
from distmoo.runtime.evaluation.evaluator import Evaluator
from distmoo.runtime.evaluation.ledger import Diverged, Round
from distmoo.runtime.evaluation.outages import Outages
from distmoo.runtime.evaluation.scheduler import Scheduler

_FRUITLESS = 100  # iterations begun without a new point, after which it is better to wait for an answer


@dataclass
class _Iteration:
    """An iteration that waits for the values of its batch."""

    search: Search[None]
    points: Points
    waiting: int


@dataclass
class _PendingPoint:
    """A point to evaluate, and the rows of iterations that wait for it."""

    X: Floats  # one row
    attempts: Search[Points]
    rows: list[tuple[_Iteration, int]] = field(default_factory=list)


class Overlap:
    """`begin()` gives a method's next iteration, or None if it has none until others end."""

    def __init__(
        self,
        begin: Callable[[], Search[None] | None],
        evaluator: Evaluator,
        scheduler: Scheduler,
        outages: Outages | None,
    ) -> None:
        self._begin = begin
        self._evaluator = evaluator
        self._ledger = evaluator.ledger
        self._scheduler = scheduler
        self._outages = outages
        self._queue: deque[_PendingPoint] = deque()
        self._wanted: dict[bytes, _PendingPoint] = {}
        self._in_flight: dict[int, tuple[Round, _PendingPoint]] = {}
        self._fruitless = 0

    def run(self) -> None:
        try:
            self._replay()
            self._evaluator.recall_unnumbered()
            for calls, _ in self._in_flight.values():
                self._scheduler.add(calls, np.arange(1))
            while True:
                while (self._scheduler.has_room() or not self._in_flight) and (fresh := self._grant()):
                    self._scheduler.add(fresh, np.arange(1))
                if not self._in_flight:
                    break
                if answered := self._scheduler.step():
                    for calls in self._past_any_outage(answered):
                        self._arrive(calls.first)
        finally:
            self._scheduler.keep_ended_calls()
            for calls, _ in self._in_flight.values():
                self._evaluator.settle(calls)
        if self._ledger.left <= 0:
            raise self._ledger.spent()
        self._evaluator.check_new_points_remain()

    def _past_any_outage(self, answered: Round) -> list[Round]:
        """The calls that have ended. Those that failed in an outage are under way again, if the budget has room."""
        if self._outages is None:
            return [answered]
        self._outages.note(answered, 0)
        ended = [answered]
        if not self._outages.streak.is_due:
            return ended
        while not self._scheduler.is_idle:
            ended += filter(None, [self._scheduler.step()])
        if self._outages.is_outage():
            self._outages.ride_out([(calls, np.arange(1)) for calls in ended], 0)
        for calls in [calls for calls in ended if calls.missing[0]]:
            if self._ledger.left < 0:
                self._evaluator.settle(self._in_flight.pop(calls.first)[0])
            else:
                self._scheduler.add(calls, np.arange(1))
        return [calls for calls in ended if not calls.missing[0]]

    def _replay(self) -> None:
        stored = self._ledger.replay
        for row in np.flatnonzero(stored.number >= self._ledger.granted).tolist():
            while self._ledger.granted < stored.granted[row]:
                if not self._grant():
                    if not self._in_flight:  # the rest belongs to a later stage
                        return
                    raise Diverged
            if stored.number[row] not in self._in_flight:
                raise Diverged
            self._ledger.recall(self._in_flight[stored.number[row]][0], np.array([row]))
            if self._outages:
                self._outages.note(self._in_flight[stored.number[row]][0], 0)
            self._evaluator.recall_unnumbered()
            self._arrive(stored.number[row])

    def _grant(self) -> Round | None:
        if self._ledger.left <= 0:
            return None
        while not self._queue:
            if not self._in_flight:
                self._evaluator.check_new_points_remain()
            elif self._fruitless > _FRUITLESS:
                return None
            self._fruitless += 1
            if (search := self._begin()) is None:
                return None
            self._advance(search, None)
        wanted = self._queue.popleft()
        calls = self._ledger.grant(wanted.X, probe=False, replay=False)
        self._in_flight[calls.first] = calls, wanted
        return calls

    def _advance(self, search: Search[None], points: Points | None) -> None:
        """Run an iteration until it needs a call, or ends."""
        penalties = self._evaluator.penalties
        assert penalties
        while True:
            try:
                X = next(search) if points is None else search.send(penalties.as_failures(points))
            except StopIteration:
                return
            X = self._evaluator.spec.with_whole_powers(X)
            points, todo, repeats = self._evaluator.look_up(X)
            if len(todo):
                break
        rows = todo.tolist() + [row for row, original in repeats if original in todo]
        iteration = _Iteration(search, points, len(rows))
        queued = len(self._queue)
        for row, key in zip(rows, keys(X[rows]), strict=True):
            if self._evaluator.cache is None or key not in self._wanted:
                attempts = self._evaluator.policy.attempts(X[[row]])
                self._wanted[key] = _PendingPoint(next(attempts), attempts)
                self._queue.append(self._wanted[key])
            self._wanted[key].rows.append((iteration, row))
        self._fruitless = 0 if len(self._queue) > queued else self._fruitless

    def _arrive(self, number: int) -> None:
        calls, wanted = self._in_flight.pop(number)
        point = self._evaluator.settle(calls)
        self._fruitless = 0
        with contextlib.suppress(StopIteration):  # which ends its attempts
            wanted.attempts.send(point)
            self._queue.appendleft(wanted)
            return
        self._wanted.pop(keys(point.X)[0], None)
        self._evaluator.conclude(point)
        for iteration, row in wanted.rows:
            iteration.points[[row]] = point
            iteration.waiting -= 1
            if iteration.waiting == 0:
                self._advance(iteration.search, iteration.points)

"""Running several iterations of a method at once, so that no worker waits for a straggler.

What happens depends on the order in which answers arrive, and on how many calls had been granted at each
arrival. The journal has both, so such a run still resumes by replay.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.runtime.cache import keys
from distmoo.runtime.callers import Callers
from distmoo.runtime.evaluator import Evaluator, Search
from distmoo.runtime.ledger import Diverged, Round

_IN_VAIN = 100  # iterations begun without a new point, after which it is better to wait for an answer


@dataclass
class _Lane:
    """An iteration that waits for the values of its batch."""

    search: Search[None]
    points: Points
    waiting: int


@dataclass
class _Wanted:
    """A point to evaluate, and the rows of lanes that wait for it."""

    x: Floats
    rows: list[tuple[_Lane, int]] = field(default_factory=list)
    attempts: int = 0


class Overlap:
    """`begin()` gives a method's next iteration, or None if it has none until others end."""

    def __init__(
        self, begin: Callable[[], Search[None] | None], evaluator: Evaluator, callers: Callers
    ) -> None:
        self._begin, self._evaluator, self._ledger, self._callers = (
            begin,
            evaluator,
            evaluator.ledger,
            callers,
        )
        self._queue: deque[_Wanted] = deque()
        self._wanted: dict[bytes, _Wanted] = {}
        self._flying: dict[int, tuple[Round, _Wanted]] = {}
        self._in_vain = 0

    def run(self) -> None:
        try:
            self._replay()
            for calls, _ in self._flying.values():
                self._callers.add(calls, np.arange(1))
            while True:
                while (self._callers.has_room() or not self._flying) and (fresh := self._grant()):
                    self._callers.add(fresh, np.arange(1))
                if not self._flying:
                    break
                if answered := self._callers.step():
                    self._arrive(answered.first)
        finally:
            for calls, _ in self._flying.values():
                self._evaluator.settle(calls)
        if self._ledger.left <= 0:
            raise self._ledger.spent()
        self._evaluator.check_new_points_remain()

    def _replay(self) -> None:
        stored = self._ledger.replay
        for row in np.flatnonzero(stored.number >= self._ledger.granted).tolist():
            while self._ledger.granted < stored.granted[row]:
                if not self._grant():
                    if not self._flying:  # the rest belongs to a later stage
                        return
                    raise Diverged
            if stored.number[row] not in self._flying:
                raise Diverged
            self._ledger.recall(self._flying[stored.number[row]][0], np.array([row]))
            self._arrive(stored.number[row])

    def _grant(self) -> Round | None:
        if self._ledger.left <= 0:
            return None
        while not self._queue:
            if not self._flying:
                self._evaluator.check_new_points_remain()
            elif self._in_vain > _IN_VAIN:
                return None
            self._in_vain += 1
            if (search := self._begin()) is None:
                return None
            self._advance(search, None)
        wanted = self._queue.popleft()
        calls = self._ledger.grant(wanted.x[None], probe=False, replay=False)
        self._flying[calls.first] = calls, wanted
        return calls

    def _advance(self, search: Search[None], points: Points | None) -> None:
        """Run an iteration until it needs a call, or ends."""
        while True:
            try:
                X = next(search) if points is None else search.send(points)
            except StopIteration:
                return
            points, todo, twins = self._evaluator.look_up(X)
            if len(todo):
                break
        rows = todo.tolist() + [row for row, original in twins if original in todo]
        lane, queued = _Lane(search, points, len(rows)), len(self._queue)
        for row, key in zip(rows, keys(X[rows]), strict=True):
            if self._evaluator.cache is None or key not in self._wanted:
                self._wanted[key] = _Wanted(X[row])
                self._queue.append(self._wanted[key])
            self._wanted[key].rows.append((lane, row))
        self._in_vain = 0 if len(self._queue) > queued else self._in_vain

    def _arrive(self, number: int) -> None:
        calls, wanted = self._flying.pop(number)
        point, self._in_vain = self._evaluator.settle(calls), 0
        if not point.valid[0] and wanted.attempts < self._evaluator.problem.retries:
            wanted.attempts += 1
            self._queue.appendleft(wanted)
            return
        self._wanted.pop(keys(point.X)[0], None)
        self._evaluator.conclude(point)
        for lane, row in wanted.rows:
            lane.points[[row]] = point
            lane.waiting -= 1
            if lane.waiting == 0:
                self._advance(lane.search, lane.points)

"""Handing out the points of a method's iterations one by one, and taking their answers in any order.

`Driver.in_rounds` takes so many at a time. `Overlap` takes one for each free worker, or as many as a user asks for.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Iterations, Search, relayed
from distmoo.runtime.evaluation.cache import keys
from distmoo.runtime.evaluation.evaluator import Evaluator, Rounds

_FRUITLESS = 100  # iterations begun without a new point, after which it is better to wait for an answer


@dataclass
class _Iteration:
    """An iteration that waits for the values of its batch."""

    search: Search[None]
    points: Points
    waiting: int


@dataclass(eq=False)
class Wanted:
    """A point to evaluate, and the rows of iterations that wait for it."""

    X: Floats  # one row
    rows: list[tuple[_Iteration, int]] = field(default_factory=list)


class Driver:
    """No point is handed out that is known, barred or out already, unless the values are noisy."""

    def __init__(self, iterations: Iterations, evaluator: Evaluator) -> None:
        self.iterations = iterations
        self._evaluator = evaluator
        self.queue: deque[Wanted] = deque()  # of the iterations that have begun
        self._wanted: dict[bytes, Wanted] = {}
        self._under_way = 0  # iterations
        self._fruitless = 0

    def has_point(self) -> bool:
        """Whether `queue` has one, after beginning further iterations if need be."""
        while not self.queue:
            if self._under_way and self._fruitless > _FRUITLESS:
                return False
            if not self._under_way:
                self._evaluator.check_new_points_remain()
            self._fruitless += 1
            search = self.iterations.another() if self._under_way else self.iterations.next()
            if search is None:
                return False
            self._under_way += 1
            self._advance(relayed(search, self._evaluator.judged), None)
        return True

    def answer(self, wanted: Wanted, point: Points) -> None:
        self._fruitless = 0
        self._wanted.pop(keys(wanted.X)[0], None)
        for iteration, row in wanted.rows:
            iteration.points[[row]] = point
            iteration.waiting -= 1
            if iteration.waiting == 0:
                self._advance(iteration.search, iteration.points)

    def in_rounds(self, size: int) -> Rounds[str]:
        """Rounds of `size` points, as long as the method has so many to offer."""
        while True:
            taken: list[Wanted] = []
            while len(taken) < min(size, max(self._evaluator.ledger.left, 1)) and self.has_point():
                taken.append(self.queue.popleft())
            if not taken:
                return self.iterations.ending()
            points = yield from self._evaluator.rounds(np.vstack([wanted.X for wanted in taken]))
            for row, wanted in enumerate(taken):
                self.answer(wanted, points[row : row + 1])

    def _advance(self, search: Search[None], points: Points | None) -> None:
        """Run an iteration until it needs a call, or ends."""
        evaluator = self._evaluator
        while True:
            try:
                X = next(search) if points is None else search.send(points)
            except StopIteration:
                self._under_way -= 1
                return
            X = evaluator.spec.with_whole_powers(X)
            points, todo, repeats = evaluator.look_up(X)
            if len(todo):
                break
            evaluator.check_new_points_remain()
        rows = todo.tolist() + [row for row, original in repeats if original in todo]
        iteration = _Iteration(search, points, len(rows))
        for row, key in zip(rows, keys(X[rows]), strict=True):
            if evaluator.cache is None or key not in self._wanted:
                self._wanted[key] = Wanted(X[[row]])
                self.queue.append(self._wanted[key])
                self._fruitless = 0
            self._wanted[key].rows.append((iteration, row))

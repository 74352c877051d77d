"""The one evaluator under every method: the cache, the barrier, retries and the budget, in that order."""

import sys
from collections.abc import Callable, Generator
from typing import Any, TypeAlias, TypeVar

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.pareto.harvest import Harvest
from distmoo.runtime.cache import Cache
from distmoo.runtime.grading import grade
from distmoo.runtime.ledger import Ledger, Round
from distmoo.runtime.objective import Objective

_T = TypeVar("_T")
Rounds: TypeAlias = Generator[Round, None, _T]  # yields calls to make; whoever drives it makes them
Search: TypeAlias = Generator[Floats, Points, _T]  # a point method: `points = yield X`

_FREE_POINTS = 200_000  # in a row, all known or barred, after which a method has nothing new to offer


def relayed(
    search: Search[_T], answer: Callable[[Floats], Generator[Any, Any, Points]]
) -> Generator[Any, Any, _T]:
    """Run a search to its end, passing on whatever `answer` yields to get the values of each batch."""
    try:
        X = next(search)
        while True:
            X = search.send((yield from answer(X)))
    except StopIteration as end:
        return end.value
    finally:
        search.close()


class Evaluator:
    def __init__(self, objective: Objective, ledger: Ledger, harvest: Harvest) -> None:
        self.objective, self.ledger, self._harvest = objective, ledger, harvest
        self.spec, self.problem = objective.spec, objective.problem
        self.cache: Cache | None = None
        self.patience = max(50, 10 * self.spec.n)  # failed points, with no success, that end a run
        self.succeeded = self._probed = False
        self._failed_points = self._free_points = 0

    def follow(self, search: Search[_T]) -> Rounds[_T]:
        """Answer a point method until it ends."""
        return relayed(search, self._answer)

    def _answer(self, X: Floats) -> Rounds[Points]:
        points = yield from self.rounds(X)
        self.check_new_points_remain()
        return points

    def rounds(self, X: Floats, probe: bool = False) -> Rounds[Points]:
        self._probed |= probe
        plain = self.cache is None and self.succeeded and not (self.problem.retries or self.problem.feasible)
        if plain and 0 < len(X) <= self.ledger.left:  # the hot path of cheap objectives
            return (yield from self._round(X, probe))
        points, todo, twins = self.look_up(X)
        if self._probed and not probe and len(todo) < len(X):  # a known point may have been only a probe
            self._harvest.add(points[points.valid])
        if not self.succeeded and len(todo) > self.patience:
            # Until something works, go in a scattered order, so that one bad corner does not end the run.
            todo = todo[np.random.default_rng(0).permutation(len(todo))]
            self.patience = max(self.patience, len(todo) // 10)
        while len(todo):
            count = len(todo) if self.succeeded else self.patience - self._failed_points
            rows, todo = todo[:count], todo[count:]
            yield from self._attempts(points, rows, probe)
            self.conclude(points[rows])
        for row, original in twins:
            points.values[row], points.violation[row] = points.values[original], points.violation[original]
        return points

    def look_up(self, X: Floats) -> tuple[Points, Ints, list[tuple[int, int]]]:
        """The points as far as they are known, the rows to evaluate, and rows that repeat one of those."""
        points = Points.unknown(self.spec, X)
        todo, twins = (np.arange(len(X)), []) if self.cache is None else self.cache.fill(points)
        if self.problem.feasible and len(todo):
            allowed = self.objective.allowed(X[todo])
            if self.cache is not None:
                self.cache.store(points[todo[~allowed]])
            todo = todo[allowed]
        self._free_points = 0 if len(todo) else self._free_points + max(len(X), 20)
        return points, todo, twins

    def _attempts(self, points: Points, rows: Ints, probe: bool) -> Rounds[None]:
        for _ in range(self.problem.retries + 1):
            granted = rows[: max(self.ledger.left, 0)]
            if len(granted):
                points[granted] = yield from self._round(points.X[granted], probe)
            if len(granted) < len(rows):
                if self.cache is not None:  # a later stage may ask for them
                    self.cache.store(points[granted[points.valid[granted]]])
                raise self.ledger.spent()
            rows = rows[~points.valid[rows]]
            if len(rows) == 0:
                break

    def _round(self, X: Floats, probe: bool) -> Rounds[Points]:
        calls = self.ledger.grant(X, probe)
        try:
            yield calls
        finally:  # what has arrived counts, even if the run is broken off
            points = self.settle(calls)
        return points

    def settle(self, calls: Round) -> Points:
        rows = self.ledger.settle(calls)
        points = grade(self.spec, calls.X[rows], calls.values[rows])
        if not calls.probe:
            self._harvest.add(points)
        return points

    def conclude(self, points: Points) -> None:
        """Take note of points that have had all their attempts."""
        if self.cache is not None:
            self.cache.store(points)
        if not self.succeeded:
            self.succeeded = bool(points.valid.any())
            self._failed_points += len(points)
            if not self.succeeded and self._failed_points >= self.patience:
                raise Stop(Status.FAILED, "No evaluation has succeeded.")

    def never_give_up(self) -> None:
        self.patience = sys.maxsize

    def check_new_points_remain(self) -> None:
        if self.cache is not None and len(self.cache) >= self.spec.size:
            raise Stop(Status.EXHAUSTED, f"Every possible point ({self.spec.size:,.0f}) has been tried.")
        if self._free_points > _FREE_POINTS:
            self._free_points = 0
            raise Stop(
                Status.EXHAUSTED, "The method finds only points that are known, or that `feasible` bars."
            )

"""The coordinator's evaluator: the cache, the policy and the budget, in that order."""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.problem import Problem, runs_compiled
from distmoo.model.search import Search, relayed
from distmoo.pareto.best import BestPoints
from distmoo.pareto.growth import Growth
from distmoo.runtime.evaluation.averages import Averages
from distmoo.runtime.evaluation.cache import Cache
from distmoo.runtime.evaluation.ledger import Ledger, Round
from distmoo.runtime.evaluation.penalised import Penalties
from distmoo.runtime.evaluation.policy import Policy
from distmoo.runtime.objective.answers import Answers
from distmoo.runtime.objective.grading import grade
from distmoo.runtime.objective.objective import Objective, WorkerSetup

_T = TypeVar("_T")
Rounds: TypeAlias = Generator[Round, None, _T]  # yields calls to make; whoever drives it makes them

_CACHE_SIZE = 2**17  # points of a function; a simulator's are all kept
_FREE_POINTS = 200_000  # in a row, all known or barred, after which a method has nothing new to offer
_LEAST_BATCH = 20  # points that a batch counts as, for the time that it takes to make
_LEAST_REPAIRED_BATCH = 400


class Evaluator:
    def __init__(self, problem: Problem, ledger: Ledger, best_points: BestPoints) -> None:
        self.problem = problem
        self.spec = problem.spec
        self.ledger = ledger
        self.best_points = best_points
        self.growth = Growth(best_points)
        self.objective = Objective(problem, WorkerSetup())
        self.policy = Policy(self.objective)
        self.cache: Cache | None = None
        self.penalties: Penalties | None = None  # while a point method runs
        self.averages = Averages(self.spec, problem.replicates, best_points) if problem.noisy else None
        # Set where calls leave no record, and so need no round. It declines those that are worth a worker.
        self.call_at_once: Callable[[Floats], Answers | None] | None = None
        self.between_rounds: Callable[[], None] = lambda: None  # when no call is under way
        self._known: list[Points] = []
        self._probed = False
        self._has_moved = False
        self._free_points = 0

    def best(self) -> BestPoints:
        """Of all points so far; with noise, by their means."""
        return self.averages.best() if self.averages else self.best_points

    def add_best(self, points: Points) -> None:
        """Of calls that have been counted."""
        self.best_points.add(points)
        self.growth.note(self.ledger.tally.calls)

    def take_known(
        self, points: Points, counts: Floats | None = None, errors: Floats | None = None
    ) -> Points:
        """Take in points that have been paid for, and return them as today's rules leave them.

        With noise each may be a mean, as in `Averages.add`.
        """
        points = self._screened(points)
        self.remember(points)
        if self.cache is not None:
            self.cache.store(points, pinned=True)
        self.add_best(points)
        if self.averages:
            self.averages.add(points, counts, errors)
        self.policy.succeeded |= bool(points.valid.any())
        return points

    def _screened(self, points: Points) -> Points:
        screened = self.policy.screened(points)
        self.ledger.note_excluded(points.X[points.valid & ~screened.valid])
        return screened

    def remember(self, points: Points) -> None:
        """Have these points in any cache that is made from now on."""
        self._known.append(points)

    def use_cache(self, wanted: bool | None) -> None:
        """None leaves it to the problem: looking up costs more than a compiled call, if points rarely recur."""
        if wanted is None:
            wanted = not runs_compiled(self.problem) or self.spec.size < math.inf
        if not wanted or self.problem.noisy:
            self.cache = None
        elif self.cache is None:
            self.cache = Cache(math.inf if self.problem.external else _CACHE_SIZE)
            for points in self._known:
                self.cache.store(points, pinned=True)

    def follow(self, search: Search[_T], fails_penalties: bool = False) -> Rounds[_T]:
        """Answer a point method until it ends."""
        return relayed(search, partial(self._answer, fails_penalties))

    def _answer(self, fails_penalties: bool, X: Floats) -> Rounds[Points]:
        if self.call_at_once and self._is_plain(X):
            X = self.spec.with_whole_powers(X)
            if answers := self.call_at_once(X):
                any_failed = self.ledger.count(X, answers)
                points = grade(self.spec, X, answers.values, any_failed)
                self.add_best(points)
                if self.penalties:
                    self.penalties.add(points)
                return self.as_shown(points) if fails_penalties else points
        points = yield from relayed(self.judged(X, fails_penalties), self.rounds)
        self.check_new_points_remain()
        return points

    def judged(self, X: Floats, fails_penalties: bool = True) -> Search[Points]:
        """Ask for these points, and then for their replicates. Returns them as a method is to see them."""
        points = yield X
        if self.averages:
            yield from self._replicated(points.X)
            points = self.averages.of(points)
        return self.as_shown(points) if fails_penalties else points

    def as_shown(self, points: Points) -> Points:
        """To our own methods, a point with a penalty has failed."""
        return self.penalties.as_failures(points) if self.penalties else points

    def _is_plain(self, X: Floats) -> bool:
        """Whether each of these points is simply one call."""
        policy = self.policy
        return self.cache is None and policy.succeeded and policy.is_plain and 0 < len(X) <= self.ledger.left

    def confirm(self) -> Rounds[None]:
        """Repeat all points that would enter the front, until they have their replicates."""
        return relayed(self._replicated(None), self.rounds)

    def _replicated(self, X: Floats | None) -> Search[None]:
        while self.averages and self.problem.replicates > 1 and len(repeats := self.averages.repeats_for(X)):
            points = yield repeats
            self.averages.note_failures(repeats[~points.valid | (repeats != points.X).any(axis=1)])

    def rounds(self, X: Floats, probe: bool = False) -> Rounds[Points]:
        self._probed |= probe
        X = self.spec.with_whole_powers(X)
        if self._is_plain(X):
            return (yield from self._round(X, probe))
        points, todo, repeats = self.look_up(X)
        if self._probed and not probe and len(todo) < len(X):  # a known point may have been only a probe
            self.best_points.add(points[points.valid])
        todo = self.policy.shuffled(todo)
        while len(todo):
            count = self.policy.worth_trying(len(todo))
            rows = todo[:count]
            todo = todo[count:]
            fresh = yield from relayed(self.policy.attempts(X[rows]), partial(self._within_budget, probe))
            points[rows] = fresh
            self.conclude(fresh, X[rows])
        for row, original in repeats:
            points.X[row] = points.X[original]
            points.values[row] = points.values[original]
            points.violation[row] = points.violation[original]
        return points

    def look_up(self, X: Floats) -> tuple[Points, Ints, list[tuple[int, int]]]:
        """The points as far as they are known, the rows to evaluate, and rows that repeat one of those."""
        points = Points.unknown(self.spec, X)
        todo, repeats = (np.arange(len(X)), []) if self.cache is None else self.cache.fill(points)
        admitted = self.policy.admitted(X[todo])
        if len(admitted) < len(todo):
            if self.cache is not None:
                self.cache.store(points[np.delete(todo, admitted)])
            todo = todo[admitted]
        least = _LEAST_REPAIRED_BATCH if self.spec.equalities else _LEAST_BATCH
        self._free_points = 0 if len(todo) else self._free_points + max(len(X), least)
        return points, todo, repeats

    def _within_budget(self, probe: bool, X: Floats) -> Rounds[Points]:
        """One call for each point. If the budget ends among them, so does the run or its stage."""
        granted = X[: max(self.ledger.left, 0)]
        points = (yield from self._round(granted, probe)) if len(granted) else Points.empty(self.spec)
        if len(granted) < len(X):
            if self.cache is not None:  # a later stage may ask for them
                self.cache.store(points[points.valid])
            raise self.ledger.spent()
        return points

    def _round(self, X: Floats, probe: bool) -> Rounds[Points]:
        self.between_rounds()
        calls = self.ledger.grant(X, probe)
        self.recall_unnumbered()
        try:
            yield calls
        finally:  # what has arrived counts, even if the run is broken off
            points = self.settle(calls)
        return points

    def settle(self, calls: Round) -> Points:
        rows = self.ledger.settle(calls)
        points = grade(self.spec, calls.X[rows], calls.values[rows])
        if calls.first < 0 or calls.asked:  # no barrier has seen these: they were told, or rounded
            points = self._screened(points)
        if self.penalties:
            self.penalties.add(points)
        if not calls.probe:
            self.add_best(points)
            if self.averages:
                self.averages.add(points)
        self._has_moved |= bool(calls.asked)
        return points

    def recall_unnumbered(self) -> None:
        for calls in self.ledger.recall_unnumbered() if len(self.ledger.unnumbered) else ():
            self.settle_unnumbered(calls)

    def settle_unnumbered(self, calls: Round) -> Points:
        """Their failures are not remembered, since those of an outage are among them."""
        points = self.settle(calls)
        if points.valid.any() and not calls.probe:
            self.conclude(points[points.valid])
        return points

    def conclude(self, points: Points, asked: Floats | None = None) -> None:
        """Take note of points that have had all their attempts. They may have been `asked` for with more digits."""
        if self.cache is not None:
            if self._has_moved and asked is not None:
                self.cache.store(replace(points, X=asked))
            self.cache.store(points)
        self.policy.conclude(points)

    def check_new_points_remain(self) -> None:
        if self.cache is not None and len(self.cache) >= self.spec.size:
            raise Stop(Status.EXHAUSTED, f"Every possible point ({self.spec.size:,.0f}) has been tried.")
        if self._free_points > _FREE_POINTS:
            self._free_points = 0
            raise Stop(
                Status.EXHAUSTED, "The method finds only points that are known, or that `feasible` bars."
            )

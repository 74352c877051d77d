"""The rules of evaluating, on the coordinator and on workers alike: the barrier, retries, and giving up."""

import sys

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.runtime.objective.objective import Objective


class Policy:
    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self.most_attempts = objective.problem.retries + 1
        # Each point is then exactly one call, and callers may skip `admitted` and `attempts`.
        self.is_plain = self.most_attempts == 1 and objective.problem.feasible is None
        self.succeeded = False
        self.patience = max(50, 10 * objective.spec.n)  # failed points, with no success, that end a run
        self._failed_points = 0

    def admitted(self, X: Floats) -> Ints:
        """The barrier: the rows that the problem's `feasible` lets through."""
        if self._objective.problem.feasible is None or len(X) == 0:
            return np.arange(len(X))
        return np.flatnonzero(self._objective.allowed(X))

    def screened(self, points: Points) -> Points:
        """These points, without the values of any that is out of bounds, barred by `feasible`, or at `failed_at`.

        Given, told and stored points all pass through this. `grade` has judged them by today's limits.
        """
        problem = self._objective.problem
        spec = problem.spec
        is_kept = points.valid & ((spec.low <= points.X) & (spec.high >= points.X)).all(axis=1)
        if problem.external and (failed_at := problem.external.failed_at):
            columns = [column for name, column in spec.figures.items() if name not in spec.outputs]
            is_kept &= ~(abs(points.values[:, columns]) >= failed_at).any(axis=1)
        rows = np.flatnonzero(is_kept)
        rows = rows[self.admitted(points.X[rows])]
        if len(rows) == len(points):
            return points
        screened = Points.unknown(spec, points.X)
        screened[rows] = points[rows]
        return screened

    def attempts(self, X: Floats) -> Search[Points]:
        """Ask for the points, and again for those that fail, as often as the problem allows."""
        points = Points.unknown(self._objective.spec, X)
        rows = np.arange(len(X))
        for _ in range(self.most_attempts):
            if len(rows) == 0:
                break
            points[rows] = yield X[rows]
            rows = rows[~points.valid[rows]]
        return points

    def shuffled(self, rows: Ints) -> Ints:
        """Until something works, go in a random order, so that one bad corner does not end the run."""
        if self.succeeded or len(rows) <= self.patience:
            return rows
        self.patience = max(self.patience, len(rows) // 10)
        return rows[np.random.default_rng(0).permutation(len(rows))]

    def worth_trying(self, waiting: int) -> int:
        """How many of the waiting points to try before `conclude` must be asked."""
        return waiting if self.succeeded else self.patience - self._failed_points

    def conclude(self, points: Points) -> None:
        """Take note of points that have had all their attempts."""
        if not self.succeeded:
            self.succeeded = bool(points.valid.any())
            self._failed_points += len(points)
            self.give_up_after(self._failed_points)

    def give_up_after(self, failures: int) -> None:
        if not self.succeeded and failures >= self.patience:
            raise Stop(Status.FAILED, "No evaluation has succeeded.")

    def never_give_up(self) -> None:
        self.patience = sys.maxsize

"""What a run keeps of all the points that it evaluates."""

import sys

import numpy as np

from distmoo.model.arrays import Table
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.model.tables import Tables
from distmoo.pareto.dominance import Dominators, nondominated
from distmoo.pareto.epsilon import Epsilon
from distmoo.pareto.ordering import distinct_order, rows_among, strictly_ascending

_LEAST_VIOLATING = 10
_PENDING = 2**18  # numbers, few enough to stay in the cache
_WIDE = 8  # variables
_ALL_HELD = 200_000  # feasible points; then a relative ε is fixed, so that memory stays bounded


class BestPoints:
    """The front, the nearly optimal set and the least violating points of everything added.

    The outcome does not depend on the order of adding, so those of shards merge. Points wait until
    they are twice as many as those kept, which makes the cost for each point level however long a run is.

    A relative ε may yet grow with the front, so no feasible point is dropped until it is fixed. Only the whole run
    can fix it, and not one that `is_part` of it.
    """

    def __init__(self, spec: Spec, epsilon: Epsilon | None, is_part: bool = False) -> None:
        self._spec = spec
        self.epsilon = epsilon
        self._is_open = epsilon is not None and epsilon.is_relative
        self._room = sys.maxsize if is_part else _ALL_HELD
        self._front = self._least_violating = Points.empty(spec)
        self._near: list[Points] = []  # candidates, filtered against the front of their time
        self._filtered = True
        self._pending: list[Points] = []
        self._waiting = 0
        self._least_merged = min(max(_PENDING // (spec.n + spec.width), 2**12), 2**15)  # points

    def add(self, points: Points) -> None:
        """Take in points, which the caller leaves unchanged from now on."""
        if self._is_open:
            feasible = np.flatnonzero(points.feasible)
            if len(feasible) > self._room:  # at the very point, so that batches of any size fix the same
                cut = feasible[self._room]
                self._pending.append(points[:cut])
                self._fix_epsilon()
                points = points[cut:]
            self._room -= len(feasible)
        self._pending.append(points)
        self._waiting += len(points.X)
        if self._waiting > self._least_merged and self._waiting > 2 * (
            len(self._front) + sum(map(len, self._near))
        ):
            self._merge_pending()
            self._filter_near()

    def add_nearly_optimal(self, fresh: Points) -> None:
        """Take in points that have passed `near_test()`, and so cannot change the front.

        Kept points that come again among them are dropped, so that sorted points need no sorting.
        """
        self._fix_epsilon()  # the points that failed the test are gone
        kept = self.nearly_optimal()
        if strictly_ascending(fresh.X):
            kept = kept[~rows_among(kept.X, fresh.X)]
        self._near = [kept, fresh]

    def front(self) -> Points:
        self._merge_pending()
        return self._front

    def contenders(self) -> list[Points]:
        """Points among which the present front is. This costs no filtering."""
        return [self._front, *self._pending]

    def front_test(self) -> Dominators:
        """The test that non-dominated points survive, as of now."""
        return Dominators(self.front().F)

    def near_test(self) -> Dominators | None:
        """The test that nearly optimal points survive, as of now."""
        if self.epsilon is None:
            return None
        front = self.front().F
        return Dominators(front + self.epsilon.on(front))

    def amounts(self) -> list[float] | None:
        """What ε comes to, as of now."""
        return self.epsilon.on(self.front().F).tolist() if self.epsilon else None

    def held(self) -> Points:
        """All that another of its kind needs of this one."""
        self._merge_pending()
        return Points.join([*self._near, self._least_violating]) if self._is_open else self.kept()

    def kept(self) -> Points:
        """The nearly optimal points, or else the front, and the least violating ones."""
        return Points.join(
            [self.front() if self.epsilon is None else self.nearly_optimal(), self._least_violating]
        )

    def nearly_optimal(self) -> Points:
        """Sorted by X."""
        self._merge_pending()
        self._filter_near()
        points = Points.join(
            (self._surviving() if self._is_open else self._near) or [Points.empty(self._spec)]
        )
        if not strictly_ascending(points.X):
            points = points[distinct_order(np.hstack([points.X, points.values[:, : self._spec.judged]]))]
        if not self._is_open:
            self._near = [points]
        return points

    def tables(self) -> Tables[Table]:
        spec = self._spec
        front = self.front()
        front = front[distinct_order(np.hstack([front.F * spec.signs[: spec.k], front.X]))]
        tables: Tables[Table] = Tables(front=front.table(spec))
        if self.epsilon is not None:
            tables.nearly_optimal = self.nearly_optimal().table(spec)
        if len(front) == 0:
            tables.least_violating = self._least_violating.table(spec)
        return tables

    def _merge_pending(self) -> None:
        if not self._pending:
            return
        parts = self._pending
        self._pending = []
        self._waiting = 0
        if self.epsilon is None and self._spec.n >= _WIDE:
            self._front = self._set_aside_infeasible(_front_of([self._front, *parts]))
            return
        fresh = self._set_aside_infeasible(Points.join(parts))
        candidates = Points.join([self._front, fresh])
        self._front = candidates[nondominated(candidates.values, candidates.k)]
        if self.epsilon is not None:
            self._near.append(fresh)
            self._filtered = False

    def _set_aside_infeasible(self, points: Points) -> Points:
        """Returns the others."""
        feasible = points.feasible
        if feasible.all():
            return points
        self._least_violating = least_violating(Points.join([self._least_violating, points[~feasible]]))
        return points[feasible]

    def _filter_near(self) -> None:
        if not (self._filtered or self._is_open):
            self._near = [Points.join(self._surviving())]
            self._filtered = True

    def _surviving(self) -> list[Points]:
        test = self.near_test()
        assert test is not None
        return [points[test.survivors(points.values)] for points in self._near]

    def _fix_epsilon(self) -> None:
        if self.epsilon and self._is_open:
            self.epsilon = self.epsilon.fixed_on(self.front().F)
            self._is_open = self.epsilon.is_relative


def _front_of(parts: list[Points]) -> Points:
    """The infeasible and the non-dominated points, found without copying every wide X."""
    values = np.concatenate([part.values for part in parts])
    violation = np.concatenate([part.violation for part in parts])
    is_kept = violation != 0
    feasible = np.flatnonzero(~is_kept)
    is_kept[feasible[nondominated(values.take(feasible, 0), parts[0].k)]] = True
    rows = np.flatnonzero(is_kept)
    starts = np.cumsum([0] + [len(part.X) for part in parts])
    cuts = np.searchsorted(rows, starts).tolist()
    own_rows = rows - np.repeat(starts[:-1], np.diff(cuts))
    X = np.empty((len(rows), parts[0].X.shape[1]))
    for part, a, b in zip(parts, cuts, cuts[1:], strict=False):
        if a < b:
            part.X.take(own_rows[a:b], 0, out=X[a:b], mode="clip")  # which needs no buffer
    return Points(X, values.take(rows, 0), violation[rows], parts[0].k)


def least_violating(points: Points) -> Points:
    """The few infeasible points that miss their constraints by least."""
    points = points[points.valid & ~points.feasible]
    if len(points) > 4 * _LEAST_VIOLATING:
        levels = np.unique(points.violation)
        points = points[points.violation <= levels[:_LEAST_VIOLATING][-1]]
    return points[distinct_order(np.column_stack([points.violation, points.X]))[:_LEAST_VIOLATING]]

"""The list of Direct MultiSearch: non-dominated points, each with its step sizes."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.pareto.dynamic import dynamic_front

_RANKED_SHARE = 16  # one ranking by spread serves this share of the list, which keeps the cost level


@dataclass(slots=True, eq=False)
class Iterate:
    x: Floats
    f: Floats
    step: float
    shares: Floats | float = 1.0  # of `step`, for each direction
    reach: float = 0.25  # of the model step's proposals around it, as a share of the ranges
    listed: bool = True
    busy: bool = False  # is being polled


class Iterates:
    """Until a feasible point is known, the list is the one point of least violation."""

    def __init__(self, k: int, first_step: float, tolerance: float, by_spread: bool, single: bool) -> None:
        self._k = k
        self._first_step = first_step
        self._tolerance = tolerance
        self._by_spread = by_spread
        self._single = single
        self.feasible = False
        self._front = dynamic_front(1)
        self._members: dict[int, Iterate] = {}
        self._queue: deque[Iterate] = deque()
        self._labels = 0

    def __len__(self) -> int:
        return len(self._members)

    def members(self) -> list[Iterate]:
        return list(self._members.values())

    def offer(self, points: Points, step: float, margin: float = 0.0) -> dict[int, Iterate]:
        """Filter the points into the list (Algorithm 2.2), and return those that entered, by their row.

        A point must beat the list by `margin`.
        """
        if not self.feasible and points.feasible.any():
            for member in self._members.values():
                member.listed = False
            self.feasible = True
            self._front = dynamic_front(self._k)
            self._members = {}
            step = max(step, self._first_step)
            margin = 0.0
        rows = (points.feasible if self.feasible else points.valid).nonzero()[0]
        F = points.values[rows, : self._k] if self.feasible else points.violation[rows, None]
        if margin > 0:
            clear = np.array([not self._front.covers(f + margin) for f in F], bool)
            rows = rows[clear]
            F = F[clear]
        if self._single and len(rows):  # Algorithm 2.4: only a point that dominates the iterate replaces it
            limit = next((member.f for member in self._members.values()), np.inf)
            better = np.flatnonzero((limit >= F).all(axis=1))
            best = better[np.argsort(F[better].sum(axis=1), kind="stable")[:1]]
            rows = rows[best]
            F = F[best]
        first = self._labels
        self._labels = self._labels + len(rows)
        taken, dropped = self._front.offer(F, first)
        for label in taken:
            self._members[label] = Iterate(
                points.X[rows[label - first]].copy(), F[label - first].copy(), step
            )
        for label in dropped:
            self._members.pop(label).listed = False
        entered = {
            int(rows[label - first]): self._members[label] for label in taken if label in self._members
        }
        if not self._by_spread:
            self._queue.extend(entered.values())
        return entered

    def take(self) -> Iterate | None:
        """The next poll centre, if any is free and has not converged. Hand it back with `release`."""
        for may_rank in (self._by_spread, False):
            while self._queue:
                centre = self._queue.popleft()
                if self._is_ready(centre):
                    centre.busy = True
                    return centre
            if may_rank:
                self._rank()
        return None

    def release(self, centre: Iterate) -> None:
        centre.busy = False
        if not self._by_spread:
            self._queue.append(centre)

    def _is_ready(self, member: Iterate) -> bool:
        return member.listed and not member.busy and member.step >= self._tolerance

    def _rank(self) -> None:
        """Queue the members beside the largest gaps (§6.3); of equals, those with the larger step."""
        members = self.members()
        if not members:
            return
        steps = np.array([member.step if self._is_ready(member) else 0.0 for member in members])
        # A gap that polling cannot close, between two pieces of a front, must not hold the search for ever.
        scores = gaps(np.array([member.f for member in members])) * steps
        best = np.lexsort([-steps, -scores])[: 1 + len(members) // _RANKED_SHARE]
        self._queue.extend(members[i] for i in best.tolist() if steps[i] > 0)


def gaps(F: Floats) -> Floats:
    """For each point, the largest gap to a neighbour in any objective, as a share of that one's range.

    The front may go on beyond its ends, so these get the largest gap of all.
    """
    largest = np.full(len(F), 1e-12)
    for column in F.T:
        order = np.argsort(column)
        if len(F) > 1 and (extent := column[order[-1]] - column[order[0]]) > 0:
            between = np.diff(column[order]) / extent
            beside = np.maximum(np.append(between.max(), between), np.append(between, 0.0))
            largest[order] = np.maximum(largest[order], beside)
    return largest

"""The one form that every scalarisation takes."""

from dataclasses import dataclass

import numpy as np

from distmoo.model.arrays import Floats, Mask
from distmoo.model.points import Points
from distmoo.pareto.frame import Frame

TIE_BREAK = 1e-4  # the other objectives' weight, without which a solution may be only weakly optimal
BREACH = 1e-5  # of a normalised constraint, that still counts as kept


@dataclass(frozen=True)
class Subproblem:
    """With y = (normalised objectives, a free variable t): minimise cost · y where rows · y ≤ limits.

    `tie_break` is added to each objective's cost, in whatever frame.
    """

    frame: Frame
    cost: Floats
    rows: Floats
    limits: Floats
    tie_break: float = 0.0

    @classmethod
    def weighted(cls, frame: Frame, weights: Floats, tie_break: float = 0.0) -> "Subproblem":
        return cls(frame, np.append(weights, 0), np.empty((0, len(weights) + 1)), np.empty(0), tie_break)

    @classmethod
    def limited(cls, frame: Frame, weights: Floats, limits: Floats, tie_break: float = 0.0) -> "Subproblem":
        """A weighted sum, under a normalised limit on each objective where that is not NaN."""
        given = np.flatnonzero(~np.isnan(limits))
        return cls(frame, np.append(weights, 0), np.eye(len(limits) + 1)[given], limits[given], tie_break)

    @classmethod
    def towards(cls, frame: Frame, goal: Floats, tie_break: float = 0.0) -> "Subproblem":
        """The largest excess of a normalised objective over its goal."""
        k = len(goal)
        return cls(frame, np.eye(k + 1)[k], np.column_stack([np.eye(k), -np.ones(k)]), goal, tie_break)

    def lifted(self, points: Points) -> Floats:
        """Each point's y, with the least t that the rows allow."""
        F = self.frame.normalised(points.F)
        eased = self.rows[:, -1] < 0
        if not eased.any():
            return np.column_stack([F, np.zeros(len(F))])
        needed = (self.limits[eased] - F @ self.rows[eased, :-1].T) / self.rows[eased, -1]
        return np.column_stack([F, needed.max(axis=1)])

    def merits(self, points: Points) -> Floats:
        """Each point's cost. It is infinite where no t keeps the constraints."""
        Y = self.lifted(points)
        kept = points.feasible & (Y @ self.rows.T - self.limits <= BREACH).all(axis=1)
        return np.where(kept, Y @ self.full_cost, np.inf)

    @property
    def full_cost(self) -> Floats:
        return self.cost + np.append(np.full(len(self.cost) - 1, self.tie_break), 0)

    def least_change(self, point: Points, changes: Floats) -> float:
        """The least that the cost or a binding row is affected, if the normalised objectives change by so much."""
        binding = self._binding(point)
        cost = self.cost[:-1] @ changes + self.cost[-1] * self._change_of_t(binding, changes)
        limited = self.rows[binding & (self.rows[:, -1] == 0), :-1]
        return float(min([cost, *(limited @ changes)]))

    def in_frame(self, frame: Frame, point: Points) -> "Subproblem":
        """The same in a frame whose origin is this point, with the cost and each row of size 1 there."""
        ratios = frame.scale / self.frame.scale
        units = np.append(ratios, self._change_of_t(self._binding(point), ratios) or 1.0)
        rows = self.rows * units
        sizes = abs(rows).max(axis=1)
        limits = self.limits - self.rows @ self.lifted(point)[0]
        cost = self.cost * units
        return Subproblem(frame, cost / cost.sum(), rows / sizes[:, None], limits / sizes, self.tie_break)

    def _binding(self, point: Points) -> Mask:
        return self.limits - self.rows @ self.lifted(point)[0] <= BREACH

    def _change_of_t(self, binding: Mask, changes: Floats) -> float:
        rows = self.rows[binding & (self.rows[:, -1] < 0)]
        return float((rows[:, :-1] @ changes / -rows[:, -1]).max(initial=0))

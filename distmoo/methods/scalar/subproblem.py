"""The one form that every scalarisation takes."""

from dataclasses import dataclass

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec

TIE_BREAK = 1e-4  # the other objectives' weight, without which a solution may be only weakly optimal
BREACH = 1e-5  # of a normalised constraint, that still counts as kept


@dataclass(frozen=True)
class Frame:
    """Normalises the objectives. `length` is the share of the variables' ranges over which they change by 1."""

    origin: Floats
    scale: Floats
    length: float = 1.0

    @classmethod
    def around(cls, points: Points) -> "Frame":
        """From 0 to 1 over these points. Where they do not differ, the scale is the values' size."""
        ranges = np.ptp(points.F, axis=0)
        sizes = abs(points.F).max(axis=0)
        fallback = np.where(sizes > 0, sizes, 1.0)
        return cls(points.F.min(axis=0), np.where(ranges > 1e-14 * sizes, ranges, fallback))

    def narrowed_to(self, points: Points, spec: Spec) -> "Frame":
        """From 0 to 1 over these points, as far as they differ by more than a solver's error."""
        ranges = np.ptp(points.F, axis=0)
        differ = ranges > np.maximum(1e-14 * abs(points.F).max(axis=0), 1e-11 * self.scale)
        length = float(np.ptp(points.X / spec.scale, axis=0).max())
        if not differ.any() or length < 1e-6 * self.length:
            return Frame(points.F.min(axis=0), self.scale, self.length)
        return Frame(points.F.min(axis=0), np.where(differ, ranges, self.scale), length)

    def normalised(self, F: Floats) -> Floats:
        return (F - self.origin) / self.scale


@dataclass(frozen=True)
class Subproblem:
    """With y = (normalised objectives, a free variable t): minimise cost · y where rows · y ≤ limits."""

    frame: Frame
    cost: Floats
    rows: Floats
    limits: Floats

    @classmethod
    def weighted(cls, frame: Frame, weights: Floats) -> "Subproblem":
        return cls(frame, np.append(weights, 0), np.empty((0, len(weights) + 1)), np.empty(0))

    @classmethod
    def limited(cls, frame: Frame, weights: Floats, limits: Floats) -> "Subproblem":
        """A weighted sum, under a normalised limit on each objective where that is not NaN."""
        given = np.flatnonzero(~np.isnan(limits))
        return cls(frame, np.append(weights, 0), np.eye(len(limits) + 1)[given], limits[given])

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
        return np.where(kept, Y @ self.cost, np.inf)

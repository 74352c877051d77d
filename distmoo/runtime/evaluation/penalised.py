"""Telling penalties among a point method's values as they come, so that the method can take them for failures."""

import numpy as np

from distmoo.model.arrays import Floats, Mask
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.pareto.penalties import FEWEST_LEVELS, PENALTY_JUMP, ordinary_range

_ABSURD = 1e300  # a penalty whatever the other values are, since sums of such values overflow
_PATIENCE = 1000  # points, after which an objective is taken to have few values by nature
_WIDE = 0.25  # of the box: points that span less, such as the probes for a slope, show too small a spread
_STEEP = 30  # the spread of an objective's first values, over that of their lower half
_ALIKE = 2  # the usual ratio of a penalty to the next lower one, at most


class Penalties:
    """The range of each objective's ordinary values. It only grows, so a search that converges narrows nothing.

    Some objectives jump by nature: from one material to a dearer one, or between the few samples of a steep slope.
    In those, only the highest value can be a penalty.
    """

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        # These are NaN until an objective has enough values.
        self._low, self._high, self._highest, self._limit = np.full((4, spec.k), np.nan)
        self._floor = self._low  # a lower value at least doubles the spread
        self._may_jump = np.full(spec.k, spec.discrete.any())
        self._box = np.full((2, spec.n), np.nan)  # around the ordinary points
        # The points that were not known to be ordinary: their objectives, and last whether they lie off the bounds.
        self._suspects = [np.empty((0, spec.k + 1))]
        self._is_settled = self._has_feasible = self._has_any = False

    def add(self, points: Points) -> None:
        """Most batches lie within the known range, and must cost next to nothing."""
        self._has_feasible = self._has_feasible or bool(points.feasible.any())
        F = points.F
        if not self._is_settled or np.count_nonzero(self._high < F) or np.count_nonzero(self._floor > F):
            self._judge(points[points.valid])

    def as_failures(self, points: Points) -> Points:
        """While no point is feasible, an infeasible one stays, since its violation shows the way."""
        if not self._has_any:
            return points
        rows = self._are_beyond(points.F).any(axis=1) & (points.feasible | self._has_feasible)
        if rows.any():
            points = points.copy()
            points.values[rows] = np.nan
            points.violation[rows] = np.inf
        return points

    def count(self) -> int:
        """Few points of a steep objective may show a jump too, but only the values beyond a true one are alike.

        That says nothing on the bounds, where clipped steps come to the same few places.
        """
        F, is_inside = np.hsplit(np.vstack(self._suspects), [-1])
        are_beyond = self._are_beyond(F)
        for j, column in enumerate(F.T):
            rises = np.sort(column[are_beyond[:, j]]) / 2 - min(self._low[j], 0) / 2
            are_alike = len(rises) > 1 and np.median(rises[:-1] / rises[1:]) > 1 / _ALIKE
            if not (are_alike and is_inside[are_beyond[:, j]].any()):
                are_beyond[:, j] = column > _ABSURD
        return int(are_beyond.any(axis=1).sum())

    def _are_beyond(self, F: Floats) -> Mask:
        return np.fmin(self._limit, _ABSURD) < F

    @np.errstate(all="ignore")  # values may be near the largest float
    def _judge(self, points: Points) -> None:
        F = points.F
        self._low = np.fmin(self._low, F.min(axis=0, initial=np.inf))
        if not self._is_settled:
            self._suspects = [np.vstack(self._suspects)]
            F = np.vstack([self._suspects[0][:, :-1], F])
            self._settle(F)
        seen = np.vstack([self._highest, F])
        self._highest = np.fmax.reduce(seen)
        is_natural = self._may_jump & (seen < np.minimum(self._highest, _ABSURD))
        while True:
            self._set_limit(points)
            is_ordinary = is_natural | (seen <= self._limit)
            high = np.maximum(self._high, seen.max(axis=0, where=is_ordinary, initial=-np.inf))
            if not (high > self._high).any():
                break
            self._high = high
        self._floor = self._low - (self._high - self._low)
        self._has_any |= bool(self._are_beyond(F).any())
        if len(suspects := points[~(self._limit >= points.F).all(axis=1)]):
            spec = self._spec
            is_inside = ((spec.low < suspects.X) == (spec.high > suspects.X)) | spec.discrete
            self._suspects.append(np.column_stack([suspects.F, is_inside.all(axis=1)]))

    def _settle(self, F: Floats) -> None:
        for j in np.flatnonzero(np.isnan(self._high)):
            levels = np.unique(F[:, j])
            if len(levels) >= FEWEST_LEVELS or len(F) > _PATIENCE:
                self._high[j] = ordinary_range(levels)[1]
                rises = levels[levels <= self._high[j]] - levels[0]
                self._may_jump[j] |= _STEEP * rises[len(rises) // 2] < rises[-1]
        self._is_settled = not np.isnan(self._high).any()

    def _set_limit(self, fresh: Points) -> None:
        X = np.vstack([self._box, fresh.X[~(self._high < fresh.F).any(axis=1)]])
        self._box = np.array([np.fmin.reduce(X), np.fmax.reduce(X)])
        extent = (np.ptp(self._box, axis=0) / self._spec.scale).max()
        spread = (self._high - self._low) / np.fmin(extent / _WIDE, 1) ** 2
        limit = np.where(self._high == self._low, np.inf, self._high + PENALTY_JUMP * spread)
        self._limit = np.minimum(limit, _ABSURD)

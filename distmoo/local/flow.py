"""Multi-objective descent of a batch of points in lock-step (Schütze 2004, §6.3.1).

Lengths are in units of `widths`, one for each variable, in the maximum norm.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distmoo.kernels import kernel_of, squared
from distmoo.local.directions import descend
from distmoo.local.line_search import TRIALS, line_search
from distmoo.model.arrays import Floats, Mask
from distmoo.model.points import Points

NEAR = 0.1  # a constraint this close takes part in the direction
_STILL = 1e-3
_SETTLED = 0.05  # the movement over a cycle of three steps


@dataclass(frozen=True)
class Flow:
    """`jacobians` gives (m, judged, n) for evaluated points. `low` and `high` may have a row for each point."""

    evaluate: Callable[[Floats], Points]
    jacobians: Callable[[Points], Floats]
    low: Floats
    high: Floats
    widths: Floats
    unit: bool

    @staticmethod
    def most_calls(steps: int, probes: int) -> int:
        """For one point, its own evaluation included, if a Jacobian takes `probes` calls."""
        return 1 + steps * (probes + TRIALS)

    def run(self, start: Points, steps: int) -> tuple[Points, Mask]:
        """Where the points have come to after at most `steps` steps, and which of them have settled.

        An infeasible point first descends on its violation. Steepest descent zigzags in a valley, so each
        third step goes along the sum of the two before it, where that descends.
        """
        points = start[np.arange(len(start))]
        (low, high) = self._bounds(len(start))
        moving = np.flatnonzero(points.valid)
        anchor = points.X.copy()
        scan = np.ones(len(points))
        scale = np.where(self.widths > 0, self.widths, 1.0)
        for step in range(steps):
            if len(moving) == 0:
                break
            here = points[moving]
            bounds = (low.take(moving, 0), high.take(moving, 0))
            third = step % 3 == 2
            drift = (here.X - anchor.take(moving, 0)) / scale if third else np.zeros_like(here.X)
            J = self.jacobians(here)
            V, slopes = self._steer(here, J, drift, *bounds)
            length = line_search(
                self.evaluate, here, V * self.widths, slopes, scan[moving], *bounds, J.shape[1]
            )
            points[moving] = here
            scan[moving] = np.maximum(1.5 * length, _SETTLED)
            onward = length > _STILL
            if third:
                anchor[moving] = here.X
                onward = abs(drift).max(axis=1) + length > _SETTLED
            moving = moving[onward]
        settled = points.feasible
        settled[moving] = False
        return points, settled

    def _bounds(self, count: int) -> tuple[Floats, Floats]:
        shape = count, len(self.widths)
        return np.array(np.broadcast_to(self.low, shape), order="C"), np.array(
            np.broadcast_to(self.high, shape), order="C"
        )

    def _steer(
        self, points: Points, J: Floats, V: Floats, low: Floats, high: Floats
    ) -> tuple[Floats, Floats]:
        slopes = np.empty((len(points), points.k))
        J = np.ascontiguousarray(J)
        _steer(J, points.X, points.values, points.k, low, high, self.widths, self.unit, V, slopes)
        return V, slopes


@kernel_of(steps=lambda J, *_: 20 * J.size)
def _steer(
    J: Floats,
    X: Floats,
    values: Floats,
    k: int,
    low: Floats,
    high: Floats,
    widths: Floats,
    unit: bool,
    V: Floats,
    slopes: Floats,
) -> None:
    """Replace each row of V by the steepest direction, unless it descends as it is. Near constraints count
    as objectives, which is Zoutendijk's method of feasible directions."""
    _, width, n = J.shape
    rows = np.empty((width, n))
    open_ways = np.empty((n, 2), np.bool_)
    v = np.empty(n)
    for p in range(len(X)):
        feasible = True
        for i in range(k, width):
            feasible &= values[p, i] <= 0
        count = 0
        descends = feasible
        for i in range(0 if feasible else k, width):
            length = slope = 0.0
            for j in range(n):
                rows[count, j] = J[p, i, j] * widths[j]
                length += squared(rows[count, j])
                slope += rows[count, j] * V[p, j]
            if i < k or values[p, i] + feasible * NEAR * np.sqrt(length) > 0:
                descends &= slope < 0
                count += 1
        for j in range(n):
            open_ways[j, 0] = X[p, j] > low[p, j]
            open_ways[j, 1] = X[p, j] < high[p, j]
            v[j] = V[p, j]
        if not descends:
            descend(rows[:count], open_ways, unit or count > k, v)
        longest = 0.0
        for j in range(n):
            longest = max(longest, abs(v[j]))
        for j in range(n):
            V[p, j] = v[j] / longest if longest > 0 else 0.0
        for i in range(k):
            slopes[p, i] = 0.0
            for j in range(n):
                slopes[p, i] += J[p, i, j] * widths[j] * V[p, j]

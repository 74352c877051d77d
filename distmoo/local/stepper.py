"""First-order steps that keep to the bounds and the constraints.

Slopes and steps are in unit variables: 1 is a variable's whole range.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distmoo.local.differences import CAREFUL, Differences, OwnJacobians, jacobians
from distmoo.local.repair import MARGIN, restored
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.model.spec import Spec

FIRST_LENGTH = 0.1  # of a step, while nothing is known of the curvature
_CORRECTIONS = 4  # calls that may go into making a trial feasible; beyond them a shorter step is cheaper
_DAMPING_STEPS = 20  # far more than the few that it takes


@dataclass
class Stepper:
    """The slopes of a problem, and steps on it."""

    spec: Spec
    rng: np.random.Generator
    own_jacobians: OwnJacobians
    differences: Differences = CAREFUL

    def slopes(self, point: Points) -> Search[Floats]:
        """The (judged, n) Jacobian, which may hold NaN."""
        J = yield from jacobians(point, self.spec, self.own_jacobians, self.differences)
        return J[0] * self.spec.span

    def constraints_at(self, point: Points) -> Floats:
        return point.values[0, self.spec.k : self.spec.judged]

    def offsets(self, point: Points, others: Points) -> Floats:
        return (others.X - point.X) / self.spec.scale

    def moved(self, point: Points, steps: Floats) -> Floats:
        return self.spec.repair(point.X + steps * self.spec.span)

    def sliding(
        self, point: Points, J: Floats, solve: Callable[[Floats], Floats], reach: float
    ) -> tuple[Floats, Floats]:
        """`solve(objectives' slopes)` among the steps that cross no bound, nor a constraint within `reach`.

        Returns the step and the slopes that remain once the blocked directions are projected out.
        """
        k = self.spec.k
        x = point.X[0]
        slopes = J[:k]
        normals = J[k:]
        near = self.constraints_at(point) >= -reach * norm(normals)
        free = self.spec.span > 0
        blocking = np.zeros(len(normals), bool)
        while True:
            remaining = slopes * free
            walls = normals[blocking] * free / norm(normals[blocking])[:, None]
            if len(walls):
                remaining = remaining - remaining @ np.linalg.pinv(walls) @ walls
            step = solve(remaining) * free
            out = free & (((x <= self.spec.low) & (step < 0)) | ((x >= self.spec.high) & (step > 0)))
            into = near & ~blocking & (normals @ step > 0)
            if not (out.any() or into.any()):
                return step, remaining
            free = free & ~out
            blocking = blocking | into

    def trial(self, point: Points, step: Floats, J: Floats) -> Search[Points]:
        """The point after a step, drawn back onto any constraint that it has broken."""
        trial = yield self.moved(point, step)
        if trial.feasible[0]:
            return trial
        return (yield from restored(self.spec, trial, J[None, self.spec.k :], _CORRECTIONS, MARGIN))


def norm(A: Floats) -> Floats:
    """The Euclidean length of a vector, or of each row, even where the squares would overflow or vanish."""
    units = power_of_two(abs(A).max(axis=-1, initial=0))
    return units * (np.linalg.norm(A / units) if A.ndim == 1 else np.linalg.norm(A / units[:, None], axis=1))


def power_of_two(sizes: Floats) -> Floats:
    """Units of about these sizes, by which division is exact."""
    return np.ldexp(0.5, np.frexp(sizes)[1])


def within_reach(slopes: Floats, change: Floats, length: float) -> Floats:
    """The step of at most `length` whose linear effect comes nearest to `change`."""
    U, sizes, V = np.linalg.svd(slopes, full_matrices=False)
    kept = sizes > 1e-12 * sizes[0]
    unit = power_of_two(sizes[0])
    sizes = sizes[kept] / unit
    V = V[kept]
    wanted = (change @ U)[kept] / unit
    damping = 0.0
    # Newton's method on the reciprocal of the length, which is nearly linear in the damping.
    for _ in range(_DAMPING_STEPS):
        parts = sizes * wanted / (sizes**2 + damping)
        if (reached := np.linalg.norm(parts)) <= 1.01 * length:
            break
        damping += (reached / length - 1) * reached**2 / (parts**2 / (sizes**2 + damping)).sum()
    return parts @ V

"""Damped Newton iterations on a batch of points.

Steps are in unit variables, and each equation is divided by its steepest slope. So neither the units of the
variables nor the sizes of the equations matter, and a residual is about the distance to the zero.
"""

import numpy as np

from distmoo.methods.derivatives import jacobians_at
from distmoo.model.arrays import Floats, Mask
from distmoo.model.points import Points
from distmoo.stage.sets import Evaluate

HALVINGS = 5
_CONVERGED = 1e-3  # of the tolerance
_SINGULAR = 1e-12  # a residual this much shorter than its step shows a singular matrix
_DAMPING = 1e-10
_ARMIJO = 1e-4


def linearised(evaluate: Evaluate, points: Points) -> tuple[Floats, Floats]:
    """The scaled Jacobians, and the scale of each equation."""
    J = np.nan_to_num(jacobians_at(evaluate, points), posinf=0, neginf=0) * evaluate.spec.span
    scales = np.maximum(abs(J).max(axis=2), 1e-300)
    return J / scales[:, :, None], scales


def fixed_steps(evaluate: Evaluate, X: Floats, length: float, count: int) -> Floats:
    """The images under `count` steps of one length, of those points that stay within the bounds."""
    spec = evaluate.spec
    for _ in range(count):
        points = evaluate.probe(X)
        points = points[points.valid]
        J, scales = linearised(evaluate, points)
        X = points.X - length * _solve(J, _scaled(points.values, scales)) * spec.span
        X = X[((spec.low <= X) & (spec.high >= X)).all(axis=1)]
    return X


def converge(evaluate: Evaluate, X: Floats, steps: int, tolerance: float) -> tuple[Points, Mask, Mask]:
    """Iterate with Armijo's step length. Returns the ends, which are zeros, and which are still under way."""
    ends = evaluate.probe(X)[np.arange(len(X))]  # a copy, since it is moved in place
    zero = np.zeros(len(X), bool)
    rows = np.flatnonzero(ends.valid)
    for _ in range(steps):
        if len(rows) == 0:
            break
        J, scales = linearised(evaluate, ends[rows])
        residuals = _scaled(ends.values[rows], scales)
        step = _solve(J, residuals)
        distance = np.maximum(abs(step).max(axis=1), abs(residuals).max(axis=1))
        moved = _armijo(evaluate, ends, rows, step, scales, distance > _CONVERGED * tolerance)
        # Rounding stops the descent to a multiple zero early.
        zero[rows] = distance <= _CONVERGED * tolerance
        stalled = rows[~moved & (distance <= tolerance) & ~zero[rows]]
        zero[stalled] = _vanishes(evaluate, ends[stalled], tolerance)
        rows = rows[moved & ~zero[rows]]
    moving = np.zeros(len(X), bool)
    moving[rows] = True
    return ends, zero, moving


def _vanishes(evaluate: Evaluate, points: Points, tolerance: float) -> Mask:
    """Whether each equation changes sign nearby, or is much larger there. A steep slope alone proves nothing."""
    if len(points) == 0:
        return np.zeros(0, bool)
    spec = evaluate.spec
    moves = tolerance * np.vstack([np.diag(spec.span), -np.diag(spec.span)])
    X = np.clip(points.X[:, None] + moves, spec.low, spec.high)
    around = evaluate.probe(X.reshape(-1, spec.n)).values.reshape(len(points), len(moves), -1)
    here = points.values[:, None]
    evidence = (np.sign(around) * np.sign(here) <= 0) | (abs(around) >= 10 * abs(here))
    return np.all(evidence.any(axis=1), axis=1)


def _armijo(
    evaluate: Evaluate, ends: Points, rows: Mask, step: Floats, scales: Floats, persist: Mask
) -> Mask:
    """Move those rows of `ends` for which some step lowers the residual enough, and say which."""
    spec = evaluate.spec
    moved = np.zeros(len(rows), bool)
    todo = np.arange(len(rows))
    before = np.linalg.norm(_scaled(ends.values[rows], scales), axis=1)
    length = 1 / np.maximum(abs(step).max(axis=1), 1)
    for _ in range(HALVINGS):
        X = ends.X[rows[todo]] - length[todo, None] * step[todo] * spec.span
        trial = evaluate.probe(np.clip(X, spec.low, spec.high))
        after = np.linalg.norm(_scaled(trial.values, scales[todo]), axis=1)
        good = after < (1 - _ARMIJO * length[todo]) * before[todo]
        ends[rows[todo[good]]] = trial[good]
        moved[todo[good]] = True
        todo = todo[~good & persist[todo]]
        length = length / 2
        if len(todo) == 0:
            break
    return moved


def _scaled(values: Floats, scales: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.clip(values / scales, -1e100, 1e100)


def _solve(J: Floats, residuals: Floats) -> Floats:
    """Each Newton step; for a singular matrix, nearly the shortest step of least squares."""
    steps = np.full(residuals.shape, np.inf)
    regular = np.linalg.slogdet(J)[0] != 0  # one singular matrix would fail the whole batch
    steps[regular] = np.linalg.solve(J[regular], residuals[regular, :, None])[..., 0]
    singular = ~(_SINGULAR * abs(steps).max(axis=1) <= abs(residuals).max(axis=1))
    if singular.any():
        transposed = J[singular].transpose(0, 2, 1)
        normal = transposed @ J[singular] + _DAMPING * np.eye(J.shape[2])
        steps[singular] = np.linalg.solve(normal, transposed @ residuals[singular, :, None])[..., 0]
    return steps

"""Moving a problem's optima away from the places that flatter a solver."""

import numba
import numpy as np

from distmoo.kernels import jitted
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem, is_compiled, restated

_LARGEST_SHIFT = 0.2  # of a range


def shifted(problem: Problem, seed: int = 0, rotate: bool = False) -> Problem:
    """The same front, with the Pareto set moved off the bounds and the centre, and if asked off the axes.

    The box is turned (each variable with up to three others), stretched until it covers the original, and
    shifted. What then leaves the original box is reflected into it.

    Returns:
        A new `Problem`.

    Examples:
        >>> harder = dm.problems.shifted(dm.problems.get("zdt1"), 1, rotate=True)
    """
    spec = problem.spec
    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    original = problem.objective
    is_plain = problem.coordinates.is_identity and not (spec.integer.any() or problem.named)
    if not is_plain or problem.vectorized or problem.feasible or not callable(original):
        raise InputError(
            "Only a function of one array of continuous, linear variables at a time can be shifted."
        )
    free = spec.free
    turn = np.eye(spec.n)
    for _ in range(2 * checks.flag("rotate", rotate)):
        for pair in rng.permutation(free)[: len(free) // 2 * 2].reshape(-1, 2):
            angle = rng.uniform(0, 2 * np.pi)
            turn[pair] = (
                np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) @ turn[pair]
            )
    shift = rng.choice([-1, 1], spec.n) * rng.uniform(0.25, 1, spec.n) * _LARGEST_SHIFT
    A = turn * (abs(turn).T @ (1 + 2.5 * abs(shift)))
    low = spec.low
    span = spec.span

    def objective(x: Floats) -> object:
        return original(_moved(x, A, shift, low, span))

    moved = Problem(numba.njit(objective, nogil=True) if is_compiled(original) else objective, problem.bounds)
    moved = restated(moved, spec)
    moved.numbered = problem.numbered
    moved.true_front = problem.true_front
    moved.builtin_name = (
        problem.builtin_name
        and f"{problem.builtin_name}, {'rotated' if rotate else 'shifted'} with seed {seed}"
    )
    return moved


@jitted
def _moved(x: Floats, A: Floats, shift: Floats, low: Floats, span: Floats) -> Floats:
    y = np.empty(len(x))
    u = np.empty(len(x))
    for j in range(len(x)):
        u[j] = (x[j] - low[j]) / span[j] - 0.5 if span[j] > 0 else 0.0
    for i in range(len(x)):
        t = 0.5 + shift[i]
        for j in range(len(x)):
            t += A[i, j] * u[j]
        y[i] = low[i] + span[i] * abs((t + 1) % 2 - 1)
    return y

"""True fronts, computed from their formulas."""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.pareto.dominance import nondominated
from distmoo.space.spacing import even_weights, farthest_first, way_along


def reference_front(problem: Problem, size: int = 1000) -> Floats:
    """Up to `size` well-spread points of the true front of a ZDT, DTLZ, WFG or UF problem, or Tanaka's.

    Returns:
        A matrix with the objectives of a point in each row.

    Examples:
        >>> front = dm.problems.reference_front(dm.problems.get("zdt1"), 100)
    """
    if getattr(problem, "true_front", None) is None:
        raise InputError(f"No formula is known for the front of {problem!r}; use the result of a long run.")
    return problem.true_front(checks.whole("size", size, 2))  # type: ignore[misc]


def curve(F: Floats, size: int) -> Floats:
    """Points at even distances along the non-dominated pieces of a dense curve."""
    F = np.unique(F[nondominated(F, F.shape[1])], axis=0)
    length = way_along(F, size)
    return F[np.unique(np.minimum(np.searchsorted(length, np.linspace(0, length[-1], size)), len(F) - 1))]


def surface(shape: Callable[[Floats], Floats], k: int, size: int) -> Floats:
    """Well-spread non-dominated points of `shape` over the unit cube of k − 1 positions."""
    if k == 2:
        return curve(shape(np.linspace(0, 1, 50_001)[:, None]), size)
    F = shape(np.clip(np.random.default_rng(0).uniform(-0.01, 1.01, (40 * size, k - 1)), 0, 1))
    F = F[nondominated(F, k)]
    return F[farthest_first(F, np.full(len(F), np.inf), size, [int(F[:, 0].argmin())])]


def simplex(k: int, size: int) -> Floats:
    return even_weights(size, k).copy()


def sphere(k: int, size: int) -> Floats:
    return simplex(k, size) / np.linalg.norm(simplex(k, size), axis=1, keepdims=True)


@functools.cache
def specialised(function: Callable[..., Any], *constants: int) -> Any:
    """A compiled function of x alone."""
    return numba.njit(lambda x: function(x, *constants), nogil=True)

"""Picking points of a front. Every objective is minimised."""

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.pareto.profiles import normalised
from distmoo.space.spacing import farthest_first, way_along


def knee(F: Floats) -> int:
    """The row furthest in front of the plane through the normalised extremes, or behind it if none is in front."""
    F = normalised(F, F)
    # An extreme is nearest to an axis; with two objectives that is where the other is least.
    extremes = F[[np.lexsort((-F[:, j], np.delete(F, j, axis=1).sum(axis=1)))[0] for j in range(F.shape[1])]]
    flat = np.linalg.matrix_rank(extremes, tol=1e-9) < len(extremes)
    ahead = 1 - F @ (np.ones(len(extremes)) if flat else np.linalg.solve(extremes, np.ones(len(extremes))))
    return int(ahead.argmax() if ahead.max() > 1e-9 else ahead.argmin())


def spread(F: Floats, size: int) -> Ints:
    """Rows at even steps along a curve, or else each as far as can be from those before; the extremes first."""
    if size >= len(F):
        return np.arange(len(F))
    F = normalised(F, F)
    chosen = F.argmin(axis=0)
    if F.shape[1] == 2:
        order = np.argsort(F[:, 0], kind="stable")
        way = way_along(F[order], size)
        chosen = order[np.rint(np.interp(np.linspace(0, way[-1], size), way, np.arange(len(F)))).astype(int)]
    return np.sort(farthest_first(F, np.full(len(F), np.inf), size, list(dict.fromkeys(chosen.tolist()))))

"""Picking points of a front. Every objective is minimised."""

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.pareto.profiles import normalised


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
        steps = np.linalg.norm(np.diff(F[order], axis=0, prepend=F[order[:1]]), axis=1)
        way = np.cumsum(
            np.minimum(steps, steps.sum() / size)
        )  # a gap in the front takes no more than one step
        chosen = order[np.rint(np.interp(np.linspace(0, way[-1], size), way, np.arange(len(F)))).astype(int)]
    rows, distances = list(dict.fromkeys(chosen.tolist()))[:size], np.full(len(F), np.inf)
    for turn in range(size):
        rows += [int(distances.argmax())] if turn == len(rows) else []
        distances = np.minimum(distances, np.linalg.norm(F - F[rows[turn]], axis=1))
        distances[rows[turn]] = -1
    return np.sort(rows)

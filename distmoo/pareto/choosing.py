"""Picking points of a front. Every objective is minimised."""

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.pareto.frame import balanced, normalised
from distmoo.pareto.penalties import without_penalties
from distmoo.space.spacing import farthest_first, way_along

_LEAST_BULGE = 0.05  # the rim of a sampled concave surface has points that are a little in front
_CORNER = 0.6
_BY_VOLUME = 0.5  # of a subset; the hypervolume alone neglects the rim of a convex front
_DIRECTIONS = 3000
_BEYOND = 1.1  # the hypervolume's corner


def knee(F: Floats) -> int:
    """The row furthest in front of the plane through the normalised extremes.

    Without a bulge it is, for two objectives, the row furthest behind that plane. With more, the extremes need not span
    a plane at all, so it is the row whose worst objective is least bad.
    """
    k = F.shape[1]
    rows = without_penalties(F)
    rows = rows[balanced(F[rows])]
    F = normalised(F[rows], F[rows])
    # An extreme is nearest to an axis; with two objectives that is where the other is least.
    extremes = F[[np.lexsort((-F[:, j], np.delete(F, j, axis=1).sum(axis=1)))[0] for j in range(k)]]
    flat = np.linalg.matrix_rank(extremes, tol=1e-9) < k
    weights = np.ones(k) if flat else np.linalg.solve(extremes, np.ones(k))
    ahead = 1 - F @ weights
    if k <= 2:
        return int(rows[ahead.argmax() if ahead.max() > 1e-9 else ahead.argmin()])
    foremost = F[ahead.argmax()]
    is_corner = foremost.max() > _CORNER * foremost.sum()  # which has only converged better than its extreme
    has_bulge = not flat and (weights > 0).all() and ahead.max() > _LEAST_BULGE and not is_corner
    return int(rows[ahead.argmax() if has_bulge else F.max(axis=1).argmin()])


def spread(F: Floats, size: int) -> Ints:
    """Rows at even steps along a curve, with its ends. Of a surface, converged rows that span it."""
    if size >= len(F):
        return np.arange(len(F))
    core = balanced(F)
    F = normalised(F, F[core])
    chosen = core[F[core].argmin(axis=0)]
    if F.shape[1] > 2:
        chosen = _most_voluminous(F, size, chosen)
    if F.shape[1] == 2:
        order = np.argsort(F[:, 0], kind="stable")
        way = way_along(F[order], size)
        chosen = order[np.rint(np.interp(np.linspace(0, way[-1], size), way, np.arange(len(F)))).astype(int)]
    return np.sort(farthest_first(F, np.full(len(F), np.inf), size, list(dict.fromkeys(chosen.tolist()))))


def _most_voluminous(F: Floats, size: int, extremes: Ints) -> Ints:
    """Up to `size` rows: half by their gain in hypervolume, and the rest in the widest gaps between converged points.

    A volume is the mean, over rays from the corner, of the kth power of their reach. A point counts as converged if
    it reaches furthest on some ray, or is one of the `extremes`.
    """
    k = F.shape[1]
    rays = abs(np.random.default_rng(0).normal(size=(_DIRECTIONS, k)))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    depths = np.maximum(_BEYOND - F, 0).T.copy()
    candidates = np.union1d([(depths / ray[:, None]).min(axis=0).argmax() for ray in rays], extremes)
    volumes = np.array([(depth / rays).min(axis=1) ** k for depth in depths.T[candidates]])
    covered = np.zeros(len(rays))
    gains = volumes.sum(axis=1)
    chosen: list[int] = []
    while len(chosen) < _BY_VOLUME * size and gains.max() > 0:
        best = int(gains.argmax())
        gains[best] = np.maximum(volumes[best] - covered, 0).sum()  # gains only fall, so the others can wait
        if gains[best] == gains.max() > 0:
            chosen.append(best)
            covered = np.maximum(covered, volumes[best])
            gains[best] = 0
    return candidates[farthest_first(F[candidates], np.full(len(candidates), np.inf), size, chosen)]

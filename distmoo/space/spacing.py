"""Points that are evenly spaced: on a simplex, along a curve, or among given ones."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from distmoo.model.arrays import Floats


@functools.lru_cache(maxsize=16)
def even_weights(count: int, k: int) -> Floats:
    """Any number of convex weights: the largest lattice that fits (Das and Dennis), then the widest gaps."""
    if k == 1:
        return np.ones((count, 1))
    steps = 1
    while math.comb(steps + k, k - 1) <= count:
        steps += 1
    bars = np.array(list(itertools.combinations(range(steps + k - 1), k - 1)))
    weights = ((np.diff(bars, axis=1, prepend=-1, append=steps + k - 1) - 1) / steps)[:count]
    if len(weights) < count:
        from scipy.spatial import cKDTree

        pool = np.random.default_rng(0).dirichlet(np.ones(k), max(20 * (count - len(weights)), 2000))
        extra = farthest_first(pool, cKDTree(weights).query(pool)[0], count - len(weights))
        weights = np.vstack([weights, pool[extra]])
    return weights


def farthest_first(points: Floats, gaps: Floats, count: int, first: Sequence[int] = ()) -> list[int]:
    """The rows `first`, and then each time the one furthest from all that is chosen, `gaps` away at the start."""
    rows = list(first)[:count]
    for turn in range(min(count, len(points))):
        if turn == len(rows):
            rows.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(points - points[rows[turn]], axis=1))
        gaps[rows[turn]] = -1
    return rows


def way_along(curve: Floats, count: int) -> Floats:
    """The length up to each point of a curve. A break counts as no more than one of `count` even steps."""
    steps = np.linalg.norm(np.diff(curve, axis=0, prepend=curve[:1]), axis=1)
    return np.cumsum(np.minimum(steps, steps.sum() / count))

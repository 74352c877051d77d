"""Telling close roots from points that rounding has scattered around one multiple root."""

import numpy as np
from scipy.spatial import KDTree

from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.search import Search

_FURTHEST = 0.02  # of the ranges
# Three runs of four shares of the way. Within a run, a smooth function is straight to rounding.
_SHARES = np.array([0.27, 0.52, 0.71])[:, None] + 1e-4 * np.arange(4)


def without_twins(X: Floats, span: Floats) -> Search[Ints]:
    """The rows to keep. Of two roots with nothing but rounding between them, the earlier stays."""
    kept = np.arange(len(X))
    while len(kept) > 1:
        unit = X[kept] / span
        gaps, nearest = KDTree(unit).query(unit, 2, p=np.inf)
        close = np.flatnonzero(gaps[:, 1] < _FURTHEST)
        pairs = np.unique(np.sort(kept[nearest[close]], axis=1), axis=0)
        if len(pairs) == 0:
            break
        twins = yield from _are_twins(X[pairs[:, 0]], X[pairs[:, 1]])
        if not twins.any():
            break
        kept = np.setdiff1d(kept, pairs[twins, 1])
    return kept


def _are_twins(first: Floats, second: Floats) -> Search[Mask]:
    X = first[:, None] + _SHARES.reshape(-1, 1) * (second - first)[:, None]
    values = (yield X.reshape(-1, first.shape[1])).values.reshape(len(first), *_SHARES.shape, -1)
    rounding = abs(np.diff(values, 3, axis=2)).max(axis=(1, 2))
    return (abs(values).max(axis=(1, 2)) <= 4 * rounding).all(axis=1)

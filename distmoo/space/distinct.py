"""Removing points that nearly repeat others."""

import numpy as np
from scipy.spatial import KDTree

from distmoo.model.arrays import Floats, Ints


def distinct_rows(X: Floats, radius: float, known: Floats | None = None) -> Ints:
    """The rows that are further than `radius`, in some coordinate, from known points and from kept earlier rows."""
    rows = np.sort(np.unique(np.floor(X / radius), axis=0, return_index=True)[1])
    if known is not None and len(known):
        rows = rows[np.isinf(KDTree(known).query(X[rows], p=np.inf, distance_upper_bound=radius)[0])]
    kept = np.ones(len(rows), bool)
    for first, second in sorted(KDTree(X[rows]).query_pairs(radius, p=np.inf)):
        kept[second] &= not kept[first]
    return rows[kept]

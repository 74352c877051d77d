"""Points that lie close together."""

import numpy as np
from scipy.sparse import coo_array, csgraph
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


def clusters(indices: Ints, reach: int) -> Ints:
    """A number from 0 for each cell, which it shares with all cells within `reach` of it along every axis."""
    if len(indices) == 0:
        return np.empty(0, int)
    cells, which = np.unique(indices, axis=0, return_inverse=True)
    pairs = KDTree(cells).query_pairs(reach, p=np.inf, output_type="ndarray")
    touching = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(cells),) * 2)
    return csgraph.connected_components(touching, directed=False)[1][which.ravel()]

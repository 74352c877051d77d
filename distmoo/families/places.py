"""How far apart two designs are, as far as families go."""

import numpy as np
from scipy.spatial.distance import cdist

from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.spec import Spec
from distmoo.space.spacing import farthest_first

_LOOKED_AT = 1500  # points, of which the spread ones are chosen
_FINEST = 1e-3  # in the unit cube: nearer points stand for each other
_DRIFT = 3  # steps of a whole number: how far the other variables may move between two neighbours
_FARTHEST_DRIFT = 0.25  # in the unit cube


class Places:
    """A place is a design in the unit cube, without the variables that are `idle`.

    The designs with the same choices form a *sheet*, and any two sheets are further than `apart`.
    """

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self.idle = np.zeros(spec.n, bool)
        self.apart = 2 * np.sqrt(spec.n)

    def of(self, X: Floats) -> Floats:
        spec = self._spec
        return (X - spec.low) * (np.where(spec.choice, 2 * self.apart, 1 / spec.scale) * ~self.idle)

    def sheets(self, X: Floats) -> Ints:
        parting = self._spec.choice & ~self.idle
        if not parting.any():
            return np.zeros(len(X), np.int64)
        return np.unique(X[:, parting], axis=0, return_inverse=True)[1].ravel()

    def spread(self, X: Floats, count: int) -> Ints:
        """About so many rows that leave no point far from all, and no sheet without one."""
        P = self.of(X)
        rows = np.arange(0, len(X), len(X) // _LOOKED_AT + 1)
        rows = rows[np.unique(np.floor(P[rows] / _FINEST), axis=0, return_index=True)[1]]
        if len(rows) > count:
            rows = rows[farthest_first(P[rows], np.full(len(rows), np.inf), count)]
        return np.union1d(rows, np.unique(self.sheets(X), return_index=True)[1])

    def spanning_tree(self, X: Floats) -> tuple[Ints, Floats]:
        """The pairs of rows that connect each sheet most shortly, and their lengths, the shortest first."""
        P = self.of(X)
        sheets = self.sheets(X)
        parts = np.split(np.argsort(sheets, kind="stable"), np.cumsum(np.bincount(sheets))[:-1])
        links = np.vstack([rows[_prim(P[rows])] for rows in parts])
        lengths = np.linalg.norm(P[links[:, 0]] - P[links[:, 1]], axis=1)
        order = np.argsort(lengths, kind="stable")
        return links[order], lengths[order]

    def are_neighbours(self, A: Floats, B: Floats) -> Mask:
        """Whether no whole number lies between two designs, and the rest differ no more than such a step explains."""
        spec = self._spec
        offsets = abs(self.of(A) - self.of(B))
        steps = np.where(spec.discrete, offsets, 0.0).max(axis=1, initial=0)
        if spec.whole_powers:
            A, B = (np.where(spec.discrete & ~spec.integer, 10**X, X) for X in (A, B))
        is_adjacent = (abs(A - B)[:, spec.discrete & ~self.idle] < 1.5).all(axis=1)
        drift = np.linalg.norm(offsets[:, ~spec.discrete], axis=1)
        return is_adjacent & (drift <= np.minimum(_DRIFT * steps, _FARTHEST_DRIFT))


def _prim(P: Floats) -> Ints:
    """By Prim's algorithm, which on a complete graph is several times as fast as scipy's Kruskal."""
    distances = cdist(P, P)
    links = np.zeros((len(P) - 1, 2), np.int64)
    gaps = np.full(len(P), np.inf)  # from the tree
    nearest = np.zeros(len(P), np.int64)
    row = 0
    for link in links:
        distances[:, row] = gaps[row] = np.inf
        nearest[distances[row] < gaps] = row
        np.minimum(gaps, distances[row], out=gaps)
        row = int(gaps.argmin())
        link[:] = nearest[row], row
    return links

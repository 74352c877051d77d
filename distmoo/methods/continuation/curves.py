"""The pieces of a curve between its solved points, which clip the corners of boxes that hold no such point."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from distmoo.model.arrays import Floats, Ints, Mask

_SHARES = np.linspace(0, 1, 129)[:, None, None]
_NEIGHBOURS = 4
# Cosines between a tangent and the way to a neighbour:
_SMOOTH = 0.85  # a cubic follows the curve
_ONWARD = 0.1  # the neighbour may lie round a sharp bend


class Knots(NamedTuple):
    """Solved points of a curve. Places and tangents are in units of boxes; an end has the tangent 0."""

    Z: Floats
    level: Ints
    places: Floats
    tangents: Floats
    reach: Floats

    def smooth_pieces(self) -> tuple[Ints, Ints]:
        return self._neighbours(_SMOOTH)

    def bent_pieces(self) -> tuple[Ints, Ints]:
        smooth, onward = (
            {(min(pair), max(pair)) for pair in zip(*self._neighbours(cosine), strict=True)}
            for cosine in (_SMOOTH, _ONWARD)
        )
        first, second = np.array(sorted(onward - smooth), int).reshape(-1, 2).T
        return first, second

    def between(self, first: Ints, second: Ints) -> Floats:
        """Close places on the Hermite cubics between these knots, in shape (places, pieces, n)."""
        begins = self.places[first]
        chords = self.places[second] - begins
        bows = []
        for tangents in (_unit(self.tangents[first]), _unit(self.tangents[second])):
            along = np.einsum("ij,ij->i", tangents, chords)[:, None]
            bows.append(np.where(tangents.any(axis=1, keepdims=True), along * tangents - chords, 0.0))
        t = _SHARES
        return begins + t * chords + t * (1 - t) * ((1 - t) * bows[0] - t * bows[1])

    def _neighbours(self, cosine: float) -> tuple[Ints, Ints]:
        """Pairs of each knot and the next one on either side of it."""
        places = self.places
        if len(places) < 2:
            return np.empty(0, int), np.empty(0, int)
        distances, rows = KDTree(places).query(places, np.arange(2, min(_NEIGHBOURS + 1, len(places)) + 1))
        ways = (places[rows] - places[:, None]) / np.maximum(distances, 1e-300)[:, :, None]
        tangents = _unit(self.tangents)
        here = np.einsum("ijk,ik->ij", ways, tangents)
        there = np.einsum("ijk,ijk->ij", ways, tangents[rows])
        is_end: Mask = ~tangents.any(axis=1)
        fits = (distances < self.reach[:, None]) & ((abs(there) > cosine) | is_end[rows])
        sides = np.stack([fits & (here > cosine), fits & (here < -cosine)])
        side, first = np.nonzero(sides.any(axis=2))
        return first, rows[first, sides[side, first].argmax(axis=1)]


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)

"""Which of the pieces that a method has found are families, and which belong together.

A piece is a set of optima that the method knows to be connected, or one end of a descent. It *drains* if lines without
a ridge lead from all of its witnesses to points that dominate them: then descent has only stalled there. Two pieces are
*joined* if the line between their nearest points is level. All is decided anew from the pieces as they are now, so a
mistake on a long line is undone once there are nearer points.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from distmoo.families.gauge import Gauge
from distmoo.families.ridges import Lines, Ridges
from distmoo.local.cube import Cube
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search

TOUCHING = 2e-3  # in the unit cube: optima this near are joined, even across a ridge
_WITNESSES = np.array([0.2, 0.5, 0.8])  # shares of the way along a piece, besides its first point
_SINKS = 2  # dominating pieces that are tried for each witness
_VALUES = 0.3  # the length that a typical change of an objective counts as
_GAPS = 2  # that are reported for each family
_NEIGHBOURS = 5  # other families that each is tried against, once the nearest have been joined
_MIXING = 1e-4  # of all objectives into each, so that a point which is only weakly optimal drains too
NARROWER = 0.6  # what has been parted at one distance can be joined only at less than this share of it
# The chord of a curved valley climbs its side, but far less than a line that runs straight up. A ridge below this share
# of such a climb, and of a typical change, does not part two optima.
_BOW = 1e-3
_SCANNED = 32  # points of a piece, up to which all distances cost less than a tree


class Pieces(NamedTuple):
    """A row for each point."""

    points: Points
    piece: Ints
    doubt: Floats  # how far each objective may be above the optimum's
    curvature: Floats  # of each objective, where a method knows it, and otherwise 0
    is_whole: Mask  # its piece is known to end where it ends, so it need not look for others to join


class Verdict(NamedTuple):
    """All in rows of the pieces."""

    sink: Ints  # for each row, the one that it drains to, or itself
    links: Ints  # pairs that join their pieces
    gaps: Ints  # the nearest pairs from each family that is not whole to those around it


class Sifter:
    def __init__(self, cube: Cube, gauge: Gauge) -> None:
        self._cube = cube
        self._gauge = gauge
        self._ridges = Ridges(cube, gauge)

    def sinks(self, points: Points, margin: Floats, pieces: Pieces, own: Ints) -> Search[Ints]:
        """For each point, a row outside its `own` piece that it drains to with a gain over `margin`, or −1."""
        F = _mixed(pieces.points.F)
        U = self._cube.unit(pieces.points.X)
        tried = np.full((len(points), _SINKS), -1)
        for i, (u, f) in enumerate(zip(self._cube.unit(points.X), _mixed(points.F), strict=True)):
            rows = np.flatnonzero((f >= F).all(axis=1) & (pieces.piece != own[i]))
            rows = rows[(F[rows] < f - margin[i]).any(axis=1)]
            nearest = nearest_of_each(np.linalg.norm(U[rows] - u, axis=1), pieces.piece[rows], _SINKS)
            tried[i, : len(nearest)] = rows[nearest]
        sink = np.full(len(points), -1)
        for targets in tried.T:
            asked = np.flatnonzero((sink < 0) & (targets >= 0))
            lines = yield from self._ridges.between(
                points[asked], pieces.points[targets[asked]], margin[asked], closely=True
            )
            sink[asked] = np.where(lines.ridge > 0, -1, targets[asked])
        return sink

    def sift(self, pieces: Pieces, links: Ints, parted: Ints) -> Search[Verdict]:
        """`links` are pairs of rows that are known to be joined, and `parted` pairs have no optimum between them."""
        _, piece, sizes = np.unique(pieces.piece, return_inverse=True, return_counts=True)
        pieces = pieces._replace(piece=piece)
        witnesses = _witnesses(pieces, sizes)
        sink = yield from self._drained(pieces, witnesses)
        kept = np.flatnonzero(sink == np.arange(len(sink)))
        places = places_of(self._cube.unit(pieces.points.X[kept]), pieces.points.F[kept])
        links = links[np.isin(links, kept).all(axis=1)]
        family = connected(len(sizes), piece[links])[piece]
        parted_at = self._lengths(pieces, parted)

        def pairs_within(count: int) -> Ints:
            return kept[nearest_pairs(places, family[kept], pieces.is_whole[kept], count)]

        for count in (1, _NEIGHBOURS):
            has_joined = True
            while has_joined:
                pairs = np.unique(np.sort(pairs_within(count)), axis=0)
                pairs = pairs[(yield from self._are_joined(pieces, witnesses, pairs))]
                joined = _join(family, pairs, self._lengths(pieces, pairs), parted, parted_at)
                links = np.vstack([links, pairs[joined]])
                has_joined = len(joined) > 0
        return Verdict(sink, links, pairs_within(_GAPS))

    def _lengths(self, pieces: Pieces, pairs: Ints) -> Floats:
        U = self._cube.unit(pieces.points.X[pairs])
        return np.linalg.norm(U[:, 0] - U[:, 1], axis=1)

    def _spills(self, pieces: Pieces, rows: Ints) -> Search[Ints]:
        """The sinks of these rows. A lone point gives way to any better one, and a piece only beyond the error."""
        is_lone = np.bincount(pieces.piece)[pieces.piece[rows], None] == 1
        margin = np.where(is_lone, 0.0, self._gauge.error) + pieces.doubt[rows]
        return self.sinks(pieces.points[rows], margin, pieces, pieces.piece[rows])

    def _drained(self, pieces: Pieces, witnesses: Ints) -> Search[Ints]:
        draining = np.arange(len(witnesses))
        for column in witnesses.T:
            sinks = yield from self._spills(pieces, column[draining])
            draining = draining[sinks >= 0]
            sinks = sinks[sinks >= 0]
        target = np.full(len(witnesses), -1)
        for piece, row in zip(draining.tolist(), sinks.tolist(), strict=True):
            last = row
            while target[pieces.piece[last]] >= 0:
                last = target[pieces.piece[last]]
            if pieces.piece[last] != piece:  # of two that drain into each other, one stays
                target[piece] = row
        return np.where(target[pieces.piece] < 0, np.arange(len(pieces.piece)), target[pieces.piece])

    def _are_joined(self, pieces: Pieces, witnesses: Ints, pairs: Ints) -> Search[Mask]:
        is_joined = self._lengths(pieces, pairs) < TOUCHING
        asked = np.flatnonzero(~is_joined)
        lines = yield from self.lines(pieces, *pairs[asked].T)
        asked = asked[lines.ridge == 0]
        is_level = lines.is_level[lines.ridge == 0]
        is_joined[asked] = True
        # The last point before a fold spills downhill. That is no link, if the rest of its piece lies behind a ridge.
        gains = np.diff(pieces.points.F[pairs[asked]], axis=1)[:, 0]
        doubt = pieces.doubt[pairs[asked]].sum(axis=1) + self._gauge.error
        is_unequal = ((gains >= 0).all(axis=1) | (gains <= 0).all(axis=1)) & (abs(gains) > doubt).any(axis=1)
        has_lone_end = np.bincount(pieces.piece)[pieces.piece[pairs[asked]]].min(axis=1) == 1
        is_joined[asked[is_unequal & has_lone_end]] = False  # which has no rest to tell
        for here, there in (pairs[asked].T, pairs[asked].T[::-1]):
            doubted = np.flatnonzero(~is_level | ((yield from self._spills(pieces, here)) >= 0))
            for column in witnesses[pieces.piece[here[doubted]]].T:
                lines = yield from self.lines(pieces, column, there[doubted], closely=True)
                is_joined[asked[doubted[lines.ridge > 0]]] = False
        return is_joined

    def lines(self, pieces: Pieces, starts: Ints, ends: Ints, closely: bool = False) -> Search[Lines]:
        """Between rows of the pieces."""
        squares = self._lengths(pieces, np.column_stack([starts, ends]))[:, None] ** 2
        bow = _BOW * np.minimum(np.minimum(pieces.curvature[starts], pieces.curvature[ends]) * squares, 1)
        doubt = pieces.doubt[starts] + pieces.doubt[ends] + bow
        return self._ridges.between(pieces.points[starts], pieces.points[ends], doubt, closely)


def places_of(U: Floats, F: Floats) -> Floats:
    """In which optima are near if their values are alike too. A trade-off along a line would hide its ridge."""
    return np.hstack([U, _VALUES * F])


def dominated_by_any(F: Floats, rivals: Ints) -> Mask:
    """Whether one of its own row of rivals dominates each point."""
    theirs = F[rivals]
    return np.any((F[:, None] >= theirs).all(axis=2) & (F[:, None] > theirs).any(axis=2), axis=1)


def connected(count: int, links: Ints) -> Ints:
    """The connected part of each of so many nodes, numbered in the order of their first nodes."""
    graph = coo_array((np.ones(len(links), bool), links.T), shape=(count, count))
    return csgraph.connected_components(graph, directed=False)[1]


def _join(family: Ints, pairs: Ints, lengths: Floats, parted: Ints, parted_at: Floats) -> list[int]:
    """Give the two families of each pair one label, the nearest first, and return the pairs that did so."""
    joined = []
    for i in np.argsort(lengths, kind="stable").tolist():
        a, b = np.sort(family[pairs[i]])
        is_across = (np.sort(family[parted]) == [a, b]).all(axis=1)
        if a != b and (lengths[i] < NARROWER * parted_at[is_across]).all():
            family[family == b] = a
            joined.append(i)
    return joined


def _mixed(F: Floats) -> Floats:
    return F + _MIXING * F.sum(axis=1, keepdims=True)


def _witnesses(pieces: Pieces, sizes: Ints) -> Ints:
    """A few rows for each piece. Its first stays the same as it grows, so that no line is probed twice."""
    F = pieces.points.F
    along = np.lexsort([F[:, 0], pieces.piece])
    places = (np.cumsum(sizes) - sizes)[:, None] + (_WITNESSES * sizes[:, None]).astype(np.int64)
    return np.column_stack([np.unique(pieces.piece, return_index=True)[1], along[places]])


def nearest_of_each(distances: Floats, label: Ints, count: int) -> list[int]:
    """The nearest row of each of the nearest labels."""
    distances = distances.copy()
    found: list[int] = []
    while len(found) < count and len(distances) and distances[row := int(distances.argmin())] < np.inf:
        found.append(row)
        distances[label == label[row]] = np.inf
    return found


def nearest_pairs(U: Floats, family: Ints, is_whole: Mask, count: int) -> Ints:
    """From each family without a whole piece to its `count` nearest others."""
    pairs = []
    for label in np.setdiff1d(family, family[is_whole]).tolist():
        own = np.flatnonzero(family == label)
        others = np.flatnonzero(family != label)
        if len(own) <= _SCANNED:
            table = cdist(U[own], U[others])
            distances, nearest = table.min(axis=0), table.argmin(axis=0)
        else:
            distances, nearest = KDTree(U[own]).query(U[others])
        pairs += [(own[nearest[i]], others[i]) for i in nearest_of_each(distances, family[others], count)]
    return np.array(pairs, np.int64).reshape(-1, 2)

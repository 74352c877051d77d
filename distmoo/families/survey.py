"""Families among scattered good points: those of the front, and the ends of descents.

The points are linked by their shortest spanning tree. A short link joins its ends, and a long one is tested for a
ridge. Only a call can show one, so a convex problem has one family however few calls are spared.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from distmoo.families.links import Doubts, Evidence, Line, Link, rows_of
from distmoo.families.places import Places
from distmoo.families.sifting import connected, nearest_pairs
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.spec import Spec

# Lengths are in the unit cube.
_OUTLYING = 3  # times the median link between points of the front: a longer one stands out
_SHORT = (0.02, 0.1)  # up to the first every link is short, and up to the second one that does not stand out
_BESIDE_AN_OPTIMUM = 0.04  # a longer link stands out, since the front's spacing says little of a lone point

_SHIFTED = 0.2  # of its length: a line tells nothing more once no point is this near to one of its ends
_NEIGHBOURS = 2  # other families that each is tested against
_FEW = 3  # points, which cannot leave their family unconfirmed unless one is an optimum


class Chart(NamedTuple):
    """The families at one moment. The first four have a row for each point."""

    points: Points
    places: Floats
    family: Ints
    is_solved: Mask  # a descent has converged there
    urgent: Doubts
    minor: Doubts
    is_confirmed: Mask  # for each family: it has a point that is optimal, and no urgent doubt


class Survey:
    """The optima that have been found, and the lines that have been tested. `changes` counts what is new."""

    def __init__(self, spec: Spec) -> None:
        self.places = Places(spec)
        self.changes = 0
        self._lines: list[Line] = []
        self._optima: dict[bytes, tuple[Points, bool]] = {}

    def __len__(self) -> int:
        return len(self._optima)

    @property
    def size(self) -> int:
        return len(self._optima) + len(self._lines)

    def add(self, point: Points, is_solved: bool) -> None:
        self._optima[point.X.tobytes()] = point, is_solved
        self.changes += 1

    def drop(self, point: Points) -> bool:
        """It has turned out to be no optimum. Tells whether it was listed as one."""
        self.changes += 1
        return self._optima.pop(point.X.tobytes(), None) is not None

    def record(self, line: Line) -> None:
        if line not in self._lines:
            self._lines.append(line)
        self.changes += 1

    def chart(self, leading: Points) -> Chart:
        """Of the optima, and of some hundred points on the front or close to it."""
        points = Points.join([leading, *(point for point, _ in self._optima.values())])
        is_solved = np.array([False] * len(leading) + [is_solved for _, is_solved in self._optima.values()])
        P = self.places.of(points.X)
        tree, lengths = self.places.spanning_tree(points.X)
        is_on_front = (tree < len(leading)).all(axis=1)
        outlying = _OUTLYING * np.median(lengths[is_on_front]) if is_on_front.any() else 0.0
        longest = np.where(is_on_front, _SHORT[1], _BESIDE_AN_OPTIMUM)
        is_short = lengths <= np.clip(outlying, _SHORT[0], longest)
        is_short |= self.places.are_neighbours(*points.X[tree.T])
        evidence = Evidence(self._tested_links(P))
        part = connected(len(P), np.vstack([tree[is_short], rows_of(evidence.opened)]))
        long = evidence.links(P, tree[part[tree[:, 0]] != part[tree[:, 1]]], part)
        family = _joined(part, rows_of(long), rows_of(evidence.walls))

        # Two stretches of one family may have another between them, so the tree alone does not settle them.
        around = evidence.links(P, _neighbouring(P, points.F, family), family)
        around = [link for link in around if link.length < self.places.apart]
        usual = [link for link in long[::-1] if link.second < len(leading) and link.length <= outlying]
        urgent, minor = evidence.doubts(long[::-1] + around, usual, is_solved)

        is_weighty = (np.bincount(part, 1 + _FEW * is_solved) > _FEW)[part]
        doubted = rows_of(urgent.to_test + urgent.to_bridge)
        is_confirmed = np.bincount(family, is_solved) > 0
        is_confirmed[family[doubted[is_weighty[doubted].all(axis=1)]]] = False
        return Chart(points, P, family, is_solved, urgent, minor, is_confirmed)

    def _tested_links(self, P: Floats) -> list[Link]:
        """The lines that still have points near both ends, the longest first."""
        if not self._lines:
            return []
        ends = self.places.of(np.array([line.ends.X for line in self._lines]))
        lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        distances, rows = KDTree(P).query(ends)
        is_current = (distances.max(axis=1) <= _SHIFTED * lengths) & (lengths < self.places.apart)
        current = np.flatnonzero(is_current)
        return [
            Link(int(rows[i, 0]), int(rows[i, 1]), lengths[i], self._lines[i])
            for i in current[np.argsort(-lengths[current])]
        ]


def _neighbouring(P: Floats, F: Floats, family: Ints) -> Ints:
    """The nearest rows of each family and of a few others: the nearest, and the one that best continues it."""
    if not family.any():
        return np.empty((0, 2), np.int64)
    firsts = np.unique(family, return_index=True)[1][family]
    along = (F - F.mean(axis=1, keepdims=True))[:, 1:]
    # Less the way that families run as the objectives change, two stretches of one come to coincide.
    across = P - along @ np.linalg.lstsq(along - along[firsts], P - P[firsts])[0]
    is_whole = np.zeros(len(P), bool)
    pairs = nearest_pairs(P, family, is_whole, _NEIGHBOURS), nearest_pairs(across, family, is_whole, 1)
    return np.unique(np.sort(np.vstack(pairs)), axis=0)


def _joined(part: Ints, links: Ints, walls: Ints) -> Ints:
    """The family of each point. Each long link in turn joins its two sides, unless a wall lies between them."""
    family = part.copy()
    for link in links:
        sides = np.sort(family[link])
        if not (np.sort(family[walls]) == sides).all(axis=1).any():
            family[family == sides[1]] = sides[0]
    return np.unique(family, return_inverse=True)[1]

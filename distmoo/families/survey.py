"""Families among scattered good points: those of the front, and the ends of descents.

The points are linked by their shortest spanning tree. A short link joins its ends, and a long one is tested for a
ridge. Only a call can show one, so a convex problem has one family however few calls are spared.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from distmoo.families.places import Places
from distmoo.families.sifting import NARROWER, connected, nearest_pairs
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.spec import Spec

# Lengths are in the unit cube.
_OUTLYING = 3  # times the median link between points of the front: a longer one stands out
_SHORT = (0.02, 0.1)  # up to the first every link is short, and up to the second one that does not stand out
_BESIDE_AN_OPTIMUM = 0.04  # a longer link stands out, since the front's spacing says little of a lone point

_SHIFTED = 0.2  # of its length: a line tells nothing more once no point is this near to one of its ends
_NEIGHBOURS = 2  # other families that each is tested against
_BOW = 0.15  # a lower steepness is taken for the chord of one curved family, until a descent has looked
_PLAINLY_STEEP = 0.25  # with a higher one, that descent can wait
_ALIKE = (
    0.6  # a test can wait if its link is shorter than this share of an open line, and of all with a ridge
)
_FAR_APART = 0.1  # but not that of two optima at this distance
# Of the long links that do not stand out, so many are urgent: more for each ridge, and one less for each open line.
_ON_TRIAL = (6, 3)
_FEW = 3  # points, which cannot leave their family unconfirmed unless one is an optimum


@dataclass(eq=False)
class Line:
    """A straight line that has been tested."""

    ends: Points
    ridge: float  # its height; 0 where the line is open
    steepness: float  # that height, over the rise at half the line's length to its side
    is_bridged: bool = False  # a descent from its middle has looked for a way around the ridge

    @property
    def parts(self) -> bool:
        return self.ridge > 0 and (self.is_bridged or self.steepness >= _BOW)


class Link(NamedTuple):
    """Two rows of a chart."""

    first: int
    second: int
    length: float
    line: Line | None = None  # that has been tested between them, or near by


class Doubts(NamedTuple):
    to_test: list[Link]
    to_bridge: list[Link]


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

    def drop(self, point: Points) -> None:
        """It has turned out to be no optimum."""
        self._optima.pop(point.X.tobytes(), None)
        self.changes += 1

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
        tested = self._tested_links(P)
        opened = [link for link in tested if link.line and link.line.ridge == 0]
        ridged = [link for link in tested if link.line and link.line.ridge > 0]
        part = connected(len(P), np.vstack([tree[is_short], _rows(opened)]))

        # A long link joins until a ridge has parted its two sides.
        long = _links(P, tree[part[tree[:, 0]] != part[tree[:, 1]]], part, ridged)
        walls = _rows(link for link in ridged if link.line and link.line.parts)
        family = part.copy()
        for link in long:
            sides = np.sort(family[[link.first, link.second]])
            if not (np.sort(family[walls]) == sides).all(axis=1).any():
                family[family == sides[1]] = sides[0]
        family = np.unique(family, return_inverse=True)[1]

        # Two stretches of one family may have another between them, so the tree alone does not settle them.
        pairs = _neighbouring(P, points.F, family)
        around = [link for link in _links(P, pairs, family, ridged) if link.length < self.places.apart]
        telling = min([max((link.length for link in opened), default=0), *(link.length for link in ridged)])
        usual = [
            link
            for link in long
            if not link.line and max(link[:2]) < len(leading) and link.length <= outlying
        ]
        on_trial = max(_ON_TRIAL[0] + _ON_TRIAL[1] * len(ridged) - len(opened), 0)
        can_wait = set(usual[::-1][on_trial:])
        urgent, minor = _doubts(long[::-1] + around, _ALIKE * telling, is_solved, can_wait)

        is_weighty = (np.bincount(part, 1 + _FEW * is_solved) > _FEW)[part]
        doubted = _rows(urgent.to_test + urgent.to_bridge)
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
        current = np.flatnonzero(
            (distances.max(axis=1) <= _SHIFTED * lengths) & (lengths < self.places.apart)
        )
        return [
            Link(int(rows[i, 0]), int(rows[i, 1]), lengths[i], self._lines[i])
            for i in current[np.argsort(-lengths[current])]
        ]


def _neighbouring(P: Floats, F: Floats, family: Ints) -> Ints:
    """The nearest rows of each family and of a few others: the nearest, and the one that best continues it."""
    firsts = np.unique(family, return_index=True)[1][family]
    along = (F - F.mean(axis=1, keepdims=True))[:, 1:]
    # Less the way that families run as the objectives change, two stretches of one come to coincide.
    across = P - along @ np.linalg.lstsq(along - along[firsts], P - P[firsts])[0]
    is_whole = np.zeros(len(P), bool)
    pairs = nearest_pairs(P, family, is_whole, _NEIGHBOURS), nearest_pairs(across, family, is_whole, 1)
    return np.unique(np.sort(np.vstack(pairs)), axis=0)


def _links(P: Floats, pairs: Ints, part: Ints, ridged: list[Link]) -> list[Link]:
    """Each pair gets the shortest line with a ridge between its two parts, unless that is much longer."""
    shortest = {frozenset(part[[link.first, link.second]].tolist()): link for link in ridged}
    links = []
    for pair in np.sort(pairs).tolist():
        length = float(np.linalg.norm(P[pair[0]] - P[pair[1]]))
        across = shortest.get(frozenset(part[pair].tolist()))
        links.append(
            Link(
                pair[0],
                pair[1],
                length,
                across.line if across and length >= NARROWER * across.length else None,
            )
        )
    return links


def _doubts(
    links: list[Link], least_urgent: float, is_solved: Mask, can_wait: set[Link]
) -> tuple[Doubts, Doubts]:
    urgent, minor = Doubts([], []), Doubts([], [])
    for link in dict.fromkeys(links):
        if link.line is None:
            are_optima = is_solved[link.first] and is_solved[link.second]
            is_urgent = link.length > (min(least_urgent, _FAR_APART) if are_optima else least_urgent)
            (urgent if is_urgent and link not in can_wait else minor).to_test.append(link)
        elif not link.line.is_bridged:
            (urgent if link.line.steepness < _PLAINLY_STEEP else minor).to_bridge.append(link)
    return urgent, minor


def _rows(links: Iterable[Link]) -> Ints:
    return np.array([link[:2] for link in links], np.int64).reshape(-1, 2)

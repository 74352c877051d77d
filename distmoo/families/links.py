"""The links between a chart's points, the lines that have been tested along them, and the doubts that are left."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distmoo.families.sifting import NARROWER
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points

_BOW = 0.15  # a lower steepness is taken for the chord of one curved family, until a descent has looked
_PLAINLY_STEEP = 0.25  # with a higher one, that descent can wait
# A test can wait if its link is shorter than this share of an open line, and of all lines with a ridge.
_ALIKE = 0.6
_FAR_APART = 0.1  # in the unit cube: but not that of two optima at this distance
# Of the links that are usual for the front, so many are urgent: more for each ridge, and one less for each open line.
_ON_TRIAL = (6, 3)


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


class Evidence:
    """What the tested lines say. They come as links, the longest first."""

    def __init__(self, tested: list[Link]) -> None:
        self.opened = [link for link in tested if link.line and link.line.ridge == 0]
        self.ridged = [link for link in tested if link.line and link.line.ridge > 0]
        self.walls = [link for link in tested if link.line and link.line.parts]

    def links(self, places: Floats, pairs: Ints, part: Ints) -> list[Link]:
        """Each pair gets the shortest line with a ridge between its two parts, unless that is much longer."""
        shortest = {frozenset(part[[link.first, link.second]].tolist()): link for link in self.ridged}
        links = []
        for first, second in np.sort(pairs).tolist():
            length = float(np.linalg.norm(places[first] - places[second]))
            across = shortest.get(frozenset(part[[first, second]].tolist()))
            line = across.line if across and length >= NARROWER * across.length else None
            links.append(Link(first, second, length, line))
        return links

    def doubts(self, links: list[Link], usual: list[Link], is_solved: Mask) -> tuple[Doubts, Doubts]:
        """The urgent ones among these links, and the rest. The `usual` ones come with the longest first."""
        longest_open = max((link.length for link in self.opened), default=0)
        alike = _ALIKE * min([longest_open, *(link.length for link in self.ridged)])
        on_trial = max(_ON_TRIAL[0] + _ON_TRIAL[1] * len(self.ridged) - len(self.opened), 0)
        can_wait = set([link for link in usual if not link.line][on_trial:])
        urgent, minor = Doubts([], []), Doubts([], [])
        for link in dict.fromkeys(links):
            if link.line is None:
                are_optima = is_solved[link.first] and is_solved[link.second]
                is_long = link.length > (min(alike, _FAR_APART) if are_optima else alike)
                (urgent if is_long and link not in can_wait else minor).to_test.append(link)
            elif not link.line.is_bridged:
                (urgent if link.line.steepness < _PLAINLY_STEEP else minor).to_bridge.append(link)
        return urgent, minor


def rows_of(links: Iterable[Link]) -> Ints:
    return np.array([link[:2] for link in links], np.int64).reshape(-1, 2)

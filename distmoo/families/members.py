"""The cells that make up families on a grid, and the designs that test their tolerance."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distmoo.families.found import order_along
from distmoo.families.grouping import Grouping
from distmoo.families.measures import Estimates, behind_own_front, evenly, first_rows
from distmoo.families.screening import Candidates
from distmoo.model.arrays import Floats, Ints, Mask

TOLERANCE = 0.01  # of each variable's range
_DESIGNS = 9  # along each family; more give a steadier median, and take longer
_MOST_CORNERS = 32  # of a design's tolerance box; where it has more, so many are drawn
_MODEL_REACH = 1.1  # cells; up to here a member's own model serves, and beyond it that of the nearest cell


class MemberCells(NamedTuple):
    """As in `Candidates`. `leader` is the index of the first member of each one's family."""

    indices: Ints
    leader: Ints
    shift: Floats
    values: Floats
    estimate: Floats
    doubt: Floats
    in_zigzag: Mask

    @staticmethod
    def among(candidates: Candidates, grouping: Grouping) -> "MemberCells":
        chosen = candidates.rows(grouping.member)
        leader = candidates.indices[grouping.leader[grouping.member]]
        shared = {name: getattr(chosen, name) for name in MemberCells._fields if name != "leader"}
        return MemberCells(leader=leader, **shared)

    @staticmethod
    def join(parts: Sequence["MemberCells"]) -> "MemberCells":
        return MemberCells(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def may_be_noise(self) -> bool:
        """Whether there are several families, and the values zigzag around some member."""
        return bool(self.in_zigzag.any() and (self.leader != self.leader[0]).any())

    def in_order(self) -> tuple["MemberCells", Estimates]:
        """By family and then along it, however the members came. Families count in the order of their leaders."""
        rows = np.lexsort([*self.indices.T[::-1], *self.leader.T[::-1]])
        family = np.cumsum(np.diff(self.leader[rows], axis=0, prepend=-1).any(axis=1)) - 1
        rows = rows[order_along(self.estimate[rows], family)]
        ordered = MemberCells(*(column[rows] for column in self))
        return ordered, Estimates(ordered.estimate, ordered.doubt, family)


class Perturbations(NamedTuple):
    """Designs along each family, with every variable off by its tolerance: a row for each corner of each."""

    indices: Ints  # of the cell whose model gives the values
    shift: Floats
    family: Ints  # of each design

    @staticmethod
    def around(members: MemberCells, estimates: Estimates, shape: Ints, tolerance: Floats) -> "Perturbations":
        """`tolerance` is in cells."""
        n = len(shape)
        rows = evenly(estimates.first, len(estimates.F), (np.arange(_DESIGNS) + 0.5) / _DESIGNS)
        if 2**n <= _MOST_CORNERS:
            corners = np.array(list(itertools.product((-1, 1), repeat=n)))
        else:
            corners = np.random.default_rng(0).choice([-1, 1], (_MOST_CORNERS, n))
        home = members.indices[rows, None]
        places = np.clip(home + members.shift[rows, None] + corners * tolerance, 0, shape - 1)
        within_reach = (abs(places - home) <= _MODEL_REACH).all(axis=2, keepdims=True)
        index = np.where(within_reach, home, np.rint(places)).astype(np.int64)
        return Perturbations(index.reshape(-1, n), (places - index).reshape(-1, n), estimates.family[rows])

    def losses(self, F: Floats, estimates: Estimates, extent: Floats) -> Floats:
        """For each family, the median over its designs of the worst corner. F is NaN where one is not feasible."""
        corners = len(F) // len(self.family)
        known = ~np.isnan(F).any(axis=1)
        behind = np.full(len(F), np.nan)
        behind[known] = behind_own_front(estimates, extent, F[known], self.family.repeat(corners)[known])
        worst = np.fmax.reduce(behind.reshape(-1, corners), axis=1)
        first = first_rows(self.family)
        counts = np.add.reduceat(~np.isnan(worst), first)
        return worst[np.lexsort([worst, self.family])][first + counts // 2]

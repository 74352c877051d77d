"""The points that hold up a front's hypervolume, and what new points add to it.

A volume is the mean, over rays from a corner behind the front, of the kth power of their reach.
"""

from dataclasses import replace

import numpy as np

from distmoo.kernels import kernel_of
from distmoo.model.arrays import Floats, Ints
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.pareto.dominance import nondominated
from distmoo.pareto.frame import Frame, balanced, lacks_extent

_RAYS = 600
_CORNER = 1.1
_SHORTEST = 1e-4  # a frame's length, below which differences would drown in rounding


class Leaders:
    """The `points` that reach furthest on some ray, and the front's ends. While none is feasible, the nearest one."""

    def __init__(self, spec: Spec, rng: np.random.Generator) -> None:
        rays = abs(rng.normal(size=(spec.k, _RAYS if spec.k > 1 else 1))) + 1e-9
        self._reciprocals = np.linalg.norm(rays, axis=0) / rays
        self._ranges = spec.scale
        self.points = Points.empty(spec)
        self.frame = Frame(np.zeros(spec.k), np.ones(spec.k))

    @property
    def are_feasible(self) -> bool:
        return bool(self.points.feasible.any())

    def add(self, new: Points, members: Points) -> tuple[float, Points]:
        """The share of the volume that is owed to the new points, and those of them that lead.

        `members` of a population lend the front an extent while it has none.
        """
        if not (self.are_feasible or new.feasible.any()):
            return self._add_infeasible(new[new.valid])
        old = self.points[self.points.feasible]
        both = Points.join([old, new[new.feasible]])
        front = np.sort(nondominated(both.F, both.k))
        core = front[balanced(both.F[front])]
        self._reframe(
            both[core], members[members.feasible if members.feasible.mean() > 0.5 else members.valid]
        )
        candidates = np.union1d(np.arange(len(old)), front)
        depths = _CORNER - self.frame.normalised(both.F[candidates])
        before, after, holders = _reaches(depths, self._reciprocals, len(old))
        rows = np.union1d(candidates[holders], core[both.F[core].argmin(axis=0)])
        self.points = both[rows]
        return 1 - (before**both.k).sum() / (after**both.k).sum(), both[rows[rows >= len(old)]]

    def neighbours(self, count: int) -> Ints:
        """For each leader, itself and then the nearest others in objective space; up to `count` in all."""
        from scipy.spatial import cKDTree

        F = self.frame.normalised(self.points.F)
        return cKDTree(F).query(F, min(len(F), count))[1]

    def _add_infeasible(self, new: Points) -> tuple[float, Points]:
        least = self.points.violation.min(initial=np.inf)
        if new.violation.min(initial=np.inf) >= least:
            return 0.0, new[:0]
        self.points = new[[new.violation.argmin()]]
        return 1 - self.points.violation[0] / least, self.points

    def _reframe(self, front: Points, others: Points) -> None:
        length = np.ptp(front.X / self._ranges, axis=0).max()
        if len(others) and lacks_extent(front.F):
            length = max(length, np.median(abs((others.X - front.X[0]) / self._ranges).max(axis=1)))
        self.frame = replace(Frame.around(front.F, others.F), length=max(length, _SHORTEST))


def _reaches(depths: Floats, reciprocals: Floats, first_new: int) -> tuple[Floats, Floats, Ints]:
    """Each ray's reach among the old rows, that among all, and the row that has it."""
    count = reciprocals.shape[1]
    before = np.zeros(count)
    furthest = np.zeros(count)
    holders = np.zeros(count, np.int64)
    _extend_reaches(depths, reciprocals, first_new, before, furthest, holders, np.empty(count))
    return before, furthest, holders


@kernel_of(steps=lambda depths, reciprocals, *_: len(depths) * reciprocals.size)
def _extend_reaches(
    depths: Floats,
    reciprocals: Floats,
    first_new: int,
    before: Floats,
    furthest: Floats,
    holders: Ints,
    reach: Floats,
) -> None:
    k, count = reciprocals.shape
    for row in range(len(depths)):
        for ray in range(count):
            reach[ray] = depths[row, 0] * reciprocals[0, ray]
        for j in range(1, k):
            for ray in range(count):
                reach[ray] = min(reach[ray], depths[row, j] * reciprocals[j, ray])
        for ray in range(count):
            if reach[ray] > furthest[ray]:
                furthest[ray] = reach[ray]
                holders[ray] = row
        for ray in range(count if row == first_new - 1 else 0):
            before[ray] = furthest[ray]

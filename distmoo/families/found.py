"""Families as a method hands them in, whichever way it found them."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from distmoo.families.measures import Estimates, JointFront, first_rows, lone_gaps
from distmoo.model.arrays import Floats, Ints, Mask

FAR = 0.25  # of a variable's range: without basins, a point that is further from every family has none
_MOST_BLUR = 0.025  # of a typical gap, however roughly it is known


@dataclass(frozen=True)
class FoundFamilies:
    """Evaluated points along each family, sorted by family and then along it.

    A family keeps the number that it was found under. Only `ranking` says where it stands in the result.
    """

    X: Floats
    values: Floats  # minimised
    estimates: Estimates
    widths: Floats  # of the cells or boxes that resolved them
    basin_share: Floats
    tolerance_loss: Floats
    # The family that each of any points belongs to, given the nearest one; -1 for none.
    assign: Callable[[Floats, "FoundFamilies"], Ints]
    confirmed: Mask | bool = True  # each has been shown to be optimal, and apart from the others
    sampled: bool = False  # the basins come from scattered starts, and so need not be all there are

    @property
    def count(self) -> int:
        return len(self.basin_share)

    def nearest(self, X: Floats, reach: Floats | float = np.inf) -> Ints:
        """The family of the nearest point, or -1 beyond `reach`."""
        return nearest_family(X, self.X, self.estimates.family, self.widths, reach)

    def ranking(self, front: Floats) -> "Ranking":
        """Those on the front first, then by typical gap, and then by the size of the basin."""
        # If all designs descend to these families, one of them has the front.
        complete = not self.sampled and np.nansum(self.basin_share) > 1 - 1e-9
        gaps = (
            lone_gaps(self.estimates, front, complete)
            if self.count == 1
            else JointFront(self.estimates, front).gaps()
        )
        gap, likely, typical, blur = map(_rounded, gaps)
        if complete:
            typical[typical == gap.min()] = 0.0
            gap[gap == gap.min()] = 0.0
        keys = [gap > 0, _levels(typical, blur), likely * (typical == 0), -np.nan_to_num(self.basin_share)]
        return Ranking(np.lexsort(keys[::-1]), gap, typical, front)

    def inheriting(self, earlier: "FoundFamilies") -> tuple["FoundFamilies", Ints]:
        """These families with the basins of those that they refine, and the successor of each of those, or -1."""
        rows, distances = _nearest_rows(earlier.X, self.X, np.maximum(self.widths, earlier.widths))
        closest = np.lexsort([distances, earlier.estimates.family])[earlier.estimates.first]
        near = distances[closest] <= 1.5 * np.sqrt(self.X.shape[1])
        successor = np.where(near, self.estimates.family[rows[closest]], -1)
        heirs = np.bincount(successor[near], minlength=self.count)
        share = np.bincount(successor[near], earlier.basin_share[near], self.count)
        loss = np.full(self.count, np.nan)
        np.fmax.at(loss, successor[near], earlier.tolerance_loss[near])
        inherited = dataclasses.replace(self, basin_share=np.where(heirs, share, np.nan), tolerance_loss=loss)
        return inherited, successor


@dataclass(frozen=True)
class Ranking:
    order: Ints  # the families, best first
    gap: Floats  # these two are by their numbers
    typical_gap: Floats
    front: Floats  # the evaluated front that they were measured against

    def places(self, family: Ints) -> Ints:
        """The place of each of these families; -1 stays."""
        kind = np.int16 if len(self.order) < 2**15 else np.int32
        return np.append(np.argsort(self.order), -1).astype(kind)[family]


def nearest_family(
    X: Floats, members: Floats, family: Ints, widths: Floats, reach: Floats | float = np.inf
) -> Ints:
    """For each point, the family of the nearest member; -1 if that is further than `reach` along some variable."""
    rows = _nearest_rows(X, members, widths)[0]
    return np.where((abs(X - members[rows]) > reach).any(axis=1), -1, family[rows])


def _nearest_rows(X: Floats, members: Floats, widths: Floats) -> tuple[Ints, Floats]:
    """And their distances, in widths."""
    scale = np.where(widths > 0, widths, 1.0)
    # Rounded, so that which of two equally near points wins does not depend on the units.
    tree = KDTree(np.round((members - members[0]) / scale, 6))
    distances, rows = tree.query(np.round((X - members[0]) / scale, 6))
    return rows, distances


def order_along(F: Floats, family: Ints) -> Ints:
    """Rows by family, and then from the first objective's best end to the others'. Ties keep their order."""
    by_family = np.argsort(family, kind="stable")
    F = F[by_family]
    family = family[by_family]
    first = first_rows(family)
    origin = np.minimum.reduceat(F, first)
    extent = np.maximum.reduceat(F, first) - origin
    extent[extent <= 1e-13 * abs(origin)] = np.inf
    shares = (F - origin[family]) / extent[family]
    progress = shares[:, 0] - shares[:, -1]
    return by_family[np.lexsort([np.round(progress, 6), family])]


def _levels(typical: Floats, blur: Floats) -> Floats:
    """Gaps that are within their blur of a lower one take its level, so that equal families tie however sampled."""
    blur = np.minimum(blur, _MOST_BLUR * typical)
    levels = typical.copy()
    level = reach = -np.inf
    for row in np.lexsort([-blur, typical]).tolist():
        if typical[row] - blur[row] > reach:
            level, reach = typical[row], typical[row] + blur[row]
        levels[row] = level
    return levels


def _rounded(gap: Floats) -> Floats:
    """To five digits, so that equal gaps tie whatever the rounding."""
    return np.array([float(f"{value:.5g}") for value in gap.tolist()])

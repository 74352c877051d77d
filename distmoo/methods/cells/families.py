"""The coordinator's part in finding the families of a full grid."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from distmoo.families.found import FoundFamilies
from distmoo.families.measures import JointFront
from distmoo.families.members import TOLERANCE, MemberCells, Perturbations
from distmoo.families.screening import Candidates
from distmoo.families.tables import MappedFamilies
from distmoo.methods.cells.basins import Onward, PathEnds, join_paths
from distmoo.methods.cells.optima import group_cells
from distmoo.methods.cells.shard import DescentShard
from distmoo.model.arrays import Floats, Ints
from distmoo.model.spec import Spec
from distmoo.space.blocks import Tiling
from distmoo.space.grid import Grid
from distmoo.stage.sets import Shards


class GridFamilies:
    """Joins what the shards have found, and then measures it with what they send after following the map."""

    def __init__(
        self,
        spec: Spec,
        grid: Grid,
        tiling: Tiling,
        own: Sequence[MemberCells],
        crossing: Sequence[Candidates],
        error: Floats,
    ) -> None:
        self._grid = grid
        self._tiling = tiling
        candidates = Candidates.join(crossing)
        shared, self._redirection = group_cells(
            grid, candidates.rows(np.argsort(grid.cells_at(candidates.indices))), error
        )
        self._redirected = tiling.rows_by_host(self._redirection.cell)
        self._members, self._estimates = MemberCells.join([*own, shared]).in_order()
        self.may_be_noise = self._members.may_be_noise

        tolerance = np.where(spec.integer, np.floor(TOLERANCE * spec.span), TOLERANCE * spec.span)
        tolerance[spec.choice] = 0
        in_cells = (tolerance / np.where(grid.widths > 0, grid.widths, 1.0))[grid.axes]
        self._perturbations = Perturbations.around(
            self._members, self._estimates, grid.lengths * grid.spacing - grid.spacing + 1, in_cells
        )
        self._perturbed_cells = grid.cells_at(self._perturbations.indices)
        self._asked = tiling.rows_by_host(self._perturbed_cells)

    def redirection(self, shard: int) -> Onward:
        return self._redirection.rows(self._redirected[shard])

    def perturbations(self, shard: int) -> tuple[Ints, Floats]:
        """The cells, and the shifts from them, at which a shard is to give the objectives."""
        rows = self._asked[shard]
        return self._perturbed_cells[rows], self._perturbations.shift[rows]

    def measure(
        self, shards: Shards, ends: Sequence[PathEnds], perturbed: Sequence[Floats], front: Floats
    ) -> MappedFamilies | None:
        """Rank the families, and tell the shards which one each of their paths leads to."""
        grid = self._grid
        members = self._members
        estimates = self._estimates
        if len(members.indices) == 0:
            list(shards.each(DescentShard.label, lambda i: (np.full(len(ends[i].size), -1, np.int16),)))
            return None
        destinations, reached = join_paths(
            shards, self._tiling, ends, DescentShard.path_ends, DescentShard.lowest_on_paths
        )
        family = estimates.family[KDTree(members.indices).query(grid.index_of(destinations))[1]]
        sizes = np.zeros(len(estimates.first))
        for part, rows in zip(ends, reached, strict=True):
            np.add.at(sizes, family[rows], part.size.astype(float))

        F = np.empty((len(self._perturbed_cells), front.shape[1]))
        F[np.concatenate(self._asked)] = np.concatenate(perturbed)
        losses = self._perturbations.losses(F, estimates, JointFront(estimates, front).extent)
        best = _BestCells(grid)
        X = grid.centres(grid.cells_at(members.indices))
        widths = grid.widths / np.where(grid.choice, grid.spacing.max(), 1)
        found = FoundFamilies(X, members.values, estimates, widths, sizes / sizes.sum(), losses, best.assign)
        ranking = found.ranking(front)

        places = ranking.places(family)
        cells, labels = zip(*shards.each(DescentShard.label, lambda i: (places[reached[i]],)), strict=True)
        if found.count > 1:
            best.cell = np.concatenate([self._tiling.block(i).cells(part) for i, part in enumerate(cells)])
            order = np.argsort(best.cell, kind="stable")
            best.cell = best.cell[order]
            best.family = ranking.order.astype(places.dtype).take(np.concatenate(labels)[order])
        return MappedFamilies(found, ranking)


class _BestCells:
    """The cells of the front or of the nearly optimal set, in order, with the family that each descends to."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.cell = np.empty(0, np.int64)  # both are filled in once the shards know the families' ranks
        self.family = np.empty(0, np.int64)

    def assign(self, X: Floats, found: FoundFamilies) -> Ints:
        """A point in another cell, from another stage or given, takes the nearest family."""
        if found.count == 1:
            return np.zeros(len(X), np.int16)
        cells = self.grid.locate(X)
        if np.array_equal(cells, self.cell):
            return self.family
        rows = np.searchsorted(self.cell, cells)
        family = np.append(self.family, -1)[rows]
        others = np.append(self.cell, -1)[rows] != cells
        if others.any():
            family[others] = found.nearest(X[others])
        return family

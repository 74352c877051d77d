"""A shard of cell mapping: it evaluates its cells, maps them, and finds its part of the families."""

from typing import NamedTuple

import numpy as np

from distmoo.families.interpolation import interpolate
from distmoo.families.members import MemberCells
from distmoo.families.screening import Candidates
from distmoo.families.stencil import rows_around
from distmoo.families.trust import Trust, sample_lines
from distmoo.local.differences import jacobians
from distmoo.methods.cells.basins import Onward, PathEnds, ShardPaths
from distmoo.methods.cells.block_map import BlockMap, Doors, Verdict
from distmoo.methods.cells.halo import Border, PaddedBlock, borders_to_send, room_for_values, values_of
from distmoo.methods.cells.moves import fill_images, leaving, offsets, staying
from distmoo.methods.cells.optima import screen_block
from distmoo.methods.cells.stepping import map_cells
from distmoo.methods.cells.suspects import still_suspect
from distmoo.model.arrays import Arrays, Floats, Ints, index_type, narrow
from distmoo.model.points import Points
from distmoo.model.search import answered
from distmoo.model.spec import Spec
from distmoo.pareto.best import least_violating
from distmoo.pareto.dominance import Dominators, nondominated
from distmoo.space.blocks import Tiling
from distmoo.space.grid import Grid
from distmoo.stage.sets import Evaluate, Evaluated, Sending


class Mapped(NamedTuple):
    doors: Doors
    ends: PathEnds
    perturbed: Floats  # the objectives that were asked for
    near_cells: Ints  # the nearly optimal ones, by the grid's numbers
    near_values: Floats


class DescentShard(BlockMap):
    """`gradients` is "neighbours", "jacobian" or "differences"."""

    def __init__(
        self, spec: Spec, gradients: str, unit: bool, grid: Grid, tiling: Tiling, number: int
    ) -> None:
        super().__init__(grid, tiling, number)
        self._spec = spec
        self._gradient_source = gradients
        self._unit = unit

    def evaluate(self, evaluate: Evaluate) -> Arrays:
        spec = self._spec
        with_gradients = self._gradient_source != "neighbours"
        values = room_for_values(self.block, spec.width)
        gradients = np.zeros((len(self) * with_gradients, spec.k, spec.n))
        closest = Points.empty(spec)
        for rows in self.batches(evaluate.batch):
            points = evaluate(self.grid.centres(rows, self.block))
            values[rows] = points.values
            if spec.judged > spec.k:
                closest = least_violating(Points.join([closest, points]))
            if with_gradients:
                gradients[rows][points.feasible] = self._gradients_at(points[points.feasible], evaluate)
        closest_columns = {"X": closest.X, "closest": closest.values, "violation": closest.violation}
        return {"values": values, "gradients": gradients, **closest_columns}

    def _gradients_at(self, points: Points, evaluate: Evaluate) -> Floats:
        own = evaluate.jacobians if self._gradient_source == "jacobian" else None
        J = answered(jacobians(points, self._spec, own), evaluate.probe)
        return J[:, : self._spec.k] * self.grid.widths

    def adopt(self, evaluated: Evaluated) -> Sending:
        """Report its best points and its part of the sample, and send its neighbours their borders."""
        self._evaluated = evaluated
        values = evaluated["values"]
        k = self._spec.k
        closest = Points(evaluated["X"], evaluated["closest"], evaluated["violation"], k)
        rows = nondominated(self._spec.only_feasible(values), k)
        front = Points(self.grid.centres(rows, self.block), values.take(rows, 0), np.zeros(len(rows)), k)
        self._own_front = front.values
        index = sample_lines(self.grid.lengths, self.grid.integer[self.grid.axes])
        places = np.flatnonzero(self.block.holds(index))
        sample = self._spec.only_feasible(values_of(index[places], self.block, values, []))[:, :k]
        report = Points.join([front, closest]), places, sample
        return Sending(report, borders_to_send(self.tiling, self.number, values))

    def map(self, borders: list[Border], trust: Trust) -> tuple[MemberCells, Candidates, int]:
        """Map the cells, given the neighbours' values.

        Returns its own families, the candidates at its border, and the number of its cells with a penalty.
        """
        self._borders = borders
        self._trust = trust
        values = self._evaluated["values"]
        padded = PaddedBlock(self._spec, self.block, values, borders, trust)
        gradients = np.ascontiguousarray(self._evaluated["gradients"][:, :, self.grid.axes])
        self._moves, suspects = map_cells(
            padded.feasible, gradients, padded.inner, self.grid.parted, self._unit
        )
        if trust.is_rough:  # a lens may lead through any cell
            suspects = np.flatnonzero(~np.isnan(padded.feasible[padded.inner.cells(np.arange(len(self))), 0]))
        else:
            suspects = still_suspect(
                padded.feasible, self._spec.k, padded.inner, self.grid.parted, suspects, self._moves
            )
        stalled = staying(self._moves[:, suspects])
        self._fixed_values = values.take(suspects[stalled], 0)
        self._onward, members, crossing = screen_block(
            self._spec, self.grid, padded, suspects, stalled, trust.error
        )
        return members, crossing, trust.count_penalties(values) if padded.has_penalties else 0

    def follow(
        self, redirection: Onward, optimal: Ints, cells: Ints, shifts: Floats, near: Dominators | None
    ) -> Mapped:
        """Follow the map, and let the values go.

        `optimal` are the cells of the front. The objectives are wanted at `shifts` from the centres of `cells`.
        """
        perturbed = self._objectives_at(cells, shifts)
        near_rows = self._survivors(near)
        near_values = self._evaluated["values"].take(near_rows, 0)
        self._best = narrow(self.block.own(optimal) if near is None else near_rows)
        self._is_optimal = np.isin(self._onward.cell, optimal, kind="sort")
        is_on_disk = self._evaluated.is_on_disk
        del self._evaluated, self._borders, self._own_front

        doors = self._resolve()
        ends = self._follow_onward(redirection)
        if is_on_disk:  # then what stays here decides how large a grid can be
            self._orbits.shrink()
        return Mapped(doors, ends, perturbed, narrow(self.block.cells(near_rows)), near_values)

    def _objectives_at(self, cells: Ints, shifts: Floats) -> Floats:
        if len(cells) == 0:
            return np.empty((0, self._spec.k))
        around = rows_around(cells, self.grid.lengths, self.grid.parted)
        exists = around >= 0
        needed, around[exists] = np.unique(around[exists], return_inverse=True)
        index = np.column_stack(np.unravel_index(needed, tuple(self.grid.lengths)))
        values = values_of(index, self.block, self._evaluated["values"], self._borders)
        values = self._trust.without_penalties(values)
        return interpolate(self._spec, values, self._spec.only_feasible(values), around, shifts)

    def _survivors(self, near: Dominators | None) -> Ints:
        """If none of its own front survives, no other cell does."""
        if near is None or len(near.survivors(self._own_front)) == 0:
            return np.empty(0, np.int64)
        return near.survivors(self._spec.only_feasible(self._evaluated["values"]))

    def _follow_onward(self, redirection: Onward) -> PathEnds:
        self._paths = ShardPaths(self.block, self._orbits, self._cycles, self._doors)
        onward = self._onward.redirected(redirection)
        del self._onward
        beyond_doors = self._images_of(self._orbits.cell[self._doors])
        return self._paths.follow(self.tiling, self.number, onward, beyond_doors)

    def _own_image(self) -> Ints:
        # Not from `bulk`, since malloc hands the same memory to the next shard.
        room = np.empty(len(self), index_type(2 * len(self)))
        image = fill_images(self._moves, self.block.shape, 0, room)
        image[leaving(self._moves, self.block)] = len(self)
        return image

    def _images_of(self, doors: Ints) -> Ints:
        return self.block.cells(doors) + offsets(self._moves[:, doors], self.grid.lengths)

    def path_ends(self, entries: Ints) -> Ints:
        return self._paths.ends_of(entries)

    def lowest_on_paths(self, entries: Ints) -> Ints:
        return self._paths.lowest(entries)

    def label(self, families: Ints) -> tuple[Ints, Ints]:
        """Take the family of each of its path ends. Returns its best cells, by its own numbers, with their families."""
        self._families = self._paths.labels(families)
        best = self._best
        del self._paths, self._best
        return best, self._families.take(self._orbits.end.take(best))

    def _tables(self, verdict: Verdict) -> tuple[Arrays, Arrays]:
        family = self._orbits.by_cell(self._families)
        cells, groups = super()._tables(verdict)  # every step dominates, so each group is one fixed cell
        cells |= {"moves": self._moves, "family": family}
        groups |= {"globally_optimal": self._is_optimal, "values": self._fixed_values * self._spec.signs}
        del self._moves, self._families, self._fixed_values
        return cells, groups

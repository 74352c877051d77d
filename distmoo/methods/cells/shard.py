"""A shard of cell mapping: it evaluates its cells, maps them, and finds its part of the families."""

from typing import Any, NamedTuple

import numpy as np

from distmoo.descent.differences import finite_differences
from distmoo.families.members import MemberCells
from distmoo.families.screening import Candidates, interpolate
from distmoo.families.stencil import RADIUS, rows_around
from distmoo.methods.cells.basins import Onward, PathEnds, ShardPaths
from distmoo.methods.cells.optima import screen_shard
from distmoo.methods.cells.steps import map_cells
from distmoo.methods.cells.stretch import Doors, Stretch, Verdict
from distmoo.model.arrays import Arrays, Floats, Ints, bulk, narrow
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.pareto.best import least_violating
from distmoo.pareto.dominance import Dominators, nondominated
from distmoo.space.grid import Grid
from distmoo.stage.sets import Evaluate

_WORTH_COMPILING = 8_000_000  # cells, above which the kernel is specialised to the dimensions


class BorderValues(NamedTuple):
    """The values of a shard's first and last cells, which its neighbours need."""

    head: Floats
    tail: Floats


class Mapped(NamedTuple):
    doors: Doors
    ends: PathEnds
    perturbed: Floats  # the objectives that were asked for
    near_X: Floats  # the nearly optimal centres
    near_values: Floats


def halo(grid: Grid) -> int:
    """How many cells before and after its own a shard needs the values of."""
    return max(RADIUS * int(grid.strides[grid.axes[0]]), grid.reach)


class DescentShard(Stretch):
    """`gradients` is "neighbours", "jacobian" or "differences"."""

    def __init__(self, grid: Grid, start: int, stop: int, spec: Spec, gradients: str, unit: bool) -> None:
        super().__init__(grid, start, stop)
        self._spec = spec
        self._gradient_source = gradients
        self._unit = unit
        self._first = max(start - halo(grid), 0)
        self._last = min(stop + halo(grid), grid.size)
        self._own = slice(start - self._first, stop - self._first)

    def evaluate(self, evaluate: Evaluate) -> Arrays:
        spec = self._spec
        with_gradients = self._gradient_source != "neighbours"
        values = self._room_for_values()
        gradients = np.zeros((len(self) * with_gradients, spec.k, spec.n))
        closest = Points.empty(spec)
        for begin in range(0, len(self), evaluate.batch):
            rows = slice(begin, min(begin + evaluate.batch, len(self)))
            points = evaluate(self.grid.centres(np.arange(self.start + rows.start, self.start + rows.stop)))
            values[self._own][rows] = points.values
            if spec.judged > spec.k:
                closest = least_violating(Points.join([closest, points]))
            if with_gradients:
                gradients[rows][points.feasible] = self._gradients_at(points[points.feasible], evaluate)
        closest_columns = {"X": closest.X, "closest": closest.values, "violation": closest.violation}
        return {"values": values, "gradients": gradients, **closest_columns}

    def _room_for_values(self) -> Floats:
        values = bulk((self._last - self._first, self._spec.width))
        values[: self._own.start] = values[self._own.stop :] = np.nan
        return values

    def _gradients_at(self, points: Points, evaluate: Evaluate) -> Floats:
        if self._gradient_source == "jacobian":
            J = evaluate.jacobians(points)
        else:
            J = finite_differences(evaluate.probe, points, self._spec)
        return J[:, : self._spec.k] * self.grid.widths

    def adopt(self, arrays: Arrays) -> tuple[Points, BorderValues]:
        self._values = arrays["values"]
        self._gradients = arrays["gradients"]
        if (
            len(self._values) != self._last - self._first
        ):  # from a journal of format 1, which has fewer of the neighbours' rows
            self._values = self._room_for_values()
            self._values[self._own] = arrays["values"][min(self.start, self.grid.reach) :][: len(self)]
        own = self._values[self._own]
        k = self._spec.k
        closest = Points(arrays["X"], arrays["closest"], arrays["violation"], k)
        rows = nondominated(self._spec.only_feasible(own), k)
        front = Points(self.grid.centres(rows + self.start), own.take(rows, 0), np.zeros(len(rows)), k)
        border = min(halo(self.grid), len(self))
        return Points.join([front, closest]), BorderValues(
            own[:border].copy(), own[len(self) - border :].copy()
        )

    def map(self, before: Floats, after: Floats) -> tuple[MemberCells, Candidates]:
        """Map the cells, given the neighbours' values. Returns its own families, and the candidates at its border."""
        values = self._values
        spec = self._spec
        values[: self._own.start] = before
        values[self._own.stop :] = after
        feasible = spec.only_feasible(values)
        self._image = bulk(len(self), self.grid.index_type)
        suspect = np.empty(len(self), bool)
        form: Any = tuple if self.grid.size > _WORTH_COMPILING else np.array
        sizes = form(self.grid.shape), form([0] * spec.k)
        map_cells(
            feasible,
            self._gradients,
            self._first,
            self.start,
            *sizes,
            self.grid.choice,
            self._unit,
            self._image,
            suspect,
        )
        del self._gradients
        suspects = np.flatnonzero(suspect) + self.start
        stalled = self._image[suspects - self.start] == suspects
        self._onward, members, crossing = screen_shard(
            self, spec, values, feasible, self._first, suspects, stalled
        )
        return members, crossing

    def follow(
        self, redirection: Onward, optimal: Ints, cells: Ints, shifts: Floats, near: Dominators | None
    ) -> Mapped:
        """Follow the map, and let the bulk of the values go.

        `optimal` are the cells of the front. The objectives are wanted at `shifts` from the centres of `cells`.
        """
        values = self._values
        spec = self._spec
        grid = self.grid
        feasible = spec.only_feasible(values)
        perturbed = interpolate(
            spec, values, feasible, rows_around(cells, grid.lengths, grid.parted, self._first), shifts
        )
        fixed = self._onward.cell
        self._fixed = values.take(fixed - self._first, 0)
        self._optimal = np.isin(fixed, optimal)
        rows = np.empty(0, int) if near is None else near.survivors(feasible[self._own])
        kept = values[self._own].take(rows, 0, out=bulk((len(rows), spec.width)), mode="clip")
        del self._values, values, feasible
        self._best = narrow(optimal - self.start if near is None else rows)

        doors = self._resolve(self._image)
        self._paths = ShardPaths(
            self._orbits, self._cycles, self._doors, self._onward.redirected(redirection)
        )
        del self._image, self._onward
        return Mapped(doors, self._paths.ends, perturbed, grid.centres(rows + self.start), kept)

    def path_ends(self, entries: Ints) -> Ints:
        return self._paths.ends_of(entries)

    def lowest_on_paths(self, entries: Ints) -> Ints:
        return self._paths.lowest(entries)

    def label(self, families: Ints) -> tuple[Ints, Ints]:
        """Take the family of each of its path ends. Returns its best cells, from its start, with their families."""
        self._families = self._paths.labels(families)
        best = self._best
        del self._paths, self._best
        return best, self._families.take(self._orbits.end.take(best))

    def finish(self, verdict: Verdict) -> tuple[Arrays, Arrays]:
        family = bulk(len(self), self._families.dtype)
        self._families.take(self._orbits.end, out=family, mode="clip")
        cells, groups = super().finish(verdict)  # every step dominates, so each group is one fixed cell
        fixed = self._fixed
        self._fixed = np.empty(0)
        fixed *= self._spec.signs
        return {**cells, "family": family}, {**groups, "globally_optimal": self._optimal, "values": fixed}


def borders(border_values: list[BorderValues], i: int, reach: int) -> tuple[Floats, Floats]:
    """The values of the `reach` cells before shard i and after it, from as many shards as that takes."""
    before = after = border_values[i].head[:0]
    for other in range(i - 1, -1, -1):
        if len(before) >= reach:
            break
        before = np.concatenate([border_values[other].tail, before])
    for other in range(i + 1, len(border_values)):
        if len(after) >= reach:
            break
        after = np.concatenate([after, border_values[other].head])
    return before[max(len(before) - reach, 0) :], after[:reach]

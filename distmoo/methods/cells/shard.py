"""A shard of cell mapping: it evaluates its cells, maps them, and filters its nearly optimal ones."""

from typing import Any, NamedTuple

import numpy as np

from distmoo.descent.differences import forward_differences
from distmoo.methods.cells.steps import map_cells
from distmoo.methods.cells.stretch import Doors, Stretch, Verdict
from distmoo.model.arrays import Arrays, Floats, Ints, bulk
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.pareto.dominance import Dominators, nondominated
from distmoo.pareto.harvest import least_violating
from distmoo.runtime.evaluate import Evaluate
from distmoo.space.grid import Grid

_WORTH_COMPILING = 8_000_000  # cells, above which the kernel is specialised to the dimensions


class Rims(NamedTuple):
    """The values of a shard's first and last cells, which its neighbours need."""

    head: Floats
    tail: Floats


class DescentShard(Stretch):
    """`gradients` is "neighbours", "jacobian" or "differences"."""

    def __init__(self, grid: Grid, start: int, stop: int, spec: Spec, gradients: str, unit: bool) -> None:
        super().__init__(grid, start, stop)
        self._spec, self._gradient_source, self._unit = spec, gradients, unit
        self._first, self._last = max(start - grid.reach, 0), min(stop + grid.reach, grid.size)
        self._own = slice(start - self._first, stop - self._first)

    def evaluate(self, evaluate: Evaluate) -> Arrays:
        spec, with_gradients = self._spec, self._gradient_source != "neighbours"
        values = bulk((self._last - self._first, spec.width))  # with room for the neighbours' borders
        values[: self._own.start] = values[self._own.stop :] = np.nan
        gradients = np.zeros((len(self) * with_gradients, spec.k, spec.n))
        closest = Points.empty(spec)
        for begin in range(0, len(self), evaluate.batch):
            rows = slice(begin, min(begin + evaluate.batch, len(self)))
            points = evaluate(self.grid.centres(np.arange(self.start + rows.start, self.start + rows.stop)))
            values[self._own][rows] = points.values
            if spec.width > spec.k:
                values[self._own][rows][~points.feasible, 0] = np.nan
                closest = least_violating(Points.join([closest, points]))
            if with_gradients:
                gradients[rows][points.feasible] = self._gradients_at(points[points.feasible], evaluate)
        closest_columns = {"X": closest.X, "closest": closest.values, "violation": closest.violation}
        return {"values": values, "gradients": gradients, **closest_columns}

    def _gradients_at(self, points: Points, evaluate: Evaluate) -> Floats:
        if self._gradient_source == "jacobian":
            J = evaluate.jacobians(points.X)
        else:
            J = forward_differences(evaluate.probe, points, self._spec)
        return J[:, : self._spec.k] * self.grid.widths

    def adopt(self, arrays: Arrays) -> tuple[Points, Rims]:
        self._values, self._gradients = arrays["values"], arrays["gradients"]
        own, k = self._values[self._own], self._spec.k
        closest = Points(arrays["X"], arrays["closest"], arrays["violation"], k)
        rows = nondominated(own, k)
        front = Points(self.grid.centres(rows + self.start), own.take(rows, 0), np.zeros(len(rows)), k)
        border = min(self.grid.reach, len(self))
        return Points.join([front, closest]), Rims(own[:border].copy(), own[len(self) - border :].copy())

    def map(
        self, before: Floats, after: Floats, optimal: Ints, near: Dominators | None
    ) -> tuple[Doors, Floats, Floats]:
        """Map the cells, given the neighbours' rims and the cells of the front, and let the bulk of the values go.

        Returns the doors, and the nearly optimal centres with their values.
        """
        values, spec = self._values, self._spec
        values[: self._own.start], values[self._own.stop :] = before, after
        image = bulk(len(self), self.grid.index_type)
        form: Any = tuple if self.grid.size > _WORTH_COMPILING else np.array
        sizes = form(self.grid.shape), form([0] * spec.k)
        map_cells(values, self._gradients, self._first, self.start, sizes[0], sizes[1], self._unit, image)
        doors = self._resolve(image)
        fixed = self._orbits.cell[self._cycles]
        self._fixed, self._optimal = values[self._own].take(fixed - self.start, 0), np.isin(fixed, optimal)
        rows = np.empty(0, int) if near is None else near.survivors(values[self._own])
        del self._values, self._gradients
        kept = values[self._own].take(rows, 0, out=bulk((len(rows), spec.width)), mode="clip")
        del values
        return doors, self.grid.centres(rows + self.start), kept

    def finish(self, verdict: Verdict) -> tuple[Arrays, Arrays]:
        cells, groups = super().finish(verdict)  # every step dominates, so each group is one fixed cell
        fixed, self._fixed = self._fixed, np.empty(0)
        fixed *= self._spec.signs
        return cells, {**groups, "globally_optimal": self._optimal, "values": fixed}


def borders(rims: list[Rims], i: int, reach: int) -> tuple[Floats, Floats]:
    """The values of the `reach` cells before shard i and after it, from as many shards as that takes."""
    before = after = rims[i].head[:0]
    for other in range(i - 1, -1, -1):
        if len(before) >= reach:
            break
        before = np.concatenate([rims[other].tail, before])
    for other in range(i + 1, len(rims)):
        if len(after) >= reach:
            break
        after = np.concatenate([after, rims[other].head])
    return before[max(len(before) - reach, 0) :], after[:reach]

"""Simple cell mapping for multi-objective optimisation."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from distmoo.families.trust import Trust, sample_lines
from distmoo.local.directions import read_direction, uses_unit_gradients
from distmoo.methods.base import SetMethod
from distmoo.methods.cells.families import GridFamilies
from distmoo.methods.cells.grids import check_fits, hold_blocks, make_grid, read_cells, table_basins
from distmoo.methods.cells.shard import DescentShard
from distmoo.model import checks
from distmoo.model.arrays import Floats, Ints, drain
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.space.blocks import Tiling
from distmoo.space.grid import Grid
from distmoo.stage.sets import SetStage


@dataclass(frozen=True)
class CellMapping(SetMethod):
    """Evaluate the centre of every cell of a grid, and follow descent from cell to cell.

    Gives the families with their basins, the front and the nearly optimal set of the centres, and the
    periodic groups (Hernández 2013, chapters 3 and 4).

    Args:
        cells: the number of cells along each variable, or one number for each.
        direction: "lara" (two objectives), "schaeffler" or "fliege-svaiter". "auto" is Lara's for two
            objectives, and otherwise Schäffler's on gradients of unit length.
        finite_differences: probe each centre for its gradient, at one more evaluation for each variable.
            By default the problem's Jacobian is used, or else differences between neighbouring centres.

    Examples:
        >>> problem = dm.problems.get("rudolph")
        >>> result = dm.minimize(problem, dm.CellMapping(200), epsilon=0.15)
        >>> len(result.families)
        9
    """

    cells: int | tuple[int, ...]
    direction: str = "auto"
    finite_differences: bool = False

    method_name = "cell-mapping"

    def __post_init__(self) -> None:
        self._set("cells", read_cells)
        self._set("direction", read_direction)
        self._set("finite_differences", checks.flag)

    def _gradients(self, problem: Problem) -> str:
        return "differences" if self.finite_differences else "jacobian" if problem.jacobian else "neighbours"

    def _calls_each(self, problem: Problem) -> int:
        return 1 + self.finite_differences * len(problem.spec.ordered)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        spec = problem.spec
        for j in np.flatnonzero(spec.discrete & ~spec.integer)[:1]:
            raise InputError(
                f"CellMapping cannot space its cells evenly in the logarithm of the whole number "
                f"{spec.variable_names[j]}; leave out its log=True, or use DMS or NSGA2."
            )
        uses_unit_gradients(self.direction, spec.k)
        floats = spec.width + (self._gradients(problem) != "neighbours") * spec.k * spec.n
        grid = make_grid(spec, self.cells)
        if limits.disk is None:
            check_fits(spec, grid, limits, self._calls_each(problem), 8 * floats + 18)
        else:  # the values wait in the journal
            check_fits(spec, grid, limits, self._calls_each(problem), 5 + len(grid.axes) // 3, 8 * floats + 3)

    def solve(self, stage: SetStage) -> str:
        spec = stage.spec
        best_points = stage.best_points
        grid = make_grid(spec, self.cells)
        stage.findings.tables.boxes = None  # an earlier stage's
        rule = self._gradients(stage.problem), uses_unit_gradients(self.direction, spec.k)
        calls = grid.size * self._calls_each(stage.problem)
        shards, tiling = hold_blocks(stage, grid, calls, partial(DescentShard, spec, *rule))
        sample = np.empty((len(sample_lines(grid.lengths, grid.integer[grid.axes])), spec.k))
        for best, places, values in shards.evaluate("Evaluating cells"):
            stage.add_best(best)
            sample[places] = values
        front = best_points.front()
        trust = stage.findings.trust = Trust.of(sample, front.F, stage.problem.noisy)
        optima = shards.each(DescentShard.map, lambda i: (), "Mapping cells", (trust,), receives=True)
        own, crossing, penalised = zip(*optima, strict=True)
        families = GridFamilies(spec, grid, tiling, own, crossing, trust.error)
        del own, crossing

        optimal = _cells_centred_on(grid, front.X, tiling)
        followed = shards.each(
            DescentShard.follow,
            lambda i: (families.redirection(i), optimal[i], *families.perturbations(i)),
            "Following the map",
            common=(best_points.near_test(),),
        )
        doors, ends, perturbed, near_cells, near_values = map(list, zip(*followed, strict=True))
        best_points.add_nearly_optimal(_centres_in_order(grid, drain(near_cells), drain(near_values), spec.k))
        mapped = families.measure(shards, ends, perturbed, front.F)
        del ends
        table_basins(stage.findings, shards, grid, tiling, doors)
        stage.findings.families.from_cells(mapped)
        message = f"All {grid.size:,} cells were mapped."
        if count := sum(penalised):
            message += f" {count:,} have a penalty, and count as failed for families and basins."
        finer = trust.finer_cells(np.array(grid.shape), grid.axes[~grid.whole])
        return trust.ending(message, finer and f"cells={finer}", families.may_be_noise)


def _cells_centred_on(grid: Grid, X: Floats, tiling: Tiling) -> list[Ints]:
    """For each block. Points that were given, or found by an earlier stage, need be no centres."""
    cells = grid.locate(X)
    cells = np.sort(cells[(grid.centres(cells) == X).all(axis=1)])
    return [cells[rows] for rows in tiling.rows_by_host(cells)]


def _centres_in_order(grid: Grid, cells: Ints, values: Floats, k: int) -> Points:
    if (cells[1:] < cells[:-1]).any():  # those of slabs are in order
        order = np.argsort(cells, kind="stable")
        cells = cells[order]
        values = values.take(order, 0)
    return Points(grid.centres(cells), values, np.zeros(len(cells)), k)

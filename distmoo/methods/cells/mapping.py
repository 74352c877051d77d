"""Simple cell mapping for multi-objective optimisation."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from distmoo.descent.directions import read_direction, uses_unit_gradients
from distmoo.methods.base import Method
from distmoo.methods.cells.families import GridFamilies
from distmoo.methods.cells.grids import check_fits, make_grid, read_cells, stretch_edges, table_basins
from distmoo.methods.cells.shard import DescentShard, Rims, borders, halo
from distmoo.model import checks
from distmoo.model.arrays import Floats, Ints, drain
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.runtime.held import Held
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session
from distmoo.space.grid import Grid


@dataclass(frozen=True)
class CellMapping(Method):
    """Evaluate the centre of every cell of a grid, and follow descent from cell to cell.

    Gives the families with their basins, the front and the nearly optimal set of the centres, and the
    periodic groups (Hernández 2013, chapters 3 and 4).

    Args:
        cells: the number of cells along each variable, or one number for each.
        direction: "lara" (two objectives), "schaeffler" or "fliege-svaiter". "auto" is Lara's for two
            objectives, and otherwise Schäffler's on gradients of unit length.
        finite_differences: probe each centre for its gradient, at one more evaluation for each variable.
            By default the problem's Jacobian is used, or else differences between neighbouring centres.
    """

    cells: int | tuple[int, ...]
    direction: str = "auto"
    finite_differences: bool = False

    _name = "cell-mapping"

    def __post_init__(self) -> None:
        self._set("cells", read_cells)
        self._set("direction", read_direction)
        self._set("finite_differences", checks.flag)

    def _gradients(self, problem: Problem) -> str:
        return "differences" if self.finite_differences else "jacobian" if problem.jacobian else "neighbours"

    def _calls_each(self, problem: Problem) -> int:
        return 1 + self.finite_differences * len(problem._spec.free)

    def _check(self, problem: Problem, limits: Limits) -> None:
        spec = problem._spec
        uses_unit_gradients(self.direction, spec.k)
        floats = spec.width + (self._gradients(problem) != "neighbours") * spec.k * spec.n
        check_fits(spec, make_grid(spec, self.cells), limits, self._calls_each(problem), 8 * floats + 18)

    def _run(self, session: Session) -> str:
        spec, harvest = session.spec, session.harvest
        grid = make_grid(spec, self.cells)
        session.require(grid.size * self._calls_each(session.problem))
        session.tables.pop("boxes", None)  # an earlier stage's
        edges = stretch_edges(session, grid)
        rule = self._gradients(session.problem), uses_unit_gradients(self.direction, spec.k)
        shards = [DescentShard(grid, start, stop, spec, *rule) for start, stop in pairwise(edges.tolist())]
        held = Held(session, shards)
        rims: list[Rims] = []
        for best, rim in held.evaluate(stage="Evaluating cells"):
            rims.append(rim)
            session.found(best)
        optima = held.each(DescentShard.map, lambda i: borders(rims, i, halo(grid)), "Mapping cells")
        families = GridFamilies(spec, grid, edges, list(optima))

        front = harvest.front()
        optimal = _cells_centred_on(grid, front.X, edges)
        followed = held.each(
            DescentShard.follow,
            lambda i: (families.redirection(i), optimal[i], *families.perturbations(i)),
            "Following the map",
            common=(harvest.near_test(),),
        )
        doors, ends, perturbed, X, values = map(list, zip(*followed, strict=True))
        near = drain(X), drain(values)
        harvest.add_nearly_optimal(Points(*near, np.zeros(len(near[0])), spec.k))
        mapped = families.measure(held, ends, perturbed, front.F)
        table_basins(session, held, grid, edges, doors)
        session.families.from_cells(mapped)
        return f"All {grid.size:,} cells were mapped."


def _cells_centred_on(grid: Grid, X: Floats, edges: Ints) -> list[Ints]:
    """For each stretch. Points that were given, or found by an earlier stage, need be no centres."""
    cells = grid.locate(X)
    cells = np.sort(cells[(grid.centres(cells) == X).all(axis=1)])
    return np.split(cells, np.searchsorted(cells, edges[1:-1]))

"""Where each descent direction leads (Hernández 2013, chapter 5)."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from distmoo.api.run.minimize import minimize
from distmoo.methods.cells.mapping import CellMapping
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import RunError
from distmoo.model.problem import Problem
from distmoo.model.spec import Spec
from distmoo.store.directory import as_path


@dataclass(frozen=True)
class DirectionBasins:
    """For each direction's name, the share of all cells whose descent ends in each region.

    `decision` has a grid of regions over the bounds, in search coordinates. `objective` has one over
    `objective_bounds`, the range of all periodic cells' values.
    """

    decision: dict[str, Floats]
    objective: dict[str, Floats]
    objective_bounds: list[tuple[float, float]]
    _problem: Problem

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A matplotlib figure with a row for each direction, which is also saved if a path is given."""
        from distmoo.report.directions import draw_directions

        spaces = [(self.decision, _bounds(self._problem.spec)), (self.objective, self.objective_bounds)]
        return draw_directions(
            self._problem.coordinates, spaces, None if path is None else as_path("path", path)
        )


@checks.suggesting
def compare_directions(
    problem: Problem,
    cells: int | Sequence[int] = 100,
    regions: int = 10,
    directions: Sequence[str] | None = None,
    *,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool | None = None,
) -> DirectionBasins:
    """Compare descent directions by the sizes of their basins, to see which part of a front each favours.

    Runs a cell mapping for each direction, and adds up the basins of the groups within each of `regions`
    slices along every axis. By default it takes "lara" (or "auto"), "schaeffler" and "fliege-svaiter".

    Returns:
        The sums for each direction, as `decision` and `objective`. Its `plot()` draws them.

    Examples:
        >>> shares = dm.compare_directions(dm.problems.get("convex"), cells=20, regions=4).decision
    """
    regions = checks.whole("regions", regions)
    two = isinstance(problem, Problem) and problem.spec.k == 2
    names = directions or ("lara" if two else "auto", "schaeffler", "fliege-svaiter")
    methods = {name: CellMapping(cells, name) for name in names}  # type: ignore[arg-type]
    groups: dict[str, Any] = {}
    for name, method in methods.items():
        result = minimize(problem, method, workers=workers, cluster=cluster, progress=progress)
        if not result.groups:
            raise RunError(f"The cell mapping with {name} found no group. {result.message}")
        groups[name] = result.groups
    spec = problem.spec
    F = np.vstack([table.F for table in groups.values()])
    ranges = list(zip(F.min(axis=0).tolist(), F.max(axis=0).tolist(), strict=True))

    def shares(places: Callable[[Any], Floats], bounds: list[tuple[float, float]]) -> dict[str, Floats]:
        return {
            name: np.histogramdd(
                places(table), regions, bounds, weights=table.basin_size / table.basin_size.sum()
            )[0]
            for name, table in groups.items()
        }

    decision = shares(lambda table: problem.coordinates.to_search(table.X), _bounds(spec))
    return DirectionBasins(decision, shares(lambda table: table.F, ranges), ranges, problem)


def _bounds(spec: Spec) -> list[tuple[float, float]]:
    return [(variable.low, variable.high) for variable in spec.variables]

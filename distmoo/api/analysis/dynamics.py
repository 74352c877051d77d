"""The global analysis of dynamical systems."""

import os
from collections.abc import Callable, Sequence
from typing import Any

from distmoo.analysis.cell_map import SystemMapping
from distmoo.api.analysis.running import analyse, map_problem
from distmoo.api.results.report import Report
from distmoo.api.results.views import Cells, Groups
from distmoo.model import checks
from distmoo.model.outcome import Outcome


class CellMap(Report, Cells):
    """The outcome of `cell_map`: the image, group, period and steps of every cell."""

    def __init__(self, outcome: Outcome) -> None:
        Report.__init__(self, outcome)
        Cells.__init__(self, outcome.tables.cells or {}, outcome.spec, outcome.details.grid or [])

    @property
    def groups(self) -> Groups | None:
        """The table of periodic groups."""
        return self._view(self._tables.groups, Groups)


@checks.suggesting
def cell_map(
    system: Callable[..., Any],
    bounds: Any,
    cells: int | Sequence[int],
    *,
    vectorized: bool = False,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> CellMap:
    """The periodic groups of the map `system`, x -> x', and their domains of attraction.

    Each cell maps to the cell that holds the image of its centre. A cell whose image is outside the
    bounds, or fails, maps to the sink. The other arguments are those of `Problem` and `minimize`.

    Returns:
        A `CellMap`, with the `group`, `period` and `steps` of each cell, and the table of `groups`.

    Examples:
        >>> dm.cell_map(lambda x: x / 3, [(-1, 1)], cells=9).groups.period.tolist()
        [1]
    """
    method = SystemMapping(cells)  # type: ignore[arg-type]
    problem = map_problem("system", system, bounds, vectorized)
    return CellMap(analyse(problem, method, seed, workers, cluster, run_dir, progress))

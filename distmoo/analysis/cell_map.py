"""Simple cell mapping of any dynamical system (Hsu 1987; Hernández 2013, §3.1)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from distmoo.methods.base import Method
from distmoo.methods.cells.grids import check_fits, make_grid, read_cells, stretch_edges, table_basins
from distmoo.methods.cells.stretch import Doors, Stretch
from distmoo.model.arrays import Arrays
from distmoo.model.problem import Problem
from distmoo.runtime.evaluate import Evaluate
from distmoo.runtime.held import Held
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session

_BYTES_EACH = 160  # with long jumps nearly every cell is a door, which the coordinator has to follow


class _SystemShard(Stretch):
    def evaluate(self, evaluate: Evaluate) -> Arrays:
        image = np.empty(len(self), self.grid.index_type)
        for begin in range(0, len(self), evaluate.batch):
            cells = np.arange(self.start + begin, min(self.start + begin + evaluate.batch, self.stop))
            image[begin : begin + len(cells)] = self.grid.locate(
                evaluate.probe(self.grid.centres(cells)).values
            )
        return {"image": image}

    def adopt(self, arrays: Arrays) -> Doors:
        return self._resolve(arrays["image"])


@dataclass(frozen=True)
class SystemMapping(Method):
    """Map each cell to the cell that holds the image of its centre."""

    cells: int | tuple[int, ...]

    _name = "cell-map"
    _optimises = False

    def __post_init__(self) -> None:
        self._set("cells", read_cells)

    def _check(self, problem: Problem, limits: Limits) -> None:
        check_fits(problem._spec, make_grid(problem._spec, self.cells), limits, 1, _BYTES_EACH)

    def _run(self, session: Session) -> str:
        grid = make_grid(session.spec, self.cells)
        edges = stretch_edges(session, grid)
        held = Held(session, [_SystemShard(grid, start, stop) for start, stop in pairwise(edges.tolist())])
        table_basins(session, held, grid, edges, list(held.evaluate(stage="Mapping cells")))
        return f"All {grid.size:,} cells were mapped."

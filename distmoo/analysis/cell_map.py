"""Simple cell mapping of any dynamical system (Hsu 1987; Hernández 2013, §3.1)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from distmoo.methods.base import SetMethod
from distmoo.methods.cells.grids import check_fits, hold_stretches, make_grid, read_cells, table_basins
from distmoo.methods.cells.stretch import Doors, Stretch
from distmoo.model.arrays import Arrays
from distmoo.model.machine import Limits
from distmoo.model.problem import Problem
from distmoo.stage.sets import Evaluate, SetStage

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
class SystemMapping(SetMethod):
    """Map each cell to the cell that holds the image of its centre."""

    cells: int | tuple[int, ...]

    method_name = "cell-map"
    optimises = False

    def __post_init__(self) -> None:
        self._set("cells", read_cells)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_fits(problem.spec, make_grid(problem.spec, self.cells), limits, 1, _BYTES_EACH)

    def solve(self, stage: SetStage) -> str:
        grid = make_grid(stage.spec, self.cells)
        shards, edges = hold_stretches(stage, grid, 0, partial(_SystemShard, grid))
        table_basins(stage.findings, shards, grid, edges, list(shards.evaluate("Mapping cells")))
        return f"All {grid.size:,} cells were mapped."

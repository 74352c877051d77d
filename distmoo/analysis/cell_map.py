"""Simple cell mapping of any dynamical system (Hsu 1987; Hernández 2013, §3.1)."""

from dataclasses import dataclass

import numpy as np

from distmoo.methods.base import SetMethod
from distmoo.methods.cells.block_map import BlockMap, Doors, Verdict
from distmoo.methods.cells.grids import check_fits, hold_blocks, make_grid, read_cells, table_basins
from distmoo.model.arrays import Arrays, Ints, index_type
from distmoo.model.machine import Limits
from distmoo.model.problem import Problem
from distmoo.stage.sets import Evaluate, Evaluated, SetStage

_BYTES_EACH = 160  # with long jumps nearly every cell is a door, which the coordinator has to follow


class _SystemShard(BlockMap):
    def evaluate(self, evaluate: Evaluate) -> Arrays:
        image = np.empty(len(self), self.grid.index_type)
        for rows in self.batches(evaluate.batch):
            centres = self.grid.centres(rows, self.block)
            image[rows] = self.grid.locate(evaluate.probe(centres).values)
        return {"image": image}

    def adopt(self, evaluated: Evaluated) -> Doors:
        self._image = evaluated["image"]
        return self._resolve()

    def _own_image(self) -> Ints:
        is_own = self.tiling.hosts(self._image) == self.number
        image = np.where(is_own, self.block.own(self._image), len(self))
        return np.where(self._image < 0, -1, image).astype(index_type(2 * len(self)))

    def _images_of(self, doors: Ints) -> Ints:
        return self._image[doors]

    def _tables(self, verdict: Verdict) -> tuple[Arrays, Arrays]:
        cells, groups = super()._tables(verdict)
        cells["image"] = self._image
        del self._image
        return cells, groups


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
        shards, tiling = hold_blocks(stage, grid, 0, _SystemShard)
        table_basins(stage.findings, shards, grid, tiling, list(shards.evaluate("Mapping cells")))
        return f"All {grid.size:,} cells were mapped."

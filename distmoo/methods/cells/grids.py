"""What every method on a full grid does: check its size, cut it up, and table the result."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from distmoo.methods.cells.seams import join_seams
from distmoo.methods.cells.stretch import Doors, Stretch, Verdict, cut
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Ints
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits, in_bytes
from distmoo.model.spec import Spec
from distmoo.space.grid import Grid
from distmoo.stage.findings import Findings
from distmoo.stage.sets import SetStage, Shard, Shards


def read_cells(name: str, cells: Any) -> int | tuple[int, ...]:
    if checks.is_sequence(cells):
        return tuple(checks.whole(f"{name}[{j}]", count) for j, count in enumerate(cells))
    return checks.whole(name, cells)


def make_grid(spec: Spec, cells: int | tuple[int, ...]) -> Grid:
    return Grid(spec, checks.one_or_each("cells", cells, spec.n, "variable"))


def check_fits(spec: Spec, grid: Grid, limits: Limits, calls_each: int, bytes_each: int) -> None:
    """Refuse a grid that the budget or the memory cannot hold, and say what would fit."""
    by_memory = limits.memory // bytes_each
    by_budget = by_memory if limits.budget is None else limits.budget // calls_each
    room = min(by_memory, by_budget)
    if grid.size <= room:
        return
    shape = " × ".join(map(str, grid.shape)) if spec.n <= 8 else f"{spec.n} variables and"
    if by_budget < by_memory:
        need = f"{grid.size * calls_each:,} evaluations, and the budget is {limits.budget:,}"
    else:
        need = (
            f"about {in_bytes(grid.size * bytes_each)} of memory, and {in_bytes(limits.memory)} is available"
        )
    low = 0
    high = max(grid.shape)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if math.prod(min(middle, c) for c in grid.shape) <= room else (low, middle)
    fix = (
        f"cells={low} would fit"
        if low > 1
        else "No useful grid would fit: use a method that needs no full grid"
    )
    raise InputError(f"A grid of {shape} = {grid.size:,} cells needs {need}. {fix} (at most {room:,} cells).")


def hold_stretches(
    stage: SetStage, grid: Grid, calls: int, make: Callable[[int, int], Shard]
) -> tuple[Shards, Ints]:
    """The shards that `make(start, stop)` gives, and the cells at which they begin and end."""

    def edges(count: int) -> list[int]:
        return [grid.size * i // count for i in range(count + 1)]

    shards = stage.hold(
        grid.size,
        calls,
        cut=lambda workers: cut(grid.size, grid.reach, workers),
        make=lambda count: [make(start, stop) for start, stop in pairwise(edges(count))],
    )
    return shards, np.array(edges(len(shards)))


def table_basins(findings: Findings, shards: Shards, grid: Grid, edges: Ints, doors: Sequence[Doors]) -> None:
    """Join the shards' paths, and make the tables of cells and groups."""
    verdict = join_seams(shards, edges, doors)
    tables = findings.tables
    tables.cells, tables.groups = shards.tabulate(["cells", "groups"], _finish, lambda i: (verdict(i),))
    findings.grid = list(grid.shape)


def _finish(stretch: Stretch, verdict: Verdict) -> tuple[Arrays, Arrays]:
    return stretch.finish(verdict)

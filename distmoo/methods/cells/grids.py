"""What every method on a full grid does: check its size, cut it up, and table the result."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from distmoo.methods.cells.block_map import BlockMap, Doors
from distmoo.methods.cells.seams import join_seams
from distmoo.model import checks
from distmoo.model.arrays import Ints
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits, in_bytes
from distmoo.model.problem import runs_compiled
from distmoo.model.spec import Spec
from distmoo.space.blocks import SMALL_GRID, Tiling, border_share, parts_along
from distmoo.space.grid import Grid
from distmoo.stage.findings import Findings
from distmoo.stage.sets import SetStage, Shard, Shards

_WANTED = 16  # blocks, for the sake of the progress bar and of resuming
_FOR_EACH_WORKER = 4  # blocks, for the sake of balance
_USUAL_SIZE = 2**20
_LARGEST_SIZE = 2**24  # cells; a block needs some 50 bytes for each while it is worked on
_MOST_DOORS = 2**29  # beyond which the coordinator costs more than balance gains


def read_cells(name: str, cells: Any) -> int | tuple[int, ...]:
    if checks.is_sequence(cells):
        return tuple(checks.whole(f"{name}[{j}]", count) for j, count in enumerate(cells))
    return checks.whole(name, cells)


def make_grid(spec: Spec, cells: int | tuple[int, ...]) -> Grid:
    return Grid(spec, checks.one_or_each("cells", cells, spec.n, "variable"))


def check_fits(
    spec: Spec, grid: Grid, limits: Limits, calls_each: int, bytes_each: int, bytes_on_disk: int = 0
) -> None:
    """Refuse a grid that the budget, the memory or the disk cannot hold, and say what would fit."""
    by_memory = limits.memory // bytes_each
    by_budget = by_memory if limits.budget is None else limits.budget // calls_each
    by_disk = limits.disk // bytes_on_disk if limits.disk is not None and bytes_on_disk else by_memory
    room = min(by_memory, by_budget, by_disk)
    if grid.size <= room:
        return
    shape = " × ".join(map(str, grid.shape)) if spec.n <= 8 else f"{spec.n} variables and"
    if grid.size <= min(by_memory, by_budget):
        free = in_bytes(limits.disk or 0)
        need = f"about {in_bytes(grid.size * bytes_on_disk)} in the run directory, and {free} is free"
    elif by_budget < by_memory:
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


def cut(size: int, lengths: Ints, workers: int, is_cheap: bool = False) -> int:
    """How many blocks to make: the same number for every worker, and large beside their borders if possible.

    Cheap evaluations get blocks of twice the size, since then the work at the borders matters.
    """
    growth = 2 if is_cheap else 1
    count = workers
    while 2 * count <= size:
        share = border_share(lengths, 2 * count)
        # Slabs are in the grid's order, which saves a small grid more time than further blocks would.
        ends_slabs = size <= SMALL_GRID and _are_slabs(lengths, count) and not _are_slabs(lengths, 2 * count)
        is_wanted = (count * growth < _WANTED or size > count * growth * _USUAL_SIZE) and not ends_slabs
        is_needed = count * growth < _FOR_EACH_WORKER * workers or size > count * _LARGEST_SIZE
        is_worth_it = (is_wanted and share <= 1 / 64) or (is_needed and share <= 1 / 8)
        if not is_worth_it or share * size > _MOST_DOORS:
            break
        count *= 2
    return min(count, size)


def _are_slabs(lengths: Ints, count: int) -> bool:
    return parts_along(lengths, count)[0] == count


def hold_blocks(
    stage: SetStage, grid: Grid, calls: int, make: Callable[[Grid, Tiling, int], Shard]
) -> tuple[Shards, Tiling]:
    """The shards that `make` gives for the blocks of a tiling, by their numbers."""
    tiling = Tiling(grid.lengths, 1)

    def make_all(count: int) -> list[Shard]:
        nonlocal tiling
        tiling = Tiling(grid.lengths, count)
        return [make(grid, tiling, i) for i in range(len(tiling))]

    def count_blocks(workers: int) -> int:
        return cut(grid.size, grid.lengths, workers, runs_compiled(stage.problem))

    shards = stage.hold(grid.size, calls, count_blocks, make_all)
    return shards, tiling


def table_basins(
    findings: Findings, shards: Shards, grid: Grid, tiling: Tiling, doors: Sequence[Doors]
) -> None:
    """Join the shards' paths, and make the tables of cells and groups."""
    verdict = join_seams(shards, tiling, doors)
    findings.tables.cells, findings.tables.groups = shards.tabulate(
        ["cells", "groups"],
        BlockMap.finish,
        lambda i: (verdict(i),),
        BlockMap.rows_of_stretch,
        tiling.layer_size,
    )
    findings.grid = list(grid.shape)

"""The local optima of a full grid. A shard groups those that touch no border, and the coordinator the rest."""

import numpy as np

from distmoo.families.adjacency import adjacency_of, connected_parts
from distmoo.families.grouping import group
from distmoo.families.members import MemberCells
from distmoo.families.screening import Candidates, screen
from distmoo.families.stencil import rows_around, stencil_offsets
from distmoo.methods.cells.basins import Onward
from distmoo.methods.cells.stretch import Stretch
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.spec import Spec
from distmoo.space.grid import Grid

_STENCIL_PLACES = 2**18  # at once


def group_cells(grid: Grid, candidates: Candidates) -> tuple[MemberCells, Onward]:
    grouping = group(candidates, adjacency_of(candidates.indices))
    cells = grid.cells_at(candidates.indices)
    arrived = grouping.leader >= 0
    target = np.where(arrived, cells[grouping.leader], grid.moved(cells, grouping.onward))
    return MemberCells.among(candidates, grouping), Onward(cells, target, arrived)


def screen_shard(
    shard: Stretch, spec: Spec, values: Floats, feasible: Floats, first: int, suspects: Ints, stalled: Mask
) -> tuple[Onward, MemberCells, Candidates]:
    """Screen the `suspects`, the cells that `map_cells` could not rule out. The `stalled` ones map to themselves.

    Returns where descent goes on from those, the members of the shard's own families, and the other candidates.
    """
    grid = shard.grid
    parts = []
    targets = []
    step = max(_STENCIL_PLACES // len(stencil_offsets(len(grid.axes))), 1)
    for begin in range(0, max(len(suspects), 1), step):
        cells = suspects[begin : begin + step]
        screened = screen(
            spec, grid.whole, values, feasible, rows_around(cells, grid.lengths, grid.parted, first)
        )
        parts.append(screened.candidates(grid.index_of(cells[screened.rows])))
        stays = stalled[begin : begin + step]
        targets.append(grid.moved(cells[stays], screened.onward.compress(stays, axis=0)))
    onward = Onward(suspects[stalled], np.concatenate(targets), np.zeros(stalled.sum(), bool))

    candidates = Candidates.join(parts)
    part = connected_parts(*adjacency_of(candidates.indices), np.ones(len(candidates.kind), bool))
    crossing = np.isin(part, part[shard.on_border(grid.cells_at(candidates.indices))])
    members, redirection = group_cells(grid, candidates.rows(~crossing))
    return onward.redirected(redirection), members, candidates.rows(crossing)

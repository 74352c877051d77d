"""The local optima of a full grid. A shard groups those that touch no border, and the coordinator the rest."""

import numpy as np

from distmoo.families.adjacency import adjacency_of, connected_parts
from distmoo.families.grouping import group
from distmoo.families.members import MemberCells
from distmoo.families.screening import Candidates, screen
from distmoo.families.stencil import rows_around, stencil_offsets
from distmoo.methods.cells.basins import Onward
from distmoo.methods.cells.halo import PaddedBlock
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.spec import Spec
from distmoo.space.grid import Grid

_STENCIL_PLACES = 2**18  # at once


def group_cells(grid: Grid, candidates: Candidates, error: Floats) -> tuple[MemberCells, Onward]:
    """The candidates are in the grid's order."""
    grouping = group(candidates, adjacency_of(candidates.indices), error)
    cells = grid.cells_at(candidates.indices)
    arrived = grouping.leader >= 0
    target = np.where(arrived, cells[grouping.leader], grid.moved(cells, grouping.onward))
    return MemberCells.among(candidates, grouping), Onward(cells, target, arrived)


def screen_block(
    spec: Spec, grid: Grid, padded: PaddedBlock, suspects: Ints, stalled: Mask, error: Floats
) -> tuple[Onward, MemberCells, Candidates]:
    """Screen the `suspects`, the cells that `map_cells` could not rule out. The `stalled` ones map to themselves.

    Returns where descent goes on from those, the members of the block's own families, and the other candidates.
    """
    cells = padded.block.cells(suspects)
    rows = padded.inner.cells(suspects)
    parts = []
    steps = []
    size = max(_STENCIL_PLACES // len(stencil_offsets(len(grid.axes))), 1)
    for begin in range(0, max(len(suspects), 1), size):
        part = slice(begin, begin + size)
        around = rows_around(rows[part], padded.inner.lengths, grid.parted)
        screened = screen(spec, grid.whole, padded.values, padded.feasible, around, error)
        parts.append(screened.candidates(grid.index_of(cells[part][screened.rows])))
        steps.append(screened.onward.compress(stalled[part], axis=0))
    fixed = cells[stalled]
    onward = Onward(fixed, grid.moved(fixed, np.concatenate(steps)), np.zeros(len(fixed), bool))

    candidates = Candidates.join(parts)
    connected = connected_parts(*adjacency_of(candidates.indices), np.ones(len(candidates.kind), bool))
    crossing = np.isin(connected, connected[padded.block.on_border(candidates.indices // grid.spacing)])
    members, redirection = group_cells(grid, candidates.rows(~crossing), error)
    return onward.redirected(redirection), members, candidates.rows(crossing)

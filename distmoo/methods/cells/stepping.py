"""The cell map of descent: each cell steps to a neighbour that dominates it (Hernández 2013, §3.2).

Gradients are per cell width, so the map does not depend on the variables' units. Where none are given, they are
differences between neighbouring centres. A neighbour without values is a bound, and along a choice there is none.

A cell is no *suspect* for a local optimum if its step gains more in every objective than that objective bends
around it, and no neighbour is without values.
"""

import numpy as np

from distmoo.kernels import borrowed, inner, kernel_of
from distmoo.local.directions import descend
from distmoo.methods.cells.moves import AXES_IN_A_BYTE, STAY, TO_SINK, UNDECIDED, outruns, undecided_moves
from distmoo.methods.cells.two_objectives import Layout, move_by_lara
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.pareto.dominance import dominates
from distmoo.space.blocks import Block, strides_of


def map_cells(values: Floats, gradients: Floats, block: Block, parted: Mask, unit: bool) -> tuple[Ints, Ints]:
    """The moves of a block's cells, and the suspects among them.

    The block lies within the grid that `values` has a row for each cell of, with NaN first where it is not feasible.
    `gradients` has a matrix of objectives by axes for each of the block's cells, or for none.
    """
    moves = undecided_moves(block)
    suspect = np.empty(len(block), bool)
    layout = Layout(block.lengths, strides_of(block.lengths), parted, block.run_starts(), block.run_length)
    if gradients.shape[1] == 2 and unit:
        move_by_lara(values, gradients, layout, moves, suspect)
    if (moves[0] == UNDECIDED).any():
        _move_undecided(values, gradients, layout, unit, moves, suspect)
    return moves, np.flatnonzero(suspect)


@kernel_of(
    steps=lambda values, gradients, layout, unit, moves, _: 100 * np.count_nonzero(moves[0] == UNDECIDED)
)
def _move_undecided(
    values: Floats,
    gradients: Floats,
    layout: Layout,
    unit: bool,
    moves: Ints,
    suspect: Mask,
) -> None:
    values, gradients, layout, moves = borrowed((values, gradients, layout, moves))
    _, k, n = gradients.shape
    J = np.empty((k, n))
    open_ways = np.empty((n, 2), np.bool_)
    bend = np.empty(k)
    direction = np.empty(n)
    for cell in range(len(suspect)):
        if moves[0, cell] != UNDECIDED:
            continue
        row = layout.run_starts[cell // layout.run_length] + cell % layout.run_length
        for plane in range(len(moves)):
            moves[plane, cell] = STAY
        if np.isnan(values[row, 0]):
            moves[0, cell] = TO_SINK
            suspect[cell] = False
            continue
        steep = _look_around(values, row, gradients, cell, layout, J, open_ways, bend)
        target = row
        if descend(J, open_ways, unit, direction):
            target += _round_to_neighbour(direction, layout.strides, moves, cell)
        if not dominates(values, target, values, row, len(J)):
            steep = False
            for plane in range(len(moves)):
                moves[plane, cell] = STAY
        for i in range(len(J)):
            steep &= outruns(values[row, i] - values[target, i], bend[i])
        suspect[cell] = not steep


@inner
def _look_around(
    values: Floats,
    row: int,
    gradients: Floats,
    cell: int,
    layout: Layout,
    J: Floats,
    open_ways: Mask,
    bend: Floats,
) -> bool:
    """Fill in the last three arguments, and say whether all neighbours have values."""
    k, n = J.shape
    unblocked = True
    for i in range(k):
        bend[i] = 0.0
    rest = row
    for j in range(n - 1, -1, -1):
        index = rest % layout.lengths[j]
        rest //= layout.lengths[j]
        stride = layout.strides[j]
        has_below = not layout.parted[j] and index > 0
        has_above = not layout.parted[j] and index + 1 < layout.lengths[j]
        open_ways[j, 0] = down = has_below and not np.isnan(values[row - stride, 0])
        open_ways[j, 1] = up = has_above and not np.isnan(values[row + stride, 0])
        unblocked &= (down == has_below) & (up == has_above)
        middle = row + (int(has_above) - int(has_below)) * stride  # at a bound, the neighbour's bend counts
        for i in range(k):
            below = values[row - down * stride, i]
            above = values[row + up * stride, i]
            if (down or up) and layout.lengths[j] > 2:
                bend[i] += abs(
                    values[middle - stride, i] + values[middle + stride, i] - 2 * values[middle, i]
                )
            if len(gradients):
                J[i, j] = gradients[cell, i, j] if down or up else 0.0
            else:
                J[i, j] = (above - below) * (0.5 if down and up else 1.0)
    return unblocked


@inner
def _round_to_neighbour(direction: Floats, strides: Ints, moves: Ints, cell: int) -> int:
    """Store the shortest move that reaches a neighbour's centre along some axis, and return its offset in rows."""
    longest = 0.0
    for j in range(len(direction)):
        longest = max(longest, abs(direction[j]))
    offset = 0
    digit = 1
    for j in range(len(direction)):
        step = int(2 * direction[j] > longest) - int(2 * direction[j] < -longest)
        offset += strides[j] * step
        digit = 1 if j % AXES_IN_A_BYTE == 0 else 3 * digit
        plane = j // AXES_IN_A_BYTE
        moves[plane, cell] = int(moves[plane, cell]) + digit * step
    return offset

"""A second look at the suspects of `map_cells`, which spares most of them a quadratic model.

With many variables the first look suspects a thick tube around each family. A suspect is cleared if the objectives are
smooth around it, and all fall along its step s from every point of the cell. From the centre to the shift d the slope
along s changes by d·Hs, and Hs is the change of the gradient over that step.
"""

import numpy as np

from distmoo.families.quadratic import ACROSS_AXES, ALONG_AXIS, ROUNDING
from distmoo.families.screening import UNEVEN
from distmoo.families.stencil import RADIUS
from distmoo.kernels import inner, kernel_of
from distmoo.methods.cells.moves import steps_of
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.space.blocks import Block, strides_of

_REACH = 0.75  # cells; more than half, since Hs is measured half a step away


def still_suspect(values: Floats, k: int, block: Block, parted: Mask, suspects: Ints, moves: Ints) -> Ints:
    """The arguments are those of `map_cells`, and its results."""
    cleared = np.zeros(len(suspects), bool)
    strides = strides_of(block.lengths) * ~parted
    own_steps = steps_of(moves.take(suspects, axis=1), len(parted))
    _clear(values, k, block.lengths, strides, block.cells(suspects), own_steps, cleared)
    return suspects[~cleared]


@kernel_of(steps=lambda values, k, lengths, strides, rows, steps, _: 10 * k * steps.size)
def _clear(
    values: Floats, k: int, lengths: Ints, strides: Ints, rows: Ints, steps: Ints, cleared: Mask
) -> None:
    for at in range(len(rows)):
        falls = True
        rest = target = rows[at]
        for j in range(len(lengths) - 1, -1, -1):
            index = rest % lengths[j]
            rest //= lengths[j]
            falls &= strides[j] == 0 or RADIUS <= index < lengths[j] - RADIUS
            target += steps[at, j] * strides[j]
        for i in range(k):
            falls = falls and _falls_throughout(values, i, rows[at], target, strides, steps[at])
        cleared[at] = falls


@inner
def _falls_throughout(values: Floats, i: int, row: int, target: int, strides: Ints, step: Ints) -> bool:
    """Not if a value is NaN. Roughness and errors are no smaller than those of `quadratic.fit`."""
    centre = values[row, i]
    highest_slope = scale = roughness = 0.0
    for j in range(len(step)):
        stride = strides[j]
        below = values[row - stride, i] - centre
        above = values[row + stride, i] - centre
        third = abs(values[row - 2 * stride, i] - centre - 3 * below - above)
        third += abs(values[row + 2 * stride, i] - centre - 3 * above - below) + ROUNDING * abs(centre)
        slope = (above - below) / 2
        turn = (values[target + stride, i] - values[target - stride, i]) / 2 - slope
        highest_slope += slope * step[j] + _REACH * abs(turn) + 2 * ALONG_AXIS * third
        scale += abs(slope) + abs(above + below)
        roughness = max(roughness, third)
    if not highest_slope < 0:
        return False
    error = ACROSS_AXES * _spread_across_axes(values, i, row, strides)
    return highest_slope + 4 * error < 0 and roughness + error / ALONG_AXIS < UNEVEN * scale


@inner
def _spread_across_axes(values: Floats, i: int, row: int, strides: Ints) -> float:
    """At least the sum over all planes of how far the mixed differences of their four quadrants lie apart."""
    total = 0.0
    for j in range(len(strides)):
        up = row + strides[j]
        down = row - strides[j]
        rise = values[up, i] - values[row, i]
        fall = values[row, i] - values[down, i]
        for stride in strides[:j]:
            first = values[up + stride, i] - values[row + stride, i] - rise
            second = values[row + stride, i] - values[down + stride, i] - fall
            third = rise - values[up - stride, i] + values[row - stride, i]
            fourth = fall - values[row - stride, i] + values[down - stride, i]
            total += abs(first - second) + abs(first - third) + abs(first - fourth)
    return total

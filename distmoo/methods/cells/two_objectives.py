"""The moves of most cells with two objectives: along the sum of the unit gradients (Lara 2012).

Cells go through in chunks that fit the first-level cache. Each loop over a chunk does one thing for one axis,
without branches, so that it compiles to vector instructions for any number of axes. Its arrays are rows of one
flat buffer at constant distances, from which the compiler knows that they do not overlap.
A cell stays undecided if a neighbour has no values, a bound is in the way, or the gradients nearly cancel.
"""

from typing import NamedTuple

import numpy as np

from distmoo.kernels import helper, inner, kernel_of, squared
from distmoo.methods.cells.moves import AXES_IN_A_BYTE, STAY, TO_SINK, UNDECIDED, outruns
from distmoo.model.arrays import Floats, Ints, Mask

_CHUNK = 200  # cells; more would leave the first-level cache, and fewer spend longer between the loops
# The rows for each axis. SIDE is −1 at its lower bound and +1 at its upper one.
_SLOPE_0, _SLOPE_1, _SIDE = range(0, 3 * _CHUNK, _CHUNK)
# The rows for all axes together. A weight begins as the gradient's squared length.
_WEIGHT_0, _WEIGHT_1, _BEND_0, _BEND_1, _LONGEST, _OFFSET, _CODE = range(0, 7 * _CHUNK, _CHUNK)
# The lengths from which there surely is a direction, and below which there is none.
_SHORTEST, _ROUNDING = 1e-10, 1e-13


class Layout(NamedTuple):
    """Of the grid that has values, and of the runs of cells within it that are mapped."""

    lengths: Ints
    strides: Ints
    parted: Mask
    run_starts: Ints
    run_length: int


def move_by_lara(values: Floats, gradients: Floats, layout: Layout, moves: Ints, suspect: Mask) -> None:
    pairs = np.ascontiguousarray(values[:, :2]).ravel()
    by_axis = _aligned_zeros(len(layout.lengths) * 3 * _CHUNK).reshape(-1, 3 * _CHUNK)
    _move(pairs, gradients, layout, moves, suspect, by_axis, _aligned_zeros(7 * _CHUNK))


def _aligned_zeros(size: int) -> Floats:
    """They begin with a line of the cache, so that no vector lies across two."""
    room = np.zeros(size + 8)
    return room[-room.ctypes.data % 64 // 8 :][:size]


@kernel_of(steps=lambda pairs, gradients, layout, moves, *_: 10 * moves.shape[1] * len(layout.lengths))
def _move(
    pairs: Floats,
    gradients: Floats,
    layout: Layout,
    moves: Ints,
    suspect: Mask,
    by_axis: Floats,
    sums: Floats,
) -> None:
    rows = len(pairs) // 2
    cell = 0
    while cell < len(suspect):
        row = layout.run_starts[cell // layout.run_length] + cell % layout.run_length
        count = min(_CHUNK, layout.run_length - cell % layout.run_length)
        for stride in layout.strides:  # so that all its neighbours along an axis are in the array, or none
            count = min(count, stride - row) if row < stride else count
            count = min(count, rows - stride - row) if row < rows - stride else count
        for c in range(_LONGEST):
            sums[c] = 0.0
        for j in range(len(by_axis)):
            if layout.parted[j] or layout.lengths[j] == 1:
                continue
            stride = layout.strides[j]
            below = pairs[2 * (row - stride * (row >= stride)) :]
            above = pairs[2 * (row + stride * (row < rows - stride)) :]
            _mark_bounds(pairs, row, count, stride, stride * layout.lengths[j], by_axis[j], sums)
            _differentiate(below, pairs[2 * row :], above, count, by_axis[j], sums)
        if len(gradients):
            _take_gradients(gradients[cell : cell + count], layout, by_axis, sums)
        _find_directions(by_axis, count, sums)
        for j in range(len(by_axis)):
            _add_steps(by_axis[j], count, layout.strides[j], j % AXES_IN_A_BYTE, sums)
            if j + 1 == len(by_axis) or (j + 1) % AXES_IN_A_BYTE == 0:
                plane = moves[j // AXES_IN_A_BYTE][cell:]
                for c in range(count):
                    plane[c] = np.int32(sums[_CODE + c])
        _judge(pairs, row, count, sums, moves, cell, suspect[cell:])
        cell += count


@helper
def _mark_bounds(
    pairs: Floats, row: int, count: int, stride: int, period: int, axis: Floats, sums: Floats
) -> None:
    """A cell at a bound also takes the bend of its neighbour, since it has none of its own."""
    for c in range(count):
        axis[_SIDE + c] = 0.0
    for start in range(-(row % period), count + stride, period):
        for c in range(max(start - stride, 0), min(start + stride, count)):
            axis[_SIDE + c] = 1.0 if c < start else -1.0
            if period > 2 * stride:
                at = 2 * (row + c)
                step = -2 * stride if c < start else 2 * stride
                sums[_BEND_0 + c] += abs(pairs[at] + pairs[at + 2 * step] - 2 * pairs[at + step])
                sums[_BEND_1 + c] += abs(pairs[at + 1] + pairs[at + 1 + 2 * step] - 2 * pairs[at + 1 + step])


@helper
def _differentiate(
    below: Floats, centre: Floats, above: Floats, count: int, axis: Floats, sums: Floats
) -> None:
    for c in range(count):
        side = axis[_SIDE + c]
        slope_0, bend_0 = _differences(below, centre, above, 2 * c, side)
        slope_1, bend_1 = _differences(below, centre, above, 2 * c + 1, side)
        axis[_SLOPE_0 + c] = slope_0
        axis[_SLOPE_1 + c] = slope_1
        sums[_WEIGHT_0 + c] += slope_0 * slope_0
        sums[_WEIGHT_1 + c] += slope_1 * slope_1
        sums[_BEND_0 + c] += bend_0
        sums[_BEND_1 + c] += bend_1


@inner
def _differences(below: Floats, centre: Floats, above: Floats, at: int, side: float) -> tuple[float, float]:
    """The first, and the size of the second. At a bound the first is one-sided, and the second 0."""
    low = below[at]
    middle = centre[at]
    high = above[at]
    one_sided = (high - middle) if side < 0 else (middle - low)
    slope = (high - low) * 0.5 if side == 0 else one_sided
    return slope, abs(low + high - 2 * middle) if side == 0 else 0.0


@helper
def _take_gradients(gradients: Floats, layout: Layout, by_axis: Floats, sums: Floats) -> None:
    """Put them in the place of the differences. A neighbour's NaN stays."""
    for c in range(len(gradients)):
        first = second = 0.0
        for j in range(len(by_axis)):
            if not layout.parted[j] and layout.lengths[j] > 1:
                by_axis[j, _SLOPE_0 + c] = slope = 0 * by_axis[j, _SLOPE_0 + c] + gradients[c, 0, j]
                by_axis[j, _SLOPE_1 + c] = gradients[c, 1, j]
                first += squared(slope)
                second += squared(gradients[c, 1, j])
        sums[_WEIGHT_0 + c] = first
        sums[_WEIGHT_1 + c] = second


@helper
def _find_directions(by_axis: Floats, count: int, sums: Floats) -> None:
    """Each direction takes the place of the first gradient. Its longest entry is NaN if the cell stays undecided."""
    for c in range(count):
        first = sums[_WEIGHT_0 + c]
        second = sums[_WEIGHT_1 + c]
        is_usable = (first > 1e-150) & (first < 1e150) & (second > 1e-150) & (second < 1e150)
        sums[_LONGEST + c] = 0.0 if is_usable else np.nan
        sums[_OFFSET + c] = 0.0
        sums[_WEIGHT_0 + c] = 0.5 / np.sqrt(first)
        sums[_WEIGHT_1 + c] = 0.5 / np.sqrt(second)
    for j in range(len(by_axis)):
        axis = by_axis[j]
        for c in range(count):
            entry = -(sums[_WEIGHT_0 + c] * axis[_SLOPE_0 + c] + sums[_WEIGHT_1 + c] * axis[_SLOPE_1 + c])
            longest = max(sums[_LONGEST + c], abs(entry))
            sums[_LONGEST + c] = np.nan if entry * axis[_SIDE + c] > 0 else longest
            axis[_SLOPE_0 + c] = entry if abs(entry) < np.inf else 0.0


@helper
def _add_steps(axis: Floats, count: int, stride: int, digit: int, sums: Floats) -> None:
    worth = 1.0
    for _ in range(digit):
        worth *= 3
    for c in range(count):
        twice = 2 * axis[_SLOPE_0 + c]
        longest = sums[_LONGEST + c]
        step = (1.0 if twice > longest else 0.0) - (1.0 if twice < -longest else 0.0)
        sums[_OFFSET + c] += stride * step
        sums[_CODE + c] = (sums[_CODE + c] if digit else float(STAY)) + worth * step


@helper
def _judge(pairs: Floats, row: int, count: int, sums: Floats, moves: Ints, cell: int, suspect: Mask) -> None:
    """Take back the moves to cells that do not dominate."""
    for c in range(count):
        suspect[c] = False
    for c in range(count):
        here = 2 * (row + c)
        there = here + 2 * int(sums[_OFFSET + c])
        gain_0 = pairs[here] - pairs[there]
        gain_1 = pairs[here + 1] - pairs[there + 1]
        has_direction = sums[_LONGEST + c] > _SHORTEST
        if has_direction & (gain_0 > sums[_BEND_0 + c]) & (gain_1 > sums[_BEND_1 + c]):
            continue
        dominates = has_direction and gain_0 >= 0 and gain_1 >= 0 and gain_0 + gain_1 > 0
        for plane in range(0 if dominates else len(moves)):
            moves[plane, cell + c] = STAY
        if np.isnan(pairs[here]):
            moves[0, cell + c] = TO_SINK
        elif not (has_direction or sums[_LONGEST + c] < _ROUNDING):
            moves[0, cell + c] = UNDECIDED
        else:
            is_steep = outruns(gain_0, sums[_BEND_0 + c]) and outruns(gain_1, sums[_BEND_1 + c])
            suspect[c] = not (dominates and is_steep)

"""The cell map of descent: each cell steps to a neighbour that dominates it (Hernández 2013, §3.2)."""

import numpy as np

from distmoo.descent.directions import descend
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.kernels import inner, kernel
from distmoo.pareto.dominance import dominates


@kernel
def map_cells(
    values: Floats,
    gradients: Floats,
    first: int,
    start: int,
    shape: Ints | tuple[int, ...],
    objectives: Ints | tuple[int, ...],
    choice: Mask,
    unit: bool,
    image: Ints,
    suspect: Mask,
) -> None:
    """Fill `image` for the cells from `start`; row 0 of `values` belongs to cell `first`.

    A cell is no `suspect` for a local optimum if its step gains more in every objective than that objective
    bends around it, and no neighbour is without values.

    Gradients are per cell width, so the map does not depend on the variables' units. Where `gradients`
    is empty they are differences between neighbouring centres. A neighbour without values is a bound,
    and along a `choice` there is none.
    Only the length of `objectives` counts. Given as tuples, it and `shape` become constants of the
    compiled code, which is then twice as fast but has to be compiled for each pair of lengths.
    """
    n = len(shape)
    k = len(objectives)
    J = np.empty((k, n))
    v = np.empty(n)
    work = np.empty((2 * k + 4, k + 1))
    bend = np.empty(k)
    plain = k == 2 and unit and len(gradients) == 0
    open_ways = np.empty((n, 2), np.bool_)
    index = np.empty(n, np.int64)
    strides = np.empty(n, np.int64)
    stride = 1
    for j in range(n - 1, -1, -1):
        index[j] = start // stride % shape[j]
        strides[j] = stride
        plain &= not choice[j]
        stride *= shape[j]

    for cell in range(len(image)):
        row = start + cell - first
        inside = plain
        for j in range(n):
            inside &= 0 < index[j] < shape[j] - 1
        steep_move = 0
        if inside:
            steep_move = _steep_move(values, row, strides, n)
        if steep_move != 0:
            image[cell] = start + cell + steep_move
            suspect[cell] = False
        elif np.isnan(values[row, 0]):
            image[cell] = -1
            suspect[cell] = False
        else:
            unblocked = True
            for i in range(k):
                bend[i] = 0.0
            for j in range(n):
                down = not choice[j] and index[j] > 0 and not np.isnan(values[row - strides[j], 0])
                up = not choice[j] and index[j] + 1 < shape[j] and not np.isnan(values[row + strides[j], 0])
                open_ways[j, 0] = down
                open_ways[j, 1] = up
                below = row - down * strides[j]
                above = row + up * strides[j]
                if down and up:
                    for i in range(k):
                        bend[i] += abs(values[below, i] + values[above, i] - 2 * values[row, i])
                elif not choice[j]:
                    unblocked &= (down or index[j] == 0) and (up or index[j] + 1 == shape[j])
                for i in range(k):
                    if len(gradients):
                        J[i, j] = gradients[cell, i, j] if down or up else 0.0
                    else:
                        J[i, j] = (values[above, i] - values[below, i]) * (0.5 if down and up else 1.0)
            move = 0
            if descend(J, open_ways, unit, v, work):
                # The shortest step that reaches a neighbour's centre along some variable.
                longest = 0.0
                for j in range(n):
                    longest = max(longest, abs(v[j]))
                for j in range(n):
                    move += strides[j] * (int(2 * v[j] > longest) - int(2 * v[j] < -longest))
            moves = dominates(values, row + move, values, row, k)
            image[cell] = start + cell + (move if moves else 0)

            steep = moves and unblocked
            for i in range(k):
                steep &= values[row, i] - values[row + move, i] >= bend[i]
            suspect[cell] = not steep

        j = n - 1
        while j > 0 and index[j] + 1 == shape[j]:
            index[j] = 0
            j = j - 1
        index[j] += 1


@inner
def _steep_move(values: Floats, row: int, strides: Ints, n: int) -> int:
    """The step of most cells: two objectives, Lara's direction, all neighbours there, and no suspect. Else 0.

    It rounds exactly as the general case does, and is faster since it writes to no array.
    """
    squares0 = squares1 = bend0 = bend1 = 0.0
    for j in range(n):
        below = np.uint64(row - strides[j])
        above = np.uint64(row + strides[j])
        squares0 += ((values[above, 0] - values[below, 0]) * 0.5) ** 2
        squares1 += ((values[above, 1] - values[below, 1]) * 0.5) ** 2
        bend0 += abs(values[below, 0] + values[above, 0] - 2 * values[row, 0])
        bend1 += abs(values[below, 1] + values[above, 1] - 2 * values[row, 1])
    if not (1e-150 < squares0 < 1e150 and 1e-150 < squares1 < 1e150):
        return 0
    weight0 = 0.5 / np.sqrt(squares0)
    weight1 = 0.5 / np.sqrt(squares1)
    longest = 0.0
    for j in range(n):
        longest = max(longest, abs(_lara(values, row, strides[j], weight0, weight1)))
    move = 0
    for j in range(n):
        component = _lara(values, row, strides[j], weight0, weight1)
        move += strides[j] * (int(2 * component > longest) - int(2 * component < -longest))
    gain0 = values[row, 0] - values[row + move, 0]
    gain1 = values[row, 1] - values[row + move, 1]
    return move if longest > 1e-10 and gain0 > bend0 and gain1 > bend1 else 0


@inner
def _lara(values: Floats, row: int, stride: int, weight0: float, weight1: float) -> float:
    below = np.uint64(row - stride)
    above = np.uint64(row + stride)
    slope0 = (values[above, 0] - values[below, 0]) * 0.5
    slope1 = (values[above, 1] - values[below, 1]) * 0.5
    return -(weight0 * slope0 + weight1 * slope1)

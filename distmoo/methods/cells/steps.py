"""The cell map of descent: each cell steps to a neighbour that dominates it (Hernández 2013, §3.2)."""

import numpy as np

from distmoo.descent.directions import descend
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.kernels import kernel
from distmoo.pareto.dominance import dominates


@kernel
def map_cells(
    values: Floats,
    gradients: Floats,
    first: int,
    start: int,
    shape: Ints | tuple[int, ...],
    objectives: Ints | tuple[int, ...],
    unit: bool,
    image: Ints,
    suspect: Mask,
) -> None:
    """Fill `image` for the cells from `start`; row 0 of `values` belongs to cell `first`.

    A cell is no `suspect` for a local optimum if its step gains more in every objective than that objective
    bends around it, and no neighbour is without values.

    Gradients are per cell width, so the map does not depend on the variables' units. Where `gradients`
    is empty they are differences between neighbouring centres. A neighbour without values is a bound.
    Only the length of `objectives` counts. Given as tuples, it and `shape` become constants of the
    compiled code, which is then twice as fast but has to be compiled for each pair of lengths.
    """
    n, k = len(shape), len(objectives)
    J, v, work = np.empty((k, n)), np.empty(n), np.empty((2 * k + 4, k + 1))
    bend = np.empty(k)
    open_ways = np.empty((n, 2), np.bool_)
    index, strides = np.empty(n, np.int64), np.empty(n, np.int64)
    stride = 1
    for j in range(n - 1, -1, -1):
        index[j], strides[j] = start // stride % shape[j], stride
        stride *= shape[j]

    for cell in range(len(image)):
        row = start + cell - first
        if np.isnan(values[row, 0]):
            image[cell] = -1
            suspect[cell] = False
        else:
            unblocked = True
            for i in range(k):
                bend[i] = 0.0
            for j in range(n):
                down = index[j] > 0 and not np.isnan(values[row - strides[j], 0])
                up = index[j] + 1 < shape[j] and not np.isnan(values[row + strides[j], 0])
                open_ways[j, 0], open_ways[j, 1] = down, up
                below, above = row - down * strides[j], row + up * strides[j]
                if down and up:
                    for i in range(k):
                        bend[i] += abs(values[below, i] + values[above, i] - 2 * values[row, i])
                else:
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
            index[j], j = 0, j - 1
        index[j] += 1

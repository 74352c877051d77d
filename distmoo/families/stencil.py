"""The cells around a cell whose values tell whether it holds an optimum.

Place 0 is the cell itself. Then come four places for each axis, at −1, +1, −2 and +2, and four for each pair
of axes, at the corners of their plane. Axes with a single cell are left out.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from distmoo.kernels import inner, kernel
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.pareto.penalties import PENALTY_JUMP
from distmoo.space.blocks import strides_of

RADIUS = 2
OUTSIDE, FAILED, INFEASIBLE, FEASIBLE = range(4)  # from INFEASIBLE on, a place has values
# A cell sees only its neighbours, so it takes the spread of all values for so many of its changes.
_CELLS_ACROSS = 100
_BEYOND_JUMP = 0.01  # a place with this share of the stencil's highest rise lies beyond the jump too
_ABSURD = 1e18  # a rise that needs no other side to compare with, as beside a bound or between two penalties


class Stencil(NamedTuple):
    """One cell's surroundings. `rise` is each place's values less the cell's own."""

    offsets: Ints
    state: Ints
    rise: Floats


@functools.cache
def stencil_offsets(n: int) -> Ints:
    axes = np.eye(n, dtype=np.int64)
    along = [step * axis for axis in axes for step in (-1, 1, -2, 2)]
    corners = [a * u + b * v for u, v in itertools.combinations(axes, 2) for a in (-1, 1) for b in (-1, 1)]
    return np.array([np.zeros(n, np.int64), *along, *corners])


def empty_stencil(n: int, values: int) -> Stencil:
    offsets = stencil_offsets(n)
    return Stencil(offsets, np.zeros(len(offsets), np.int64), np.zeros((len(offsets), values)))


@inner
def near(axis: int, side: int) -> int:
    """The place of the neighbour below (side 0) or above (side 1)."""
    return 1 + 4 * axis + side


@inner
def far(axis: int, side: int) -> int:
    """The place beyond that neighbour."""
    return 3 + 4 * axis + side


@inner
def touches(place: int, n: int) -> bool:
    """Whether a place shares a face or an edge with the cell."""
    return place > 4 * n or (place > 0 and (place - 1) % 4 < 2)


@inner
def is_blocked(state: int) -> bool:
    return OUTSIDE < state < FEASIBLE


@inner
def gather(stencil: Stencil, values: Floats, feasible: Floats, rows: Ints, cell: int) -> None:
    """Fill the stencil from `values[rows[cell]]`. `feasible` is `values`, with NaN first in infeasible rows."""
    for place in range(rows.shape[1]):
        row = rows[cell, place]
        if row < 0:
            stencil.state[place] = OUTSIDE
        elif np.isnan(values[row, 0]):
            stencil.state[place] = FAILED
        else:
            stencil.state[place] = INFEASIBLE if np.isnan(feasible[row, 0]) else FEASIBLE
            for i in range(stencil.rise.shape[1]):
                stencil.rise[place, i] = values[row, i] - values[rows[cell, 0], i]


@inner
def fail_penalties(stencil: Stencil, values: Floats, row: int, k: int) -> None:
    """Treat the places beyond a jump to a penalty as failed. No model could tell the other differences beside it.

    This serves where `Trust` sets no level, because the front has such values or the sample is too small.
    A modest rise from level ground is no such jump, since there is nothing to measure it by.
    """
    state = stencil.state
    rise = stencil.rise
    for i in range(k):
        top = usual = 0.0
        for place in range(len(state)):
            top = max(top, rise[place, i] if state[place] >= INFEASIBLE else 0.0)
        high = top * _BEYOND_JUMP
        for place in range(len(state)):
            if state[place] >= INFEASIBLE and rise[place, i] < high:
                usual = max(usual, abs(rise[place, i]))
        if top <= PENALTY_JUMP * _CELLS_ACROSS * usual + abs(values[row, i]):
            continue
        if top > _ABSURD or (usual > 0 and _is_one_sided(stencil, i, high)):
            for place in range(len(state)):
                if state[place] >= INFEASIBLE and rise[place, i] >= high:
                    state[place] = FAILED


@inner
def _is_one_sided(stencil: Stencil, i: int, high: float) -> bool:
    """Whether value i gets high along some axis on one side only, which the walls of a narrow valley do not."""
    for j in range(stencil.offsets.shape[1]):
        for side in range(2):
            low_places = 0
            is_high = False
            for distance in range(0, 4, 2):
                ahead = near(j, side) + distance
                behind = near(j, 1 - side) + distance
                is_high |= stencil.state[ahead] >= INFEASIBLE and stencil.rise[ahead, i] >= high
                low_places += int(stencil.state[behind] >= INFEASIBLE and stencil.rise[behind, i] < high)
            if is_high and low_places == 2:
                return True
    return False


def rows_around(cells: Ints, shape: Ints, parted: Mask) -> Ints:
    """For cells of a full grid: each place's cell, or -1 outside.

    Any step along a `parted` axis leads outside.
    """
    offsets = stencil_offsets(len(shape))
    rows = np.empty((len(cells), len(offsets)), np.int64)
    _rows_around(cells.astype(np.int64, copy=False), shape, offsets, offsets @ strides_of(shape), rows)
    rows[:, offsets[:, parted].any(axis=1)] = -1
    return rows


@kernel
def _rows_around(cells: Ints, shape: Ints, offsets: Ints, moves: Ints, rows: Ints) -> None:
    for i in range(len(cells)):
        for place in range(len(offsets)):
            rows[i, place] = cells[i] + moves[place]
        rest = cells[i]
        for j in range(len(shape) - 1, -1, -1):
            index = rest % shape[j]
            rest //= shape[j]
            if not RADIUS <= index < shape[j] - RADIUS:
                for place in range(len(offsets)):
                    if not 0 <= index + offsets[place, j] < shape[j]:
                        rows[i, place] = -1

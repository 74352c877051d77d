"""The unknowns of a cell's optimality conditions, and the limits that enter them.

A *limit* is whatever may stop descent: a constraint, a bound, or a wall, which is the edge of a region
without values. Each has a multiplier.
"""

from typing import NamedTuple

import numpy as np

from distmoo.families.quadratic import Model, slope_at
from distmoo.families.stencil import FEASIBLE, INFEASIBLE, OUTSIDE, Stencil, far, is_blocked, near, touches
from distmoo.kernels import inner
from distmoo.local.least_squares import LeastSquares, room_for
from distmoo.model.arrays import Floats, Ints

HALF_WIDTH = 0.55  # of a cell; with the overlap, rounding cannot lose a set that lies on a face
CONSTRAINT, BOUND, WALL = range(3)
OFF, ACTIVE, EITHER = range(3)  # λ = 0; g = 0; neither is required
LEAST_WEIGHT = 1e-5  # keeps out points that are only weakly optimal
_SMOOTH = 0.1  # a constraint with a larger error is no better than a yes or a no
# Cells by which an optimum may lie further out towards a blocked neighbour: in a corner between limits, and elsewhere.
# More finds the tips of sharper corners, and makes more candidates.
_INTO_CORNER, _INTO_BLOCKED = 3.0, 0.5


class Conditions(NamedTuple):
    """The unknowns of the conditions, and room to solve them."""

    shift: Floats
    low: Floats  # the shift's bounds
    high: Floats
    weights: Floats  # of the objectives, and then the multipliers of the limits
    kind: Ints  # for each limit
    source: Ints  # its constraint's value, or the stencil's place that it blocks
    role: Ints
    level: Floats  # a constraint's value at the centre
    curvature: Floats  # Σ wᵢHᵢ + Σ λ_c H_c
    error: Floats  # of the weighted sum of gradients
    system: LeastSquares


def empty_conditions(n: int, k: int, constraints: int, places: int) -> Conditions:
    limits = constraints + places
    return Conditions(
        shift=np.zeros(n),
        low=np.zeros(n),
        high=np.zeros(n),
        weights=np.zeros(k + limits),
        kind=np.zeros(limits, np.int64),
        source=np.zeros(limits, np.int64),
        role=np.zeros(limits, np.int64),
        level=np.zeros(limits),
        curvature=np.zeros((n, n)),
        error=np.zeros(n),
        system=room_for(n + 1 + constraints, k + limits + 2 * n + constraints),
    )


@inner
def find_limits(
    conditions: Conditions, model: Model, stencil: Stencil, values: Floats, row: int, k: int
) -> int:
    """Set the shift's bounds, list the limits near the cell, with the walls last, and return their number."""
    n = len(conditions.shift)
    count = 0
    for i in range(k, len(model.scale)):
        if _is_smooth(model, i) and _is_violated_nearby(stencil, i, values[row, i]):
            count = _add_limit(conditions, count, CONSTRAINT, i)
            conditions.level[count - 1] = values[row, i] / model.scale[i]
    constraints = count
    for j in range(n):
        for side in range(2):
            if stencil.state[near(j, side)] == OUTSIDE:
                count = _add_limit(conditions, count, BOUND, near(j, side))
    in_corner = is_in_corner(conditions, count)
    for j in range(n):
        conditions.low[j] = -_reach(stencil.state[near(j, 0)], in_corner)
        conditions.high[j] = _reach(stencil.state[near(j, 1)], in_corner)
    if _has_wall(conditions, stencil, values, row, constraints):
        for place in range(len(stencil.state)):
            if touches(place, n) and is_blocked(stencil.state[place]):
                count = _add_limit(conditions, count, WALL, place)
    return count


@inner
def is_in_corner(conditions: Conditions, limits: int) -> bool:
    """Whether a constraint meets another limit here."""
    return limits > 1 and conditions.kind[0] == CONSTRAINT


@inner
def is_at_wall(conditions: Conditions, limits: int) -> bool:
    return limits > 0 and conditions.kind[limits - 1] == WALL


@inner
def _add_limit(conditions: Conditions, count: int, kind: int, source: int) -> int:
    conditions.kind[count] = kind
    conditions.source[count] = source
    return count + 1


@inner
def _reach(neighbour: int, in_corner: bool) -> float:
    """The outermost centres stand for the bounds, and a cell stands in for a neighbour that cannot be chosen.

    The tip of a corner between limits may be several cells beyond the last feasible centre.
    """
    if neighbour == OUTSIDE:
        return 0.0
    if neighbour == FEASIBLE:
        return HALF_WIDTH
    return HALF_WIDTH + (_INTO_CORNER if in_corner else _INTO_BLOCKED)


@inner
def _is_smooth(model: Model, i: int) -> bool:
    error = slope = 0.0
    for j in range(model.error.shape[1]):
        error += model.error[i, j]
        slope += abs(model.gradient[i, j])
    return error < _SMOOTH * slope


@inner
def _is_violated_nearby(stencil: Stencil, i: int, value: float) -> bool:
    violated = False
    for place in range(len(stencil.state)):
        if stencil.state[place] == INFEASIBLE and touches(place, stencil.offsets.shape[1]):
            violated |= value + stencil.rise[place, i] > 0
    return violated


@inner
def _has_wall(conditions: Conditions, stencil: Stencil, values: Floats, row: int, constraints: int) -> bool:
    """Whether blocked cells that no listed constraint explains lie two deep. Single failed cells stop nothing."""
    n = len(conditions.shift)
    for j in range(n):
        for side in range(2):
            place = near(j, side)
            if not is_blocked(stencil.state[place]) or stencil.state[far(j, side)] == FEASIBLE:
                continue
            explained = False
            for c in range(constraints):
                i = conditions.source[c]
                explained |= (
                    stencil.state[place] == INFEASIBLE and values[row, i] + stencil.rise[place, i] > 0
                )
            wide = n == 1
            for corner in range(1 + 4 * n, len(stencil.state)):
                wide |= stencil.offsets[corner, j] == 2 * side - 1 and stencil.state[corner] != FEASIBLE
            if wide and not explained:
                return True
    return False


@inner
def _value_of(conditions: Conditions, k: int, c: int) -> int:
    """The value that weight c belongs to; -1 for a bound or a wall."""
    if c < k:
        return c
    return conditions.source[c - k] if conditions.kind[c - k] == CONSTRAINT else -1


@inner
def normal(conditions: Conditions, model: Model, stencil: Stencil, k: int, c: int, j: int) -> float:
    """Entry j of the gradient that weight c belongs to."""
    i = _value_of(conditions, k, c)
    return slope_at(model, i, j, conditions.shift) if i >= 0 else stencil.offsets[conditions.source[c - k], j]


@inner
def combine(conditions: Conditions, model: Model, k: int, limits: int) -> None:
    n = len(conditions.shift)
    for j in range(n):
        conditions.error[j] = 0.0
        for other in range(n):
            conditions.curvature[j, other] = 0.0
    for c in range(k + limits):
        i = _value_of(conditions, k, c)
        for j in range(n if i >= 0 else 0):
            conditions.error[j] += conditions.weights[c] * model.error[i, j]
            for other in range(n):
                conditions.curvature[j, other] += conditions.weights[c] * model.hessian[i, j, other]

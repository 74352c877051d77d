"""Whether the models of a cell have a local Pareto optimum within it.

They have one at the shift d from the centre if there are weights w and multipliers λ ≥ 0 for which

    Σ wᵢ∇fᵢ(d) + Σ λ_c ∇g_c(d) = 0,   Σ wᵢ = 1,   wᵢ > 0,   g_c(d) ≤ 0,   λ_c g_c(d) = 0,

up to the models' error, and Σ wᵢHᵢ + Σ λ_c H_c does not curve down across the gradients. The equations are
linear in w and λ for a given d, and in d for given w and λ. So Gauss–Newton steps solve them, each a small
least-squares problem with bounds. No Hessian is inverted, and linear objectives and concave fronts need no
case of their own. Where there is no solution, the residual is a direction in which the whole cell descends.

A *limit* is whatever may stop descent: a constraint, a bound, or a wall, which is the edge of a region
without values. Each has a multiplier.
"""

from typing import NamedTuple

import numpy as np

from distmoo.descent.least_squares import SOLVED, LeastSquares, room_for, solve
from distmoo.families.quadratic import Model, falls_throughout, rise_at, slope_at
from distmoo.families.stencil import FEASIBLE, INFEASIBLE, OUTSIDE, Stencil, far, is_blocked, near, touches
from distmoo.model.arrays import Floats, Ints
from distmoo.model.kernels import helper, inner

NO_OPTIMUM, NEARLY, OPTIMUM, AT_WALL = range(4)
HALF_WIDTH = 0.55  # of a cell; with the overlap, rounding cannot lose a set that lies on a face
_CONSTRAINT, _BOUND, _WALL = range(3)
_OFF, _ACTIVE, _EITHER = range(3)  # λ = 0; g = 0; neither is required
_LEAST_WEIGHT = 1e-5  # keeps out points that are only weakly optimal
_SMOOTH = 0.1  # a constraint with a larger error is no better than a yes or a no
_CURVATURE_ERROR = 3.5  # within a cell, as a multiple of the gradient's
_STEPS = 12
_NEARLY = 0.02  # the steps may stall just short of a solution in a corner of the cell


class Conditions(NamedTuple):
    """The unknowns of the conditions, and room to solve them."""

    shift: Floats
    low: Floats  # the shift's bounds
    high: Floats
    weights: Floats  # of the objectives, and then the multipliers of the limits
    kind: Ints  # for each limit
    source: Ints  # its constraint's value, or the stencil's place that it blocks
    role: Ints
    needed: Ints
    level: Floats  # a constraint's value at the centre
    curvature: Floats  # Σ wᵢHᵢ + Σ λ_c H_c
    error: Floats  # of the weighted sum of gradients
    normals: Floats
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
        needed=np.zeros(limits, np.int64),
        level=np.zeros(limits),
        curvature=np.zeros((n, n)),
        error=np.zeros(n),
        normals=np.zeros((n + 1, n)),
        system=room_for(n + 1 + constraints, k + limits + 2 * n + constraints),
    )


@helper
def find_limits(
    conditions: Conditions, model: Model, stencil: Stencil, values: Floats, row: int, k: int
) -> int:
    """Set the shift's bounds, list the limits near the cell, with the walls last, and return their number."""
    n = len(conditions.shift)
    count = 0
    for i in range(k, len(model.scale)):
        if _is_smooth(model, i) and _is_violated_nearby(stencil, i, values[row, i]):
            count = _add_limit(conditions, count, _CONSTRAINT, i)
            conditions.level[count - 1] = values[row, i] / model.scale[i]
    constraints = count
    for j in range(n):
        for side in range(2):
            if stencil.state[near(j, side)] == OUTSIDE:
                count = _add_limit(conditions, count, _BOUND, near(j, side))
    in_corner = is_in_corner(conditions, count)
    for j in range(n):
        conditions.low[j] = -_reach(stencil.state[near(j, 0)], in_corner)
        conditions.high[j] = _reach(stencil.state[near(j, 1)], in_corner)
    if _has_wall(conditions, stencil, values, row, constraints):
        for place in range(len(stencil.state)):
            if touches(place, n) and is_blocked(stencil.state[place]):
                count = _add_limit(conditions, count, _WALL, place)
    return count


@inner
def is_in_corner(conditions: Conditions, limits: int) -> bool:
    """Whether a constraint meets another limit here."""
    return limits > 1 and conditions.kind[0] == _CONSTRAINT


@inner
def is_at_wall(conditions: Conditions, limits: int) -> bool:
    return limits > 0 and conditions.kind[limits - 1] == _WALL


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
    return HALF_WIDTH + (3.0 if in_corner else 0.5)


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


@helper
def find_optimum(conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int) -> int:
    """Leaves an optimum's place in `shift`; or else a direction of descent, if any, in the system's residual."""
    walls = 0
    for c in range(limits):
        conditions.role[c] = _EITHER
        walls += conditions.kind[c] == _WALL
    smooth = limits - walls
    nearly = False
    # First every limit may push, wherever the point is. That settles most cells, and shows which are needed.
    # Then those must be met exactly: all of them, all but one, or none.
    for attempt in range(-2, smooth + 1):
        if attempt >= 0 and attempt < smooth and not conditions.needed[attempt]:
            continue
        if attempt > -2:
            for c in range(smooth):
                active = conditions.needed[c] and c != attempt and attempt < smooth
                conditions.role[c] = _ACTIVE if active else _OFF
        misfit = np.inf
        for start in range(-1, k + 1 if k > 1 else 0):
            misfit = min(misfit, _solve(conditions, model, stencil, k, limits, start))
            if misfit == 0:
                break
            if limits == 0 and falls_throughout(model, k, conditions.system.residual, HALF_WIDTH):
                return NO_OPTIMUM
        solved = misfit == 0
        nearly |= 0 < misfit < _NEARLY
        if attempt == -2:
            if not solved:
                break
            pushing = 0
            for c in range(limits):
                conditions.needed[c] = conditions.weights[k + c] > 0
                pushing += conditions.needed[c]
                if conditions.needed[c] and conditions.kind[c] == _WALL:
                    return AT_WALL
            if pushing:
                continue
        for lenient in range(2 if solved else 0):
            if _curves_upwards(conditions, model, stencil, k, limits, _CURVATURE_ERROR * (1 + 3 * lenient)):
                if not lenient:
                    return OPTIMUM
                nearly = True
        if attempt == -2:
            break
    return NEARLY if nearly else NO_OPTIMUM


@helper
def _solve(conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int, start: int) -> float:
    """The first-order conditions, from the centre. Returns 0, or about how many cells the solution is off.

    The weights begin with those that fit there (`start` = -1), with one objective alone, or even (`start` = k).
    """
    n = len(conditions.shift)
    system = conditions.system
    for j in range(n):
        conditions.shift[j] = 0.0
    for c in range(k + limits):
        conditions.weights[c] = (
            0.0 if c >= k else 1 / k if not 0 <= start < k else 1.0 if c == start else 0.01
        )
    misfit = np.inf
    for step in range(int(start >= 0), _STEPS):
        rows, columns = _linearise(conditions, model, stencil, k, limits, step > 0)
        misfit = solve(system, rows, columns)
        change = 0.0
        for c in range(k + limits):
            change = max(change, abs(system.x[c] - conditions.weights[c]) / (system.x[c] + 1e-3))
            conditions.weights[c] = system.x[c]
        movement = 0.0
        for j in range(n):
            movement = max(movement, abs(system.x[k + limits + j] - conditions.shift[j]))
            conditions.shift[j] = system.x[k + limits + j]
        if misfit < SOLVED and movement * (change + movement * (rows > n + 1)) < 1e-3:
            return 0.0
        if misfit >= SOLVED and step > 0 and change < 0.05:
            break
    bend = 1e-300
    for j in range(n):
        bend = max(bend, abs(conditions.curvature[j, j]))
    return max(misfit / bend, 1e-300)


@inner
def _linearise(
    conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int, may_shift: bool
) -> tuple[int, int]:
    """Write the conditions around the present unknowns, and return the system's numbers of rows and columns.

    Rows: stationarity, Σ w = 1, each constraint. Columns: w and λ, the shift, the error, each constraint's slack.
    """
    n = len(conditions.shift)
    system = conditions.system
    first_shift = k + limits
    rows = n + 1
    columns = first_shift + 2 * n
    for c in range(limits):
        rows += conditions.kind[c] == _CONSTRAINT
    for c in range(columns + rows - n - 1):
        for r in range(rows):
            system.columns[c, r] = 0.0
    _combine(conditions, model, k, limits)
    for c in range(k + limits):
        for j in range(n):
            system.columns[c, j] = _normal(conditions, model, stencil, k, c, j)
        if c < k:
            system.columns[c, n] = 1.0
            _set_unknown(system, c, conditions.weights[c], _LEAST_WEIGHT, np.inf)
        else:
            _set_unknown(
                system, c, conditions.weights[c], 0.0, 0.0 if conditions.role[c - k] == _OFF else np.inf
            )
    system.target[n] = 1.0
    for j in range(n):
        system.target[j] = 0.0
        for other in range(n):
            system.columns[first_shift + other, j] = conditions.curvature[j, other]
            system.target[j] += conditions.curvature[j, other] * conditions.shift[other]
        low = conditions.low[j] * may_shift
        high = conditions.high[j] * may_shift
        _set_unknown(system, first_shift + j, conditions.shift[j], low, high)
        system.columns[first_shift + n + j, j] = 1.0
        error = conditions.error[j] * may_shift
        _set_unknown(system, first_shift + n + j, 0.0, -error, error)
    for c in range(limits):
        source = conditions.source[c]
        active = conditions.role[c] == _ACTIVE
        if conditions.kind[c] == _BOUND and active:
            _set_unknown(system, first_shift + (source - 1) // 4, 0.0, 0.0, 0.0)
        elif conditions.kind[c] == _CONSTRAINT:
            row = n + 1 + c
            system.target[row] = -conditions.level[c] - rise_at(model, source, conditions.shift)
            for j in range(n):
                system.columns[first_shift + j, row] = system.columns[k + c, j]
                system.target[row] += system.columns[k + c, j] * conditions.shift[j]
            system.columns[columns, row] = 1.0
            _set_unknown(system, columns, 0.0, 0.0, 0.0 if active else np.inf)
            columns += 1
    return rows, columns


@inner
def _set_unknown(system: LeastSquares, column: int, value: float, low: float, high: float) -> None:
    system.x[column] = value
    system.low[column] = low
    system.high[column] = high


@inner
def _value_of(conditions: Conditions, k: int, c: int) -> int:
    """The value that weight c belongs to; -1 for a bound or a wall."""
    if c < k:
        return c
    return conditions.source[c - k] if conditions.kind[c - k] == _CONSTRAINT else -1


@helper
def _normal(conditions: Conditions, model: Model, stencil: Stencil, k: int, c: int, j: int) -> float:
    """Entry j of the gradient that weight c belongs to."""
    i = _value_of(conditions, k, c)
    return slope_at(model, i, j, conditions.shift) if i >= 0 else stencil.offsets[conditions.source[c - k], j]


@inner
def _combine(conditions: Conditions, model: Model, k: int, limits: int) -> None:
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


@helper
def _curves_upwards(
    conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int, slack: float
) -> bool:
    """The second-order condition, in the directions that keep the limits and trade no objective for another."""
    n = len(conditions.shift)
    matrix = conditions.curvature
    normals = conditions.normals
    _combine(conditions, model, k, limits)
    for j in range(n):
        matrix[j, j] += slack * conditions.error[j]
    for a in range(_span_normals(conditions, model, stencil, k, limits)):
        _project_out(matrix, normals, a)
    for j in range(n):
        matrix[j, j] += SOLVED
    for j in range(n):  # Gauss elimination meets only positive pivots in a positive definite matrix
        if not matrix[j, j] > 0:
            return False
        for a in range(j + 1, n):
            for b in range(j + 1, n):
                matrix[a, b] -= matrix[a, j] * matrix[j, b] / matrix[j, j]
    return True


@inner
def _span_normals(conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int) -> int:
    """Make `normals` an orthonormal basis of the gradients in use, and return its size.

    The gradients sum to zero only up to their error, so the objectives enter by their differences.
    """
    n = len(conditions.shift)
    normals = conditions.normals
    heaviest = 0
    for i in range(k):
        if conditions.weights[i] > conditions.weights[heaviest]:
            heaviest = i
    count = 0
    for c in range(k + limits):
        if c == heaviest or conditions.weights[c] <= (2 * _LEAST_WEIGHT if c < k else 0.0) or count == n:
            continue
        for j in range(n):
            normals[count, j] = _normal(conditions, model, stencil, k, c, j)
            if c < k:
                normals[count, j] -= slope_at(model, heaviest, j, conditions.shift)
        for earlier in range(count):
            along = 0.0
            for j in range(n):
                along += normals[count, j] * normals[earlier, j]
            for j in range(n):
                normals[count, j] -= along * normals[earlier, j]
        length = 0.0
        for j in range(n):
            length += normals[count, j] ** 2
        if length > 1e-8:
            for j in range(n):
                normals[count, j] /= np.sqrt(length)
            count += 1
    return count


@inner
def _project_out(matrix: Floats, normals: Floats, a: int) -> None:
    """M ← (I − qqᵀ) M (I − qqᵀ) for q = normals[a]. The last row of `normals` is scratch."""
    n = len(matrix)
    middle = 0.0
    for j in range(n):
        normals[n, j] = 0.0
        for other in range(n):
            normals[n, j] += matrix[j, other] * normals[a, other]
        middle += normals[n, j] * normals[a, j]
    for j in range(n):
        for other in range(n):
            matrix[j, other] += normals[a, j] * (middle * normals[a, other] - normals[n, other])
            matrix[j, other] -= normals[n, j] * normals[a, other]

"""Gauss–Newton steps on the first-order conditions of a cell."""

import numpy as np

from distmoo.families.conditions import (
    ACTIVE,
    BOUND,
    CONSTRAINT,
    HALF_WIDTH,
    LEAST_WEIGHT,
    OFF,
    Conditions,
    combine,
    normal,
)
from distmoo.families.quadratic import Model, falls_throughout, rise_at
from distmoo.families.stencil import Stencil
from distmoo.kernels import borrowed, helper, inner
from distmoo.local.least_squares import SOLVED, LeastSquares, solve

_STEPS = 12  # from each start; more rarely find a solution, and cost time in each cell that has none
_OTHER_WEIGHTS = 0.01  # at a start that favours one objective
_SMALL_WEIGHT = 1e-3  # the change of a smaller weight is measured against this, and not against itself
_NEGLIGIBLE = 1e-3  # what a linear step may leave out and still count as a solution; less takes more steps
_SETTLED = 0.05  # a start is given up once its weights change by a smaller share; less takes more steps
_FITTED = -1  # the start whose weights fit the gradients at the centre


@helper
def first_order_misfit(conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int) -> float:
    """0 if the conditions have a solution; or else about how many cells it is off, and infinity if surely none.

    The equations are not convex, so several starts are tried: fitted weights, each objective alone, and even ones.
    """
    conditions, model, stencil = borrowed((conditions, model, stencil))
    misfit = np.inf
    for start in range(_FITTED, k + 1 if k > 1 else 0):
        _begin(conditions, k, limits, start)
        misfit = min(misfit, _iterate(conditions, model, stencil, k, limits, start == _FITTED))
        if misfit == 0:
            break
        if limits == 0 and falls_throughout(model, k, conditions.system.residual, HALF_WIDTH):
            return np.inf
    return misfit


@inner
def _begin(conditions: Conditions, k: int, limits: int, favoured: int) -> None:
    """At the centre, with nearly all the weight on one objective, if `favoured` is one."""
    for j in range(len(conditions.shift)):
        conditions.shift[j] = 0.0
    for c in range(k + limits):
        conditions.weights[c] = 1 / k if c < k else 0.0
    if 0 <= favoured < k:
        for i in range(k):
            conditions.weights[i] = 1.0 if i == favoured else _OTHER_WEIGHTS


@inner
def _iterate(
    conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int, fit_first: bool
) -> float:
    """Step 0 only fits the weights."""
    n = len(conditions.shift)
    system = conditions.system
    misfit = np.inf
    for step in range(0 if fit_first else 1, _STEPS):
        rows, columns = _linearise(conditions, model, stencil, k, limits, step > 0)
        misfit = solve(system, rows, columns)
        change = 0.0
        for c in range(k + limits):
            change = max(change, abs(system.x[c] - conditions.weights[c]) / (system.x[c] + _SMALL_WEIGHT))
            conditions.weights[c] = system.x[c]
        movement = 0.0
        for j in range(n):
            movement = max(movement, abs(system.x[k + limits + j] - conditions.shift[j]))
            conditions.shift[j] = system.x[k + limits + j]
        # What the linear step has left out: the product of the changes, and a constraint's curvature.
        has_constraints = rows > n + 1
        neglected = movement * (change + movement * has_constraints)
        if misfit < SOLVED and neglected < _NEGLIGIBLE:
            return 0.0
        if misfit >= SOLVED and step > 0 and change < _SETTLED:
            break  # the weights have settled, and no shift will do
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
        rows += conditions.kind[c] == CONSTRAINT
    for c in range(columns + rows - n - 1):
        for r in range(rows):
            system.columns[c, r] = 0.0
    combine(conditions, model, k, limits)
    for c in range(k + limits):
        for j in range(n):
            system.columns[c, j] = normal(conditions, model, stencil, k, c, j)
        if c < k:
            system.columns[c, n] = 1.0
            _set_unknown(system, c, conditions.weights[c], LEAST_WEIGHT, np.inf)
        else:
            _set_unknown(
                system, c, conditions.weights[c], 0.0, 0.0 if conditions.role[c - k] == OFF else np.inf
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
        active = conditions.role[c] == ACTIVE
        if conditions.kind[c] == BOUND and active:
            _set_unknown(system, first_shift + (source - 1) // 4, 0.0, 0.0, 0.0)
        elif conditions.kind[c] == CONSTRAINT:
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

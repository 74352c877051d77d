"""Whether the models of a cell have a local Pareto optimum within it.

They have one at the shift d from the centre if there are weights w and multipliers λ ≥ 0 for which

    Σ wᵢ∇fᵢ(d) + Σ λ_c ∇g_c(d) = 0,   Σ wᵢ = 1,   wᵢ > 0,   g_c(d) ≤ 0,   λ_c g_c(d) = 0,

up to the models' error, and Σ wᵢHᵢ + Σ λ_c H_c does not curve down across the gradients. The equations are
linear in w and λ for a given d, and in d for given w and λ. So Gauss–Newton steps solve them, each a small
least-squares problem with bounds. No Hessian is inverted, and linear objectives and concave fronts need no
case of their own. Where there is no solution, the residual is a direction in which the whole cell descends.
"""

import numpy as np

from distmoo.families.conditions import (
    ACTIVE,
    EITHER,
    OFF,
    WALL,
    Conditions,
)
from distmoo.families.first_order import first_order_misfit
from distmoo.families.quadratic import Model
from distmoo.families.second_order import curves_upwards
from distmoo.families.stencil import Stencil
from distmoo.kernels import inner

NO_OPTIMUM, NEARLY, OPTIMUM, AT_WALL = range(4)  # the first three in the order of their merit
_NEARLY = 0.02  # cells; the steps may stall just short of a solution in a corner of the cell
_CURVATURE_ERROR = 3.5  # within a cell, as a multiple of the gradient's; more lets saddles pass for optima
_NEARLY_CURVED = 4 * _CURVATURE_ERROR  # up to here a search may pass through the cell


@inner
def find_optimum(conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int) -> int:
    """Leaves an optimum's place in `shift`; or else a direction of descent, if any, in the system's residual."""
    # First every limit may push, wherever the point is. That settles most cells, and shows which are needed.
    for c in range(limits):
        conditions.role[c] = EITHER
    misfit = first_order_misfit(conditions, model, stencil, k, limits)
    needed = np.empty(limits, np.bool_)
    any_needed = False
    for c in range(limits if misfit == 0 else 0):
        needed[c] = conditions.weights[k + c] > 0
        any_needed |= needed[c]
        if needed[c] and conditions.kind[c] == WALL:
            return AT_WALL
    if not any_needed:
        return _judge(conditions, model, stencil, k, limits, misfit)

    # Then the point must lie on those: on all of them (-1), on all but one, or on none (`limits`).
    best = NO_OPTIMUM
    for dropped in range(-1, limits + 1):
        if 0 <= dropped < limits and not needed[dropped]:
            continue
        for c in range(limits):
            if conditions.kind[c] != WALL:
                active = needed[c] and c != dropped and dropped < limits
                conditions.role[c] = ACTIVE if active else OFF
        misfit = first_order_misfit(conditions, model, stencil, k, limits)
        best = max(best, _judge(conditions, model, stencil, k, limits, misfit))
        if best == OPTIMUM:
            break
    return best


@inner
def _judge(conditions: Conditions, model: Model, stencil: Stencil, k: int, limits: int, misfit: float) -> int:
    if misfit > 0:
        return NEARLY if misfit < _NEARLY else NO_OPTIMUM
    if curves_upwards(conditions, model, stencil, k, limits, _CURVATURE_ERROR):
        return OPTIMUM
    return NEARLY if curves_upwards(conditions, model, stencil, k, limits, _NEARLY_CURVED) else NO_OPTIMUM

"""Taking one point to the optimum of a subproblem, and checking that it has arrived."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from distmoo.local.differences import RELATIVE_STEP, probes_around
from distmoo.local.lifted import Iterate, Lifted
from distmoo.local.repair import made_feasible
from distmoo.local.stepper import Stepper
from distmoo.local.subproblem import BREACH, Subproblem
from distmoo.local.trust_region import TrustRegion
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.pareto.frame import Frame

BLOCKED = "it ended beside points that fail or are barred. State that border as a constraint"
_UNBALANCED = "its slopes do not balance at its end, as at a kink or in noise. Use the default method there"
_OUTSIDE = "it ended outside its constraints, which perhaps no point keeps. Give other initial points"
_UNFINISHED = "it needs more steps. Raise iterations"

_FRAMES = 5  # each resolves a front that is some decades flatter, for one more descent
_NEARBY = 0.03  # of the frame's length: the length of the next frame
_FLAT = 3e-4  # a smaller normalised change over that distance calls for a local frame
_RESOLVED = 1e6  # units in the last place: a smaller change is too coarse to be a frame's scale
_NARROW = 0.1  # in a shorter frame the probes shrink with it, which trades rounding for curvature
_ROUNDED_BREACH = 100  # times the values' rounding: a smaller excess is no failure
_ROUNDED_SLOPE = 10  # times the rounding's root, which is how well differences can give a slope
_ACTIVE = 1e-5  # a nearer bound or row may bear a multiplier
_STATIONARY = 2e-3  # of the steepest weighted objective's slope: less would doubt sound ends, more pass kinks


class Solution(NamedTuple):
    point: Points
    failure: str = ""  # why it may not solve its subproblem, and what to do about that


def points_of(solutions: list[Solution]) -> Points:
    return Points.join([solution.point for solution in solutions])


def solve(
    subproblem: Subproblem, stepper: Stepper, start: Points, iterations: int, attempts: int = 3
) -> Search[Solution]:
    """Tolerances are shares of the frame. Where the front is far flatter than that, solve again in a local one.

    In each frame, at most `attempts` descents share `iterations` steps.
    """
    if not start.valid[0]:
        return Solution(start, BLOCKED)
    reach = _NEARBY * subproblem.frame.length
    for _ in range(_FRAMES):
        solution, steepness = yield from _solve_in_frame(subproblem, stepper, start, iterations, attempts)
        start = solution.point
        frame = subproblem.frame
        if subproblem.least_change(start, steepness * reach / frame.length) > _FLAT:
            break
        # At a minimum, slopes say nothing of the change nearby.
        nearby = yield probes_around(start.X, stepper.spec, reach)
        changes = np.nan_to_num(abs(nearby.F - start.F)).max(axis=0)
        is_resolved = changes > _RESOLVED * np.spacing(abs(start.F[0]))
        scale = np.where(is_resolved, changes, frame.scale * reach / frame.length)
        if subproblem.least_change(start, scale / frame.scale) > _FLAT:
            break
        subproblem = subproblem.in_frame(Frame(start.F[0], scale, reach), start)
    if solution.failure:
        return solution
    return Solution((yield from made_feasible(stepper.spec, start, stepper.slopes)))  # it may miss by a hair


def _solve_in_frame(
    subproblem: Subproblem, stepper: Stepper, start: Points, iterations: int, attempts: int
) -> Search[tuple[Solution, Floats]]:
    """A descent that has stopped short begins anew from there, with central differences and no curvature.

    Also returns how steep each normalised objective is at the end.
    """
    step = RELATIVE_STEP * min(subproblem.frame.length / _NARROW, 1)
    for attempt in range(attempts):
        stepper = replace(stepper, differences=stepper.differences._replace(step=step, central=attempt > 0))
        J = yield from stepper.slopes(start)
        lifted = Lifted(subproblem, stepper.spec, start, J)
        descent = TrustRegion(lifted, stepper, lifted.iterate(start, J))
        yield from descent.converge(iterations)
        start = descent.here.point
        iterations -= descent.steps
        if not (failure := _failure(lifted, descent.here, descent.has_met_failures)):
            break
        if iterations <= 0:
            failure = _UNFINISHED
            break
    return Solution(start, failure), descent.here.steepness


def _failure(lifted: Lifted, end: Iterate, has_met_failures: bool) -> str:
    if (lifted.excesses(end.values) > max(BREACH, _ROUNDED_BREACH * end.rounding)).any():
        return _OUTSIDE
    steepest = max((lifted.weights * end.steepness).max(), 1.0)
    if _residual(lifted, end) > max(_STATIONARY, _ROUNDED_SLOPE * end.rounding**0.5) * steepest:
        return BLOCKED if has_met_failures else _UNBALANCED
    return ""


def _residual(lifted: Lifted, end: Iterate) -> float:
    """The part of the cost's gradient that no multipliers of the active rows and bounds balance."""
    from scipy.optimize import nnls

    down, up = lifted.room(end.point)
    axes = np.eye(len(down), len(down) + 1)
    rows = np.column_stack([end.slopes[1:], -lifted.eases])
    is_active = lifted.excesses(end.values) >= -_ACTIVE * np.linalg.norm(rows, axis=1)
    is_active[lifted.equalities] = True
    columns = np.vstack([rows[is_active], -axes[down >= -_ACTIVE], axes[up <= _ACTIVE]]).T
    gradient = np.append(end.slopes[0], lifted.price)
    if columns.size == 0:
        return float(np.linalg.norm(gradient))
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    return float(nnls(columns, -gradient, maxiter=30 * columns.shape[1])[1])

"""Solving a subproblem with scipy's SLSQP, whose own verdict is not taken on trust."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from distmoo.local.differences import CAREFUL, RELATIVE_STEP, probes_around
from distmoo.local.inversion import inverted
from distmoo.local.lifted import Lifted
from distmoo.local.repair import made_feasible
from distmoo.local.stepper import Stepper
from distmoo.local.subproblem import BREACH, Subproblem
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search, answered
from distmoo.pareto.frame import Frame

BLOCKED = "it ended beside points that fail or are barred. State that border as a constraint"
_UNBALANCED = "its slopes do not balance at its end, as at a kink or in noise. Use the default method there"
_FRAMES = 5
_NEARBY = 0.03  # of the frame's length
_FLAT = 3e-4  # a smaller normalised change over that distance calls for a local frame
_STILL = 1e-8  # smaller changes of the normalised values are beyond what differences resolve
_ACTIVE = 1e-5  # a nearer bound or constraint may bear a multiplier
_STATIONARY = 2e-3  # of the steepest weighted objective's slope


class Solution(NamedTuple):
    point: Points
    failure: str = ""  # why it may not solve its subproblem, and what to do about that


def points_of(solutions: list[Solution]) -> Points:
    return Points.join([solution.point for solution in solutions])


def solve(
    subproblem: Subproblem, stepper: Stepper, start: Points, iterations: int, attempts: int = 3
) -> Search[Solution]:
    return inverted(
        lambda evaluate: _Solver(stepper, iterations, attempts, evaluate).solve(subproblem, start)
    )


@dataclass(frozen=True)
class _Solver:
    stepper: Stepper
    iterations: int  # in each frame
    attempts: int
    evaluate: Callable[[Floats], Points]

    def solve(self, subproblem: Subproblem, start: Points) -> Solution:
        """Tolerances are shares of the frame. Where the front is far flatter than that, solve again in a local one."""
        stepper = self.stepper
        reach = _NEARBY * subproblem.frame.length
        for _ in range(_FRAMES):
            solution, slopes = self._solve_in_frame(subproblem, start)
            start = solution.point
            frame = subproblem.frame
            if subproblem.least_change(start, slopes * reach / frame.length) > _FLAT:
                break
            # At a minimum, slopes say nothing of the change nearby.
            nearby = self.evaluate(probes_around(start.X, stepper.spec, reach))
            changes = np.nan_to_num(abs(nearby.F - start.F)).max(axis=0)
            is_resolved = changes > 1e6 * np.spacing(abs(start.F[0]))
            scale = np.where(is_resolved, changes, frame.scale * reach / frame.length)
            if subproblem.least_change(start, scale / frame.scale) > _FLAT:
                break
            subproblem = subproblem.in_frame(Frame(start.F[0], scale, reach), start)
        if not (solution.failure or start.feasible[0] or stepper.spec.equalities):  # it misses by a hair
            solution = Solution(answered(made_feasible(stepper.spec, start, stepper.slopes), self.evaluate))
        return solution

    def _solve_in_frame(self, subproblem: Subproblem, start: Points) -> tuple[Solution, Floats]:
        """Where SLSQP has stopped short, it begins anew from there, with better slopes and no curvature.

        Also returns how steep each normalised objective is at the end.
        """
        iterations = self.iterations
        step = RELATIVE_STEP * min(10 * subproblem.frame.length, 1)
        for attempt in range(self.attempts):
            stepper = replace(self.stepper, differences=CAREFUL._replace(step=step, central=attempt > 0))
            lifted = Lifted(subproblem, stepper, start, self.evaluate)
            end, spent = _slsqp(lifted, iterations)
            iterations -= spent
            end = lifted.with_least_t(end)
            failure = _failure(lifted, end)
            if failure:
                end = lifted.with_least_t(lifted.unless_beaten(end))
                failure = _failure(lifted, end)
            point = lifted.point(end)
            if not point.valid[0]:
                return Solution(start, BLOCKED), np.full(start.k, 1 / _NEARBY)
            if not failure:
                break
            if iterations <= 0:
                failure = "it needs more steps. Raise iterations"
                break
            start = point
        return Solution(point, failure), np.linalg.norm(lifted.slopes(end)[: lifted.k], axis=1)


def _slsqp(lifted: Lifted, iterations: int) -> tuple[Floats, int]:
    """Where it ends, and after how many iterations."""
    from scipy.optimize import Bounds, minimize

    path = [lifted.with_least_t(np.zeros(len(lifted.low)))]
    costs = []
    tolerance = max(1e-10, 4 * lifted.rounding(path[0]))

    def stop_when_still(u: Floats) -> None:
        """SLSQP goes on to its last iteration where the slopes' own error keeps it from its tolerance."""
        path.append(u.copy())
        costs.append(lifted.cost @ lifted.values(lifted.with_least_t(u)))
        if len(costs) >= 4 and np.ptp(costs[-4:]) < max(_STILL, tolerance):
            raise StopIteration

    constraints = [
        {
            "type": "eq" if condition.exact else "ineq",
            "fun": partial(lifted.slack, condition),
            "jac": partial(lifted.slack_slopes, condition),
        }
        for condition in lifted.conditions
    ]
    try:
        found = minimize(
            lambda u: lifted.cost @ lifted.values(u),
            path[0],
            jac=lambda u: lifted.cost @ lifted.slopes(u),
            method="SLSQP",
            bounds=Bounds(lifted.low, lifted.high),
            constraints=constraints,
            callback=stop_when_still,
            options={"maxiter": iterations, "ftol": tolerance},
        )
    except StopIteration:  # where scipy does not catch it
        return path[-1], len(path) - 1
    return found.x, found.nit


def _failure(lifted: Lifted, u: Floats) -> str:
    if not lifted.point(u).valid[0]:
        return BLOCKED
    allowed = max(BREACH, 100 * lifted.rounding(u))
    for condition in lifted.conditions:
        slack = lifted.slack(condition, u)
        if (abs(slack) if condition.exact else -slack).max() > allowed:
            return "it ended outside its constraints, which perhaps no point keeps. Give other initial points"
    steepest = max((lifted.weights * np.linalg.norm(lifted.slopes(u)[: lifted.k], axis=1)).max(), 1.0)
    if _residual(lifted, u) > max(_STATIONARY, 10 * lifted.rounding(u) ** 0.5) * steepest:
        return BLOCKED if lifted.has_met_failures else _UNBALANCED
    return ""


def _residual(lifted: Lifted, u: Floats) -> float:
    """The part of the cost's gradient that no multipliers of the active constraints balance."""
    from scipy.optimize import nnls

    axes = np.eye(len(u))
    normals = [axes[u - lifted.low <= _ACTIVE], -axes[lifted.high - u <= _ACTIVE], 0 * axes[:1]]
    for condition in lifted.conditions:
        slopes = lifted.slack_slopes(condition, u)
        if condition.exact:
            normals += [slopes, -slopes]
        else:
            normals.append(slopes[lifted.slack(condition, u) <= _ACTIVE * np.linalg.norm(slopes, axis=1)])
    columns = np.vstack(normals).T
    columns = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    return float(nnls(columns, lifted.cost @ lifted.slopes(u), maxiter=30 * columns.shape[1])[1])

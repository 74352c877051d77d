"""Steering to a target in objective space."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from distmoo.local.stepper import Stepper, norm, within_reach
from distmoo.methods.directed.paths import Path, Walk, check_length, read_vector
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.machine import Limits
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search

_TOLERANCE = 1e-6
_SHORTEST = 1e-10
_ACTIVE = 0.1  # of a step's length: a nearer constraint is active


@dataclass(frozen=True)
class Control(Walk):
    """Walk through feasible points to a target in objective space, or as near to it as one can get.

    Give the start as `initial`. A path's status is "reached", or "nearest" at a local minimum of the distance.

    Its result has the way from each start as `paths`.

    Args:
        target: a value for each objective.
        fixed: the names of variables that cannot be set, and keep their starting values.
        predictor: at a constraint, "projection" slides along it; "away" steps off it, and then back towards it.
        stride: the longest step, as a share of the variables' ranges. Only the ends of steps are checked.
        tolerance: the distance from the target that counts as there. The default shrinks with objectives that
            change by less than 1 across the bounds.
        starts, steps: as in `DS`.

    Examples:
        >>> problem = dm.Problem(lambda x: (x[0] + x[1], x[0] - x[1]), [(-2, 2)] * 2)
        >>> result = dm.minimize(problem, dm.Control((1, 0)), initial=[[0, 0]])
        >>> str(result.paths.status[-1])
        'reached'
    """

    target: tuple[float, ...]
    _: KW_ONLY
    fixed: tuple[str, ...] = ()
    predictor: str = "projection"
    stride: float = 0.02
    tolerance: float = _TOLERANCE
    starts: int = 1

    method_name = "control"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("target", read_vector)
        self._set("fixed", checks.names)
        self._set("predictor", checks.choice, ("projection", "away"))
        self._set("stride", checks.number, 1e-6, 1)
        self._set("tolerance", checks.positive)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        check_length("target", self.target, problem.spec)
        for name in self.fixed:
            checks.choice("A fixed variable", name, problem.spec.variable_names)

    def _finish(self, stepper: Stepper, path: Path) -> Search[None]:
        spec = stepper.spec.with_fixed(np.isin(stepper.spec.variable_names, self.fixed), path.end.X[0])
        yield from super()._finish(dataclasses.replace(stepper, spec=spec), path)

    def _walk(self, stepper: Stepper, path: Path) -> Search[str]:
        target = self.target * stepper.spec.signs[: stepper.spec.k]
        length = self.stride
        may_shrink = self.tolerance == _TOLERANCE and len(stepper.spec.free) > 0
        steepest = 0.0 if may_shrink else 1.0
        for _ in range(self.steps):
            error = target - path.end.F[0]
            distance = norm(error)
            if distance <= self.tolerance * min(steepest, 1):
                return "reached"
            if len(stepper.spec.free) == 0:
                return "nearest"
            if not np.isfinite(J := (yield from stepper.slopes(path.end))).all():
                return "no-slopes"
            steepest = max(steepest, float(norm(J[: len(target)].ravel())))
            if distance <= self.tolerance * min(steepest, 1):
                return "reached"
            while True:
                points = yield from self._advance(stepper, path.end, J, error, length)
                if points and norm(target - points[-1].F[0]) < distance * (1 - 1e-12):
                    break
                if (length := length / 4) < _SHORTEST:
                    return "nearest"
            path.points += points
            length = min(2 * length, self.stride)
        return "out-of-steps"

    def _advance(
        self, stepper: Stepper, point: Points, J: Floats, error: Floats, length: float
    ) -> Search[list[Points]]:
        """The feasible points of one predictor and its corrector, or none."""
        k = stepper.spec.k
        reach = _ACTIVE * length
        step, slopes = stepper.sliding(point, J, lambda S: within_reach(S, error, length), reach)
        if not step.any():
            return []
        steepness = norm(J[k:])
        active = (stepper.constraints_at(point) >= -reach * steepness) & (steepness > 0)
        if self.predictor == "away" and active.any() and not np.allclose(slopes, J[:k]):
            return (yield from _zigzag(stepper, point, J, error, length, active))
        trial = yield from stepper.trial(point, step, J)
        return [trial] if trial.feasible[0] else []


def _zigzag(
    stepper: Stepper, point: Points, J: Floats, error: Floats, length: float, active: Any
) -> Search[list[Points]]:
    """Treat the active constraints as objectives to lower, then return to them at a right angle."""
    k = stepper.spec.k
    normals = J[k:][active] / norm(J[k:][active])[:, None]
    rows = np.vstack([J[:k] / np.linalg.norm(J[:k], 2), normals])
    step = np.linalg.pinv(rows) @ np.append(error / norm(error), -np.ones(len(normals)))
    off = yield from stepper.trial(point, length * step / (np.linalg.norm(step) + 1e-300), J)
    if not off.feasible[0] or not (moved := off.F[0] - point.F[0]).any():
        return []
    way = moved / norm(moved)
    back = within_reach(J[:k], error - way * (error @ way), length)
    rise = J[k:][active] @ back
    share = np.min(-stepper.constraints_at(off)[active][rise > 0] / rise[rise > 0], initial=1.0)
    corrected = yield from stepper.trial(off, share * back, J)
    return [off, corrected] if corrected.feasible[0] else [off]

"""A subproblem as smooth functions of one vector, which is what a solver takes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from distmoo.local.stepper import Stepper
from distmoo.local.subproblem import Subproblem
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import answered

_FAILED = 1e6  # the normalised values of a point that has none
_CLEARLY = 1e-2  # more than a point can gain by a tolerated breach
_INSIDE = 1e-9  # a solver ends on either side of a constraint


class Condition(NamedTuple):
    """rows · values ≤ limits, or =."""

    rows: Floats
    limits: Floats | float
    exact: bool


class Lifted:
    """The values (objectives, t, constraints, equalities) of u = (the step from the start, t), all normalised."""

    def __init__(
        self, subproblem: Subproblem, stepper: Stepper, start: Points, evaluate: Callable[[Floats], Points]
    ) -> None:
        spec = stepper.spec
        self.k = spec.k
        self._subproblem = subproblem
        self._stepper = stepper
        self._start = start
        self._evaluate = evaluate
        rest = spec.judged - spec.k
        self._origin = np.append(subproblem.frame.origin, np.zeros(rest))
        self._scale = np.append(subproblem.frame.scale, np.ones(rest))
        self._point = start
        self._step = b""  # that led to it; a solver asks for each point several times
        self.has_met_failures = False
        self._least_merit = subproblem.merits(start)[0]
        self._best_step = np.zeros(spec.n + 1)
        self.weights = np.vstack([subproblem.full_cost, subproblem.rows])[:, :-1].max(
            axis=0
        )  # of the objectives
        self._sloped = Points.empty(spec)
        self._slopes = np.empty(0)
        self._length = subproblem.frame.length
        self._units = self._length * spec.scale
        self.low = np.append((spec.low - start.X[0]) / self._units, -np.inf)
        self.high = np.append((spec.high - start.X[0]) / self._units, np.inf)
        every = np.eye(spec.judged + 1)
        self.cost = subproblem.full_cost @ every[: spec.k + 1]
        conditions = [
            Condition(subproblem.rows @ every[: spec.k + 1], subproblem.limits, exact=False),
            Condition(every[spec.k + 1 : spec.first_equality + 1], -_INSIDE, exact=False),
            Condition(every[spec.first_equality + 1 :], 0.0, exact=True),
        ]
        self.conditions = [condition for condition in conditions if len(condition.rows)]
        if rest:
            self._normalise_constraints()

    def _normalise_constraints(self) -> None:
        """By their slopes at the start, or their values if those are larger, since SLSQP's tolerances are absolute."""
        rows = slice(self.k + 1, None)
        u = np.zeros(len(self.low))
        sizes = np.maximum(np.hypot.reduce(self.slopes(u)[rows], axis=1), abs(self.values(u)[rows]))
        self._scale[self.k :] = np.where(sizes > 0, sizes, 1.0)
        self._slopes[rows] /= self._scale[self.k :, None]

    def unless_beaten(self, u: Floats) -> Floats:
        """Where its line search fails, SLSQP goes on from a worse point, and may end there."""
        merit = self._subproblem.merits(self.point(u))[0]
        return self._best_step if self._least_merit + _CLEARLY < merit < np.inf else u

    def with_least_t(self, u: Floats) -> Floats:
        return np.append(u[:-1], np.nan_to_num(self._subproblem.lifted(self.point(u))[0, -1]))

    def point(self, u: Floats) -> Points:
        step = u[:-1]
        if step.tobytes() == self._step:
            return self._point
        self._step = step.tobytes()
        X = self._stepper.moved(self._start, self._length * np.where(np.isfinite(step), step, 0))
        if (X != self._point.X).any():
            self._point = self._evaluate(X)
            self.has_met_failures |= not self._point.valid[0]
            if (merit := self._subproblem.merits(self._point)[0]) < self._least_merit:
                self._least_merit = merit
                self._best_step = u.copy()
        return self._point

    def values(self, u: Floats) -> Floats:
        values = (self.point(u).values[0, : len(self._origin)] - self._origin) / self._scale
        values[np.isnan(values)] = _FAILED
        return np.concatenate([values[: self.k], u[-1:], values[self.k :]])

    def slopes(self, u: Floats) -> Floats:
        if (point := self.point(u)) is not self._sloped:
            J = answered(self._stepper.slopes(point), self._evaluate) * self._length / self._scale[:, None]
            self._slopes = np.zeros((len(J) + 1, len(u)))
            self._slopes[np.arange(len(J) + 1) != self.k, :-1] = np.where(np.isfinite(J), J, 0)
            self._slopes[self.k, -1] = 1
            self._sloped = point
        return self._slopes

    def slack(self, condition: Condition, u: Floats) -> Floats:
        return condition.limits - condition.rows @ self.values(u)

    def slack_slopes(self, condition: Condition, u: Floats) -> Floats:
        return -condition.rows @ self.slopes(u)

    def rounding(self, u: Floats) -> float:
        """Of the normalised values, by their own last digits and by those of the variables."""
        point = self.point(u)
        own = np.spacing(abs(point.values[0, : len(self._scale)])) / self._scale
        steps = np.spacing(abs(point.X[0])) / self._units
        return float(np.nan_to_num(own).max() + (abs(self.slopes(u)[:, :-1]) @ steps).max())

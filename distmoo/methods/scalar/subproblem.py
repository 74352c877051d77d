"""One scalar subproblem, solved by scipy's SLSQP."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from distmoo.methods.directed.stepper import Stepper
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import answered

_FAILED = 1e6  # the normalised values of a point that has none
_INSIDE = 1e-9  # SLSQP ends on either side of a constraint
_STILL = 1e-8  # of the ranges: shorter steps are beyond what differences resolve
_BREACH = 1e-5  # of a normalised constraint
_AT_REST, _OUT_OF_ITERATIONS = (0, 8, 99), 9  # SLSQP's statuses: converged, no descent left, stopped by us


class Solution(NamedTuple):
    point: Points
    failure: str  # empty if it has been solved


@dataclass
class Subproblem:
    """With y = (normalised objectives, a free variable t): minimise cost · y where rows · y ≤ limits, or =."""

    cost: Floats
    rows: Floats
    limits: Floats
    exact: bool = False

    def solve(
        self,
        stepper: Stepper,
        start: Points,
        frame: Floats,
        iterations: int,
        evaluate: Callable[[Floats], Points],
    ) -> Solution:
        """`frame` has the origin and the scales of the objectives."""
        from scipy.optimize import minimize

        spec = stepper.spec
        k = stepper.spec.k
        lifted = _Lifted(stepper, start, frame, evaluate)
        own = slice(k + 1, spec.first_equality + 1)
        equal = slice(spec.first_equality + 1, None)
        every = np.eye(spec.judged + 1)
        conditions: list[tuple[str, Floats, Floats | float]] = [
            ("eq" if self.exact else "ineq", self.rows @ every[: k + 1], self.limits),
            ("ineq", every[own], -_INSIDE),
            ("eq", every[equal], 0.0),
        ]
        cost = self.cost @ every[: k + 1]
        constraints = [lifted.condition(*entry) for entry in conditions if len(entry[1])]
        path = [np.zeros(spec.n + 1)]

        def stop_when_still(u: Floats) -> None:
            """SLSQP goes on to its last iteration where the slopes' own error keeps it from its tolerance."""
            path.append(u.copy())
            if len(path) > 3 and np.ptp(path[-3:], axis=0).max() < _STILL:
                raise StopIteration

        found = minimize(
            lambda u: cost @ lifted.values(u),
            path[0],
            jac=lambda u: cost @ lifted.slopes(u),
            method="SLSQP",
            bounds=lifted.bounds(),
            constraints=constraints,
            callback=stop_when_still,
            options={"maxiter": iterations, "ftol": 1e-10},
        )
        end = lifted.point(found.x)
        if not end.valid[0]:
            return Solution(start, "it ended where the objective fails")
        if max((_breach(each, found.x) for each in constraints), default=0) > _BREACH:
            return Solution(end, "it ended outside its constraints")
        if found.status == _OUT_OF_ITERATIONS:
            return Solution(end, "it needs more iterations")
        return Solution(end, "" if found.status in _AT_REST else f"SLSQP says: {found.message}")


def _breach(condition: dict[str, Any], u: Floats) -> float:
    slack = condition["fun"](u)
    return float(abs(slack).max() if condition["type"] == "eq" else -slack.min())


class _Lifted:
    """The values (objectives, t, constraints, equalities) of u = (the step from the start in unit variables, t)."""

    def __init__(
        self, stepper: Stepper, start: Points, frame: Floats, evaluate: Callable[[Floats], Points]
    ) -> None:
        self._stepper = stepper
        self._start = start
        self._evaluate = evaluate
        self._k = stepper.spec.k
        rest = stepper.spec.judged - self._k
        self._origin = np.append(frame[0], np.zeros(rest))
        self._scale = np.append(frame[1], np.ones(rest))
        self._point = start
        self._sloped = Points.empty(stepper.spec)
        self._slopes = np.empty(0)
        if rest:
            self._normalise_constraints()

    def _normalise_constraints(self) -> None:
        """By their slopes at the start, or their values if those are larger, since SLSQP's tolerances are absolute."""
        rows = slice(self._k + 1, None)
        u = np.zeros(self._stepper.spec.n + 1)
        sizes = np.maximum(np.linalg.norm(self.slopes(u)[rows], axis=1), abs(self.values(u)[rows]))
        self._scale[self._k :] = np.where(sizes > 0, sizes, 1.0)
        self._slopes[rows] /= self._scale[self._k :, None]

    def bounds(self) -> list[tuple[float, float]]:
        spec = self._stepper.spec
        span = self._stepper.spec.scale
        low = (spec.low - self._start.X[0]) / span
        high = (spec.high - self._start.X[0]) / span
        return [*zip(low, high, strict=True), (-_FAILED, _FAILED)]

    def point(self, u: Floats) -> Points:
        X = self._stepper.moved(self._start, np.nan_to_num(u[:-1]))
        if (X != self._point.X).any():
            self._point = self._evaluate(X)
        return self._point

    def values(self, u: Floats) -> Floats:
        values = np.nan_to_num(
            (self.point(u).values[0, : len(self._origin)] - self._origin) / self._scale, nan=_FAILED
        )
        return np.insert(values, self._k, u[-1])

    def slopes(self, u: Floats) -> Floats:
        if (point := self.point(u)) is not self._sloped:
            J = answered(self._stepper.slopes(point), self._evaluate) / self._scale[:, None]
            J = np.insert(np.pad(np.nan_to_num(J), ((0, 0), (0, 1))), self._k, np.eye(len(u))[-1], axis=0)
            self._sloped = point
            self._slopes = J
        return self._slopes

    def condition(self, kind: str, rows: Floats, limits: Floats | float) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda u: limits - rows @ self.values(u),
            "jac": lambda u: -rows @ self.slopes(u),
        }

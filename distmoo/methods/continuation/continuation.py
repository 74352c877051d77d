"""Continuation over the points that satisfy the KKT conditions."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np

from distmoo.families.covered import CoveredParts
from distmoo.local.flow import Flow
from distmoo.local.stepper import norm
from distmoo.methods.base import SetMethod
from distmoo.methods.box_collection import check_depth, given_boxes, sift_families
from distmoo.methods.continuation.atlas import Atlas
from distmoo.methods.continuation.kkt import KKT
from distmoo.methods.derivatives import check_continuous, flow_of, jacobians_at, probes_for_jacobian
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats, Mask, stacked
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.pareto.dominance import Dominators
from distmoo.space.boxes import Partition
from distmoo.space.designs import scattered
from distmoo.stage.sets import Evaluate, SetStage, Unit

_DESCENT_STEPS = 30
_DRAWS = 10  # of starts, where none of them has values
_REACH = 2  # boxes between the points of one family, since a step may pass over a box
_MOST_GIVEN = 256  # starting points


@dataclass(frozen=True)
class Continuation(SetMethod):
    """Follow the Pareto set from a few of its points, by predictor and corrector (Schütze 2004, §6.8).

    For smooth problems, with equalities too, and up to thousands of variables given a Jacobian.

    Its result has `boxes`, `families`, and the solved points as `stationary`.

    Args:
        depth: bisections of the base grid, cycling through the variables. It sets the points' spacing.
        nondominated: go on only from points that are non-dominated, or nearly optimal with `epsilon`
            (ND-Cont). False covers all stationary points that can be reached (CONT-Recover).
        tolerance: adapt the boxes, so that the objectives change by about this much across each.
            `depth` then gives the smallest.
        parameters: names of variables that are not optimised. The covering is then the family of
            stationary sets over their ranges, and nothing is dropped as dominated.
        starts: how many scattered points descend to give starts, where `initial` gives none.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.Continuation(10))
        >>> solved = result.stationary.X
    """

    depth: int
    _: KW_ONLY
    nondominated: bool = True
    tolerance: float | None = None
    parameters: tuple[str, ...] = ()
    starts: int = 24

    method_name = "continuation"
    revision = 3

    def __post_init__(self) -> None:
        self._set("depth", checks.whole, 0)
        self._set("nondominated", checks.flag)
        self._set("tolerance", checks.positive, optional=True)
        self._set("parameters", checks.names)
        self._set("starts", checks.whole)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_continuous("Continuation", problem, equalities=True)
        check_depth(problem.spec, self.depth)
        for name in self.parameters:
            checks.choice("A parameter", name, problem.spec.variable_names)
        if problem.noisy:
            raise InputError("Continuation needs derivatives, which noise destroys; use Sampling or NSGA2.")

    def solve(self, stage: SetStage) -> str:
        spec = stage.spec
        given = given_boxes(stage)
        parameters = np.isin(spec.variable_names, self.parameters)
        rng = stage.random()
        X = given.centres if given else stage.starts.X
        for _ in range(_DRAWS):
            X = rng.permutation(X)[:_MOST_GIVEN] if len(X) else scattered(spec, rng, self.starts)
            points, J = self._starts(stage, X, parameters)
            if len(X := points.X):
                break
        lengths = norm((J * spec.span).reshape(-1, spec.n)).reshape(J.shape[:2])
        scales = np.median(lengths, axis=0) if len(J) else np.ones(spec.judged)
        scales = np.where(scales > 0, scales, 1.0)
        noise = (
            0.0
            if stage.problem.jacobian
            else (np.spacing(abs(points.values[:, : spec.judged])) / scales).max(initial=0)
        )
        system = KKT(spec, scales, parameters, noise)
        partition = given.partition.at(self.depth) if given else Partition(spec.low, spec.high, self.depth)
        atlas = Atlas(
            stage, system, partition, self.tolerance, partial(self._acceptable, stage, scales[: spec.k])
        )
        try:
            atlas.run(system.lift(points, J))
        finally:
            covering, solved = atlas.found()
            stage.findings.cover(covering)
            stage.findings.tables.stationary = solved | {"values": solved["values"] * spec.signs}
            if len(solved["X"]) and not self.parameters:
                points = Points(solved["X"], solved["values"], np.zeros(len(solved["X"])), spec.k)
                stage.findings.families.from_parts(
                    partial(CoveredParts, spec, covering, points, reach=_REACH)
                )
        if len(solved["X"]) == 0:
            raise Stop(
                Status.EMPTY,
                "No start led to a point that meets the KKT conditions. If the problem is smooth, give more "
                "starts or initial points; otherwise use Sampling.",
            )
        sift_families(stage)
        message = f"The continuation has solved for {len(solved['X']):,} points."
        atlas.ends.report(message, stage.problem.coordinates, "use Explore or Sampling")
        return message

    def _starts(self, stage: SetStage, X: Floats, parameters: Mask) -> tuple[Points, Floats]:
        spec = stage.spec
        calls = Flow.most_calls(_DESCENT_STEPS + 1, probes_for_jacobian(stage.problem))
        stage.announce("Finding starts")
        units = [
            Unit((part, parameters), len(part), len(part) * calls)
            for part in np.array_split(X, -(-len(X) // 16))
        ]
        X, values, violation, J = stacked(list(stage.map(_descend, units))).values()
        return Points(X, values, violation, spec.k), J

    def _acceptable(self, stage: SetStage, scales: Floats, values: Floats) -> Mask:
        acceptable = np.ones(len(values), bool)
        front = stage.best_points.front().F
        if self.nondominated and not self.parameters and len(front):
            # The margin keeps a point from falling to its own twin, which a tolerance has made a hair better.
            margin = 1e-5 * np.ptp(front, axis=0) + 1e-8 * scales + 16 * np.spacing(abs(front).max(axis=0))
            epsilon: Any = 0 if stage.epsilon is None else stage.epsilon.on(front)
            acceptable[:] = False
            acceptable[Dominators(front + margin + epsilon).survivors(values)] = True
        return acceptable


def _descend(evaluate: Evaluate, X: Floats, parameters: Mask) -> Arrays:
    """Equalities are left to the corrector, which meets them on its way."""
    spec = evaluate.spec
    points = evaluate(X)
    if not spec.equalities:
        points = flow_of(evaluate, spec.span * ~parameters / 64).run(points, _DESCENT_STEPS)[0]
    points = points[points.valid]
    J = jacobians_at(evaluate, points)
    points = points[sound := np.isfinite(J).all(axis=(1, 2))]
    J = J[sound]
    return points.arrays() | {"J": J}

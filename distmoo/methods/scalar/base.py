"""The course that all scalarisations share: anchors, subproblems, and a second try for those that fell short."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.local.solving import Solution, points_of, solve
from distmoo.local.stepper import Stepper
from distmoo.local.subproblem import Subproblem
from distmoo.methods.base import PointMethod, valid_starts
from distmoo.methods.derivatives import check_continuous
from distmoo.methods.scalar.anchors import count_independent, find_anchors
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.machine import Limits
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search, recorded, together
from distmoo.model.spec import Spec
from distmoo.pareto.dominance import nondominated
from distmoo.pareto.frame import Frame
from distmoo.space.spacing import even_weights
from distmoo.stage.context import Context, stage_of

_BEATEN = 1e-4  # of the front's extent: a point that is better by this shows a solution to be only local
_STARTS = 5  # between the anchors, for each objective, where the user states the trade-offs


@dataclass(frozen=True)
class Scalarisation(PointMethod):
    """Minimises each objective alone, normalises by those anchors, and solves `count` subproblems side by side."""

    count: int = 20
    _: KW_ONLY
    iterations: int = 100

    revision = 3

    def __post_init__(self) -> None:
        self._set("count", checks.whole, 2)
        checks.number("count", self.count, 2, 1000)  # each subproblem keeps a Hessian
        self._set("iterations", checks.whole)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_continuous(type(self).__name__, problem, equalities=True)
        k = problem.spec.k
        self._stated(problem.spec, Frame(np.zeros(k), np.ones(k)))

    def propose(self, run: Context) -> Search[str]:
        stage = stage_of(run)
        spec = stage.spec
        rng = stage.random()
        solutions: list[Solution] = []
        stage.findings.tables.population = lambda: Points.join(
            [Points.empty(spec), *(solution.point for solution in solutions)]
        ).table(spec)
        known = yield from valid_starts(stage, rng, 10 * spec.k)
        if len(spec.free) == 0:
            return "No variable is free."
        stepper = Stepper(spec, rng, stage.jacobians)
        anchors, frame = yield from find_anchors(stepper, known, self.iterations)
        if spec.k == 1:
            solutions += anchors
            _report_failures(solutions)
            return "The one objective has been minimised."
        yield from self._solve_all(stepper, frame, known, anchors, solutions)
        _report_failures(solutions)
        self._report_anchors(spec, frame, anchors)
        if len(solutions) == 1:
            values = solutions[0].point.F[0] * spec.signs[: spec.k]
            named = ", ".join(
                f"{name} = {value:.6g}" for name, value in zip(spec.objectives, values, strict=True)
            )
            return f"The solution, which is the population's one row, has {named}."
        return f"{len(solutions)} subproblems have been solved."

    def _report_anchors(self, spec: Spec, frame: Frame, anchors: list[Solution]) -> None:
        for name, anchor in zip(spec.objectives, anchors, strict=True):
            if anchor.failure and self._needs_ideal_point():
                raise Stop(
                    Status.DOUBTFUL,
                    f"The best {name}, which the others rest on, may be wrong: {anchor.failure}.",
                )
        if 1 < (count := count_independent(anchors, frame)) < spec.k and not self._stated(spec, frame):
            raise Stop(
                Status.DOUBTFUL,
                f"The {spec.k} objectives have only {count} independent best points, so the solutions may span only an "
                "edge of the front. Unless some objectives agree, try another seed, or use the default method.",
            )

    def _solve_all(
        self,
        stepper: Stepper,
        frame: Frame,
        known: Points,
        anchors: list[Solution],
        solutions: list[Solution],
    ) -> Search[None]:
        """Fill in `solutions`, with a row for each subproblem."""
        spec = stepper.spec
        corners = points_of(anchors)
        stated = self._stated(spec, frame)
        weights = even_weights(_STARTS * spec.k if stated else max(self.count, spec.k), spec.k)
        between = yield spec.repair(weights @ corners.X)
        between[~between.valid] = corners[weights.argmax(axis=1)[~between.valid]]
        subproblems = stated or [self._spread(spec, frame, w, frame.normalised(corners.F)) for w in weights]
        searches = []
        for i, subproblem in enumerate(subproblems):
            # Where an anchor is the only solution, a descent has no room to step, and only spends calls.
            if not stated and (anchor := self._anchor_for(weights[i])) is not None:
                searches.append(_given(anchors[anchor]))
                continue
            merits = subproblem.merits(between)
            start = merits.argmin() if np.isfinite(merits).any() else i % len(between)
            searches.append(solve(subproblem, stepper, between[[start]], self.iterations))
        seen = [known, between]
        solutions += yield from recorded(together(searches), seen)
        others = Points.join([points_of(solutions), corners, _front(Points.join(seen))])
        solutions[:] = yield from together(
            [self._improved(stepper, *pair, others) for pair in zip(subproblems, solutions, strict=True)]
        )

    def _improved(
        self, stepper: Stepper, subproblem: Subproblem, solution: Solution, others: Points
    ) -> Search[Solution]:
        """A second try, from a point that is better than the solution, or after a failure from the best elsewhere."""
        merits = subproblem.merits(others)
        own = subproblem.merits(solution.point)[0]
        distances = np.linalg.norm(stepper.offsets(solution.point, others), axis=1)
        apart = distances > 1e-3 * subproblem.frame.length
        if merits.min() < own - _BEATEN and own < np.inf:
            start = int(merits.argmin())
        elif (dominating := _dominating(subproblem.frame, solution.point, others)) is not None:
            start = dominating
        elif solution.failure and apart.any():
            start = np.lexsort((distances, merits, ~apart))[0]
        else:
            return solution
        again = yield from solve(subproblem, stepper, others[[start]], self.iterations)
        merit = subproblem.merits(again.point)[0]
        allowance = _BEATEN * (bool(solution.failure) - bool(again.failure))
        is_remedy = solution.failure and not again.failure and own == np.inf
        return again if is_remedy or merit < own + allowance else solution

    def _stated(self, spec: Spec, frame: Frame) -> list[Subproblem]:
        """The user's own trade-offs, which take the place of `count` even ones."""
        return []

    def _needs_ideal_point(self) -> bool:
        """Whether a wrong anchor moves solutions, and does not only spread them less evenly."""
        return False

    def _anchor_for(self, w: Floats) -> int | None:
        """The anchor that solves the subproblem of these convex weights, if one does."""
        return int(w.argmax()) if w.max() == 1 else None

    @abstractmethod
    def _spread(self, spec: Spec, frame: Frame, w: Floats, payoff: Floats) -> Subproblem:
        """For the convex weights w. `payoff` has the normalised objectives of each anchor."""


def _given(solution: Solution) -> Search[Solution]:
    yield from ()
    return solution


def _dominating(frame: Frame, point: Points, others: Points) -> int | None:
    """The row that is better than the point by most, among those that are nowhere worse."""
    gains = (point.F - others.F) / frame.scale
    clear = np.where(others.feasible & (gains.min(axis=1) > -1e-7), gains.max(axis=1), 0)
    return int(clear.argmax()) if clear.max() > 100 * _BEATEN else None


def _front(points: Points) -> Points:
    points = points[points.feasible]
    return points[nondominated(points.values, points.k)]


def _report_failures(solutions: list[Solution]) -> None:
    rows = [row for row, solution in enumerate(solutions) if solution.failure]
    if rows:
        raise Stop(
            Status.DOUBTFUL,
            f"{len(rows)} of {len(solutions)} subproblems may not have been solved. The first is row {rows[0]} of the "
            f"population: {solutions[rows[0]].failure}.",
        )

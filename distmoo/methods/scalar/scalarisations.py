"""Methods that solve one scalar subproblem for each point of the front."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from distmoo.methods.base import PointMethod, valid_starts
from distmoo.methods.derivatives import check_continuous
from distmoo.methods.directed.paths import check_length, read_vector
from distmoo.methods.directed.stepper import Stepper
from distmoo.methods.scalar.inversion import inverted
from distmoo.methods.scalar.subproblem import Solution, Subproblem
from distmoo.model import checks
from distmoo.model.arrays import Floats, Ints
from distmoo.model.machine import Limits
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search, together
from distmoo.space.spacing import even_weights
from distmoo.stage.context import Context, stage_of

_TIE_BREAK = 1e-4  # the other objectives' weight, without which a solution may be only weakly optimal


@dataclass(frozen=True)
class Scalarisation(PointMethod):
    """Minimises each objective alone, normalises by those anchors, and solves `count` subproblems side by side."""

    count: int = 20
    _: KW_ONLY
    iterations: int = 100

    def __post_init__(self) -> None:
        self._set("count", checks.whole, 2)
        checks.number("count", self.count, 2, 1000)  # each subproblem has a thread
        self._set("iterations", checks.whole)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_continuous(type(self).__name__, problem, equalities=True)

    def propose(self, run: Context) -> Search[str]:
        stage = stage_of(run)
        spec = stage.spec
        k = stage.spec.k
        rng = stage.random()
        solved = [Points.empty(spec)]
        stage.findings.tables.population = lambda: Points.join(solved).table(spec)
        known = yield from valid_starts(stage, rng, 10 * k)
        stepper = Stepper(spec, rng, stage.jacobians)
        if len(stepper.spec.free) == 0:
            return "No variable is free."

        def solve(subproblem: Subproblem, start: Points, frame: Floats) -> Search[Solution]:
            return inverted(partial(subproblem.solve, stepper, start, frame, self.iterations))

        firsts = [known[np.lexsort((known.F[:, i], known.violation))[:1]] for i in range(k)]
        searches = [solve(_weighted(np.eye(k)[i]), firsts[i], _frame(known)) for i in range(k)]
        alone = yield from together(searches)
        anchors = _points(alone)
        # So small a tie-break can end a search early. Each anchor now lowers the others, holding its own.
        searches = [solve(_holding(i, anchors), anchors[i : i + 1], _frame(anchors)) for i in range(k)]
        if k > 1:
            held = yield from together(searches)
            anchors = _points(
                [first if second.failure else second for first, second in zip(alone, held, strict=True)]
            )
        if k == 1:
            solved.append(anchors)
            _check(alone)
            return "The one objective has been minimised."
        frame = _frame(anchors)
        weights = even_weights(max(self.count, k), k)
        between = yield spec.repair(weights @ anchors.X)
        known = Points.join([between, anchors])
        own = np.where(between.valid, np.arange(len(between)), len(between) + weights.argmax(axis=1))
        starts = known[self._starts(own, weights, (known.F - frame[0]) / frame[1])]
        payoff = (anchors.F - frame[0]) / frame[1]
        stated = [self._subproblem(w, payoff, frame, spec.signs[:k]) for w in weights]
        # An exact subproblem at a corner has its anchor as its only solution, where SLSQP has no room to step.
        rows = [i for i, one in enumerate(stated) if not (one.exact and weights[i].max() == 1)]
        solutions = [Solution(anchors[w.argmax() : w.argmax() + 1], "") for w in weights]
        found = yield from together([solve(stated[i], starts[i : i + 1], frame) for i in rows])
        for i, solution in zip(rows, found, strict=True):
            solutions[i] = solution
        solved.append(_points(solutions))
        _check(solutions)
        return f"{len(weights)} subproblems have been solved."

    def _starts(self, own: Ints, weights: Floats, F: Floats) -> Ints:
        """The row of F that each subproblem starts from, given the one between the anchors that is its `own`."""
        return own

    @abstractmethod
    def _subproblem(self, w: Floats, payoff: Floats, frame: Floats, signs: Floats) -> Subproblem:
        """For the convex weights w. `payoff` has the normalised objectives of each anchor."""


@dataclass(frozen=True)
class WeightedSum(Scalarisation):
    """Minimise `count` weighted sums, each in at most `iterations` steps. It finds only convex parts of a front."""

    method_name = "weighted-sum"

    def _starts(self, own: Ints, weights: Floats, F: Floats) -> Ints:
        """The best: on a concave front its own may be a maximum of the sum, where a descent would stay."""
        return np.nanargmin(weights @ F.T, axis=1)

    def _subproblem(self, w: Floats, payoff: Floats, frame: Floats, signs: Floats) -> Subproblem:
        return _weighted(w)


@dataclass(frozen=True)
class EpsilonConstraint(Scalarisation):
    """Minimise the last objective under `count` sets of limits on the others, in at most `iterations` steps each."""

    method_name = "epsilon-constraint"

    def _subproblem(self, w: Floats, payoff: Floats, frame: Floats, signs: Floats) -> Subproblem:
        k = len(w)
        return Subproblem(_weighted(np.eye(k)[-1]).cost, np.eye(k + 1)[: k - 1], (w @ payoff)[:-1])


@dataclass(frozen=True)
class Tchebycheff(Scalarisation):
    """Minimise the largest weighted distance from the ideal point, for `count` weights, in `iterations` steps."""

    method_name = "tchebycheff"

    def _subproblem(self, w: Floats, payoff: Floats, frame: Floats, signs: Floats) -> Subproblem:
        rows = np.column_stack([np.diag(np.maximum(w, _TIE_BREAK)), -np.ones(len(w))])
        return Subproblem(np.append(np.full(len(w), _TIE_BREAK), 1), rows, np.zeros(len(w)))


@dataclass(frozen=True)
class GoalAttainment(Scalarisation):
    """Minimise t where F ≤ goal + t·w, for `count` directions w. The goal is by default the ideal point."""

    _: KW_ONLY
    goal: tuple[float, ...] | None = None

    method_name = "goal-attainment"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("goal", read_vector, optional=True)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        check_length("goal", self.goal, problem.spec)

    def _subproblem(self, w: Floats, payoff: Floats, frame: Floats, signs: Floats) -> Subproblem:
        goal = np.zeros(len(w)) if self.goal is None else (self.goal * signs - frame[0]) / frame[1]
        rows = np.column_stack([np.eye(len(w)), -np.maximum(w, _TIE_BREAK)])
        return Subproblem(np.append(np.full(len(w), _TIE_BREAK), 1), rows, goal)


@dataclass(frozen=True)
class NBI(Scalarisation):
    """Normal boundary intersection (Das and Dennis 1998), from `count` points between the anchors."""

    method_name = "nbi"

    def _subproblem(self, w: Floats, payoff: Floats, frame: Floats, signs: Floats) -> Subproblem:
        rows = np.column_stack([np.eye(len(w)), payoff.mean(axis=0)])
        return Subproblem(-np.eye(len(w) + 1)[-1], rows, w @ payoff, exact=True)


def _points(solutions: list[Solution]) -> Points:
    return Points.join([solution.point for solution in solutions])


def _check(solutions: list[Solution]) -> None:
    rows = [row for row, solution in enumerate(solutions) if solution.failure]
    if rows:
        raise Stop(
            Status.DOUBTFUL,
            f"{len(rows)} of {len(solutions)} subproblems have not been solved. The first is row {rows[0]} of the "
            f"population: {solutions[rows[0]].failure}. Raise iterations, give better initial points, or use the "
            "default method.",
        )


def _weighted(w: Floats) -> Subproblem:
    return Subproblem(np.append(w + _TIE_BREAK, 0), np.empty((0, len(w) + 1)), np.empty(0))


def _holding(i: int, anchors: Points) -> Subproblem:
    frame = _frame(anchors)
    own = np.eye(anchors.k + 1)[i : i + 1]
    level = (anchors.F[i, i] - frame[0, i]) / frame[1, i]
    return Subproblem(np.append(1 - own[0, :-1], 0), own, np.array([level + 1e-9]))


def _frame(points: Points) -> Floats:
    ranges = np.ptp(points.F, axis=0)
    return np.array([points.F.min(axis=0), np.where(ranges > 0, ranges, 1.0)])

"""Methods that solve one scalar subproblem for each point of the front."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.local.subproblem import TIE_BREAK, Subproblem
from distmoo.methods.scalar.base import Scalarisation
from distmoo.methods.scalar.stated import Stated, as_matrix, limits_in, read_row, read_rows, weights_in
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.spec import Spec
from distmoo.pareto.frame import Frame

_STATED_TIE_BREAK = 1e-6  # smaller, since a user's own trade-off is wanted exactly


@dataclass(frozen=True)
class WeightedSum(Scalarisation):
    """Minimise `count` weighted sums, each in at most `iterations` steps. It finds only convex parts of a front.

    Its result has the solution of each subproblem as `population`.

    Args:
        weights: minimise Σ wᵢfᵢ in the objectives' own units instead, where a maximised one counts negatively.
            Give a number for each objective, or a dict by their names, or a list of such trade-offs.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.WeightedSum(weights={"f1": 12, "f2": 1}))
        >>> solutions = result.population.F
    """

    _: KW_ONLY
    weights: Stated = None

    method_name = "weighted-sum"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("weights", read_rows, optional=True)

    def _stated(self, spec: Spec, frame: Frame) -> list[Subproblem]:
        if self.weights is None:
            return []
        weights = _convex(weights_in(self.weights, spec) * frame.scale)
        return [Subproblem.weighted(frame, w, _STATED_TIE_BREAK * (w.min() == 0)) for w in weights]

    def _spread(self, spec: Spec, frame: Frame, w: Floats, payoff: Floats) -> Subproblem:
        return Subproblem.weighted(frame, w + TIE_BREAK)


@dataclass(frozen=True)
class EpsilonConstraint(Scalarisation):
    """Minimise the last objective under `count` sets of limits on the others, in at most `iterations` steps each.

    Its result has the solution of each subproblem as `population`.

    Args:
        limits: the worst that each objective but one may be, in its own unit. The one without a limit is
            optimised. Give a dict by their names, or numbers with None for that one, or a list of such trade-offs.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.EpsilonConstraint(limits={"f1": 2.5}))
        >>> solutions = result.population.F
    """

    _: KW_ONLY
    limits: Stated = None

    method_name = "epsilon-constraint"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("limits", read_rows, optional=True)

    def _stated(self, spec: Spec, frame: Frame) -> list[Subproblem]:
        if self.limits is None:
            return []
        limits = frame.normalised(limits_in(self.limits, spec))
        return [Subproblem.limited(frame, 1.0 * np.isnan(row), row, _STATED_TIE_BREAK) for row in limits]

    def _spread(self, spec: Spec, frame: Frame, w: Floats, payoff: Floats) -> Subproblem:
        limits = np.append((w @ payoff)[:-1], np.nan)
        return Subproblem.limited(frame, 1.0 * np.isnan(limits), limits, TIE_BREAK)


@dataclass(frozen=True)
class Tchebycheff(Scalarisation):
    """Minimise the largest weighted distance from the ideal point, for `count` weights, in `iterations` steps.

    With `weights` or a `reference` it minimises the largest wᵢ(fᵢ − rᵢ) instead. Each is a number for each
    objective in its own unit, or a dict by their names, or a list of such trade-offs.

    Its result has the solution of each subproblem as `population`.

    Args:
        weights: by default one over the front's extent in each objective.
        reference: the values that are wished for, within reach or not; by default the ideal point.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.Tchebycheff(reference={"f1": 1, "f2": 2}))
        >>> solutions = result.population.F
    """

    _: KW_ONLY
    weights: Stated = None
    reference: Stated = None

    method_name = "tchebycheff"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("weights", read_rows, optional=True)
        self._set("reference", read_rows, optional=True)
        counts = [len(rows) for rows in (self.weights, self.reference) if rows and len(rows) > 1]
        if len(set(counts)) > 1:
            raise InputError(
                f"weights has {counts[0]} rows and reference has {counts[1]}; give as many of each, or one of either."
            )

    def _stated(self, spec: Spec, frame: Frame) -> list[Subproblem]:
        if self.weights is None and self.reference is None:
            return []
        weights = weights_in(self.weights, spec) * frame.scale if self.weights else np.ones((1, spec.k))
        references = np.zeros((1, spec.k))
        if self.reference:
            references = frame.normalised(as_matrix("reference", self.reference, spec) * spec.signs[: spec.k])
        rows = zip(*np.broadcast_arrays(_convex(weights), references), strict=True)
        return [_largest_distance(frame, w, reference, _STATED_TIE_BREAK) for w, reference in rows]

    def _spread(self, spec: Spec, frame: Frame, w: Floats, payoff: Floats) -> Subproblem:
        return _largest_distance(frame, np.maximum(w, TIE_BREAK), np.zeros(len(w)), TIE_BREAK)

    def _needs_ideal_point(self) -> bool:
        return self.weights is None or self.reference is None


@dataclass(frozen=True)
class GoalAttainment(Scalarisation):
    """Minimise t where F ≤ goal + t·w, for `count` directions w. The goal is by default the ideal point.

    Its result has the solution of each subproblem as `population`.

    Args:
        weights: the directions w instead: by how much each objective may miss its goal for each unit of t. An
            objective with 0 must meet its goal. They are given as in `WeightedSum`.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.GoalAttainment(goal=(1, 1), weights=(1, 2)))
        >>> solutions = result.population.F
    """

    _: KW_ONLY
    goal: Stated = None
    weights: Stated = None

    method_name = "goal-attainment"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("goal", read_row, optional=True)
        self._set("weights", read_rows, optional=True)

    def _stated(self, spec: Spec, frame: Frame) -> list[Subproblem]:
        self._goal(spec, frame)  # checks it
        if self.weights is None:
            return []
        weights = _convex(weights_in(self.weights, spec) / frame.scale)
        return [_attainment(frame, w, self._goal(spec, frame), _STATED_TIE_BREAK) for w in weights]

    def _spread(self, spec: Spec, frame: Frame, w: Floats, payoff: Floats) -> Subproblem:
        return _attainment(frame, np.maximum(w, TIE_BREAK), self._goal(spec, frame), TIE_BREAK)

    def _anchor_for(self, w: Floats) -> int | None:
        return int(w.argmin()) if self.goal is None and len(w) == 2 and w.min() == 0 else None

    def _needs_ideal_point(self) -> bool:
        return self.goal is None

    def _goal(self, spec: Spec, frame: Frame) -> Floats:
        if self.goal is None:
            return np.zeros(spec.k)
        return frame.normalised(as_matrix("goal", [self.goal], spec)[0] * spec.signs[: spec.k])


@dataclass(frozen=True)
class NBI(Scalarisation):
    """Normal boundary intersection (Das and Dennis 1998), from `count` points between the anchors.

    A solution may also dominate a point of its normal, instead of lying on it. That changes nothing where the
    normal meets the front, and elsewhere gives an optimal point in place of a dominated one.

    Its result has the solution of each subproblem as `population`.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.NBI(5))
        >>> len(result.population)
        5
    """

    method_name = "nbi"

    def _spread(self, spec: Spec, frame: Frame, w: Floats, payoff: Floats) -> Subproblem:
        return _attainment(frame, np.maximum(payoff.mean(axis=0), TIE_BREAK), w @ payoff, TIE_BREAK)


def _attainment(frame: Frame, w: Floats, goal: Floats, tie_break: float) -> Subproblem:
    rows = np.column_stack([np.eye(len(w)), -w])
    return Subproblem(frame, np.eye(len(w) + 1)[-1], rows, goal, tie_break)


def _largest_distance(frame: Frame, w: Floats, reference: Floats, tie_break: float) -> Subproblem:
    rows = np.column_stack([np.diag(w), -np.ones(len(w))])
    return Subproblem(frame, np.eye(len(w) + 1)[-1], rows[w > 0], (w * reference)[w > 0], tie_break)


def _convex(weights: Floats) -> Floats:
    return weights / weights.sum(axis=1, keepdims=True)

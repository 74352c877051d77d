"""Global minimisation of one objective (Schütze 2004, §3.4)."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.methods.box_collection import (
    BoxMethod,
    bisected,
    keep,
    over_boxes,
    promising_boxes,
    starting_boxes,
)
from distmoo.methods.boxes.minima import Minima, best_apart
from distmoo.methods.derivatives import jacobians_at, probes_for_jacobian
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.space.boxes import BoxSet
from distmoo.space.distinct import distinct_rows
from distmoo.stage.sets import Evaluate, SetStage

_NEWTON_STEPS = 3
_HALVINGS = 6
_SAFETY = 1.5  # κ, on the estimated Lipschitz constant


@dataclass(frozen=True)
class DSBB(BoxMethod):
    """Subdivision by Newton's method, in turn with branch and bound, for all global minimisers of one objective.

    The bounds rest on estimated Lipschitz constants, so they prove nothing. See `result.minimizers`.

    Args:
        depth: bisections; by default seven for each variable.
        threshold: the number of boxes from which on branch and bound takes part.
        tolerance: a minimiser's value is within this of the best, or this share of it if that is more.
            It is never more than this share of the objective's variation.
        points, count: as in `Subdivision`.

    Examples:
        >>> problem = dm.Problem(lambda x: np.cos(x[0]), [(-5, 5)], objectives=1)
        >>> len(dm.minimize(problem, dm.DSBB()).minimizers)
        2
    """

    depth: int | None = None
    _: KW_ONLY
    threshold: int = 32
    tolerance: float = 1e-6

    method_name = "dsbb"
    revision = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("threshold", checks.whole)
        self._set("tolerance", checks.number, 0)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        if problem.spec.k != 1:
            raise InputError(
                f"DSBB minimises one objective, and this problem has {problem.spec.k}; use Sampling."
            )

    def solve(self, stage: SetStage) -> str:
        spec = stage.spec
        last = 7 * stage.spec.n if self.depth is None else self.depth
        minima = Minima(stage, self.tolerance)
        stage.findings.tables.minimizers = lambda: minima.best().table(spec)
        boxes = keep(stage, starting_boxes(stage, last))
        apart = min(0.5 / boxes.partition.at(last).counts.max(), 1 / 64)
        newton = True
        seen = Points.empty(spec)
        while boxes.depth < boxes.partition.at(last).depth:
            before = len(boxes)
            finer = bisected(boxes, boxes.depth + 1)
            boxes, points = (
                self._attract(stage, finer, minima) if newton else self._bound(stage, finer, minima)
            )
            boxes = keep(stage, boxes | promising_boxes(stage, finer))
            seen = best_apart(Points.join([points, seen]), stage, apart)
            newton = len(boxes) <= self.threshold or newton != (len(boxes) > before)
        minima.polish(best_apart(Points.join([stage.best_points.kept(), seen]), stage, apart))
        found = minima.best()
        message = f"{len(found):,} global minimisers have been found."
        if len(distinct_rows(found.X / spec.scale, 2 * apart)) < len(found):
            raise Stop(
                Status.DOUBTFUL,
                f"{message} They are as dense as the boxes, so there may be more; raise depth.",
            )
        if undecided := minima.undecided():
            x = stage.problem.coordinates.in_words(undecided.point.X[0])
            raise Stop(
                Status.DOUBTFUL,
                f"{message} But the search from {x} is undecided: {undecided.failure}.",
            )
        return message

    def _attract(self, stage: SetStage, boxes: BoxSet, minima: Minima) -> tuple[BoxSet, Points]:
        """The boxes that Newton's method leads to, even those that were dropped before."""
        calls = (
            _NEWTON_STEPS * ((stage.spec.n + 1) * (1 + probes_for_jacobian(stage.problem)) + _HALVINGS) + 1
        )
        parts = list(over_boxes(stage, _descend, boxes, self._pattern(boxes, 2, 64 * stage.spec.n), calls))
        minima.note_variation(np.concatenate([part.pop("first") for part in parts]))
        points = Points.join([Points(k=1, **part) for part in parts])
        best = best_apart(points, stage, 1e-9)[: max(2 * len(boxes), 4 * self.threshold)]
        return BoxSet.around(boxes.partition, best.X), best

    def _bound(self, stage: SetStage, boxes: BoxSet, minima: Minima) -> tuple[BoxSet, Points]:
        pattern = self._pattern(boxes, 4, 64 * stage.spec.n)
        calls = 1 + probes_for_jacobian(stage.problem)
        lower = np.concatenate([part["lower"] for part in over_boxes(stage, _lower, boxes, pattern, calls)])
        best = stage.best_points.kept()
        return boxes[lower <= minima.level(best)], best


def _lower(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    points = evaluate(X)
    drops = np.zeros(len(X))
    valid = np.flatnonzero(points.valid)
    drops[valid] = np.linalg.norm(
        jacobians_at(evaluate, points[valid])[:, 0] * boxes.partition.widths, axis=1
    )
    values = np.nan_to_num(points.F[:, 0], nan=np.inf).reshape(len(boxes), -1).min(axis=1)
    reach = np.sqrt(len(boxes.partition.free)) / 2
    return {"lower": values - _SAFETY * reach * np.nan_to_num(drops).reshape(len(boxes), -1).max(axis=1)}


def _descend(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    spec = evaluate.spec
    points = evaluate(X)
    points = points[points.valid]
    first = points.F[:, 0].copy()
    for _ in range(_NEWTON_STEPS if len(points) else 0):
        step = _newton_steps(evaluate, points)
        todo = np.arange(len(points))
        for halving in range(_HALVINGS):
            trial = evaluate(spec.repair(points.X[todo] + step[todo] / 2**halving))
            good = (trial.violation <= points.violation[todo]) & (trial.F[:, 0] <= points.F[todo, 0])
            points[todo[good]] = trial[good]
            todo = todo[~good]
            if len(todo) == 0:
                break
    return points.arrays() | {"first": first}


def _newton_steps(evaluate: Evaluate, points: Points) -> Floats:
    """With the Hessian's eigenvalues made positive, so that maxima and saddles repel."""
    spec = evaluate.spec
    span = evaluate.spec.span
    gradients = np.nan_to_num(jacobians_at(evaluate, points)[:, 0]) * span
    shifts = np.where(points.X + 1e-4 * span <= spec.high, 1e-4, -1e-4)
    beside = evaluate.probe(
        (points.X[:, None] + (shifts * span)[:, None] * np.eye(spec.n)).reshape(-1, spec.n)
    )
    moved = np.nan_to_num(jacobians_at(evaluate, beside)[:, 0]).reshape(len(points), spec.n, spec.n) * span
    H = (moved - gradients[:, None]) / shifts[:, :, None]
    curvatures, axes = np.linalg.eigh((H + H.transpose(0, 2, 1)) / 2)
    along = np.einsum("pij,pi->pj", axes, gradients)
    along /= np.maximum(abs(curvatures), 2 * abs(along) + 1e-300)  # at most half the range along each axis
    return -np.einsum("pij,pj->pi", axes, along) * span

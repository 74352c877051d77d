"""Global minimisation of one objective (Schütze 2004, §3.4)."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from distmoo.methods.boxes.collection import (
    BoxMethod,
    bisected,
    keep,
    over_boxes,
    promising_boxes,
    starting_boxes,
)
from distmoo.methods.derivatives import jacobians_at, own_jacobians, probes_for_jacobian
from distmoo.methods.directed.terrain import Terrain
from distmoo.methods.lockstep import together
from distmoo.methods.scalar.inversion import inverted
from distmoo.methods.scalar.subproblem import Subproblem
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats
from distmoo.model.errors import InputError
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.pareto.ordering import lexical_order
from distmoo.runtime.evaluate import Evaluate
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session
from distmoo.space.boxes import BoxSet
from distmoo.space.distinct import distinct_rows

_NEWTON_STEPS, _HALVINGS = 3, 6
_SAFETY = 1.5  # κ, on the estimated Lipschitz constant
_POLISHED = 300
_APART = 1e-4  # of the ranges, between two minimisers


@dataclass(frozen=True)
class DSBB(BoxMethod):
    """Subdivision by Newton's method, in turn with branch and bound, for all global minimisers of one objective.

    The bounds rest on estimated Lipschitz constants, so they prove nothing. See `result.minimizers`.

    Args:
        depth: bisections; by default seven for each variable.
        threshold: the number of boxes from which on branch and bound takes part.
        tolerance: a minimiser's value is within this of the best, or this share of it if that is more.
        points, count: as in `Subdivision`.
    """

    depth: int | None = None
    _: KW_ONLY
    threshold: int = 32
    tolerance: float = 1e-6

    _name = "dsbb"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("threshold", checks.whole)
        self._set("tolerance", checks.number, 0)

    def _check(self, problem: Problem, limits: Limits) -> None:
        super()._check(problem, limits)
        if problem._spec.k != 1:
            raise InputError(
                f"DSBB minimises one objective, and this problem has {problem._spec.k}; use Sampling."
            )

    def _run(self, session: Session) -> str:
        spec, last = session.spec, 7 * session.spec.n if self.depth is None else self.depth
        polished = [Points.empty(spec)]
        session.tables["minimizers"] = lambda: self._best(session, Points.join(polished)).table(spec)
        boxes, newton, seen = keep(session, starting_boxes(session, last)), True, Points.empty(spec)
        while boxes.depth < boxes.partition.at(last).depth:
            before, finer = len(boxes), bisected(boxes, boxes.depth + 1)
            boxes, points = (self._attract if newton else self._bound)(session, finer)
            boxes, seen = keep(session, boxes | promising_boxes(session, finer)), Points.join([points, seen])
            seen = _apart(seen, session, 1 / 64)[:_POLISHED]
            newton = len(boxes) <= self.threshold or newton != (len(boxes) > before)
        seen = _apart(Points.join([session.harvest.kept(), seen]), session, 1 / 64)
        terrain = Terrain(spec, session.random(), own_jacobians(session.evaluator.objective))
        frame = np.array([[0.0], [max(abs(seen.F).min(initial=1.0), 1.0)]])
        lowest = Subproblem(np.array([1.0, 0.0]), np.empty((0, 2)), np.empty(0))
        searches = [
            inverted(partial(lowest.solve, terrain, seen[i : i + 1], frame, 200)) for i in range(len(seen))
        ]
        polished += session.callers.drive(session.evaluator.follow(together(searches)))
        return f"{len(self._best(session, Points.join(polished))):,} global minimisers have been found."

    def _attract(self, session: Session, boxes: BoxSet) -> tuple[BoxSet, Points]:
        """The boxes that Newton's method leads to, even those that were dropped before."""
        calls = (
            _NEWTON_STEPS * ((session.spec.n + 1) * (1 + probes_for_jacobian(session.problem)) + _HALVINGS)
            + 1
        )
        parts = list(
            over_boxes(session, _descend, boxes, self._pattern(boxes, 2, 64 * session.spec.n), calls)
        )
        points = Points.join([Points(k=1, **part) for part in parts])
        best = _apart(points, session, 1e-9)[: max(2 * len(boxes), 4 * self.threshold)]
        return BoxSet.around(boxes.partition, best.X), best

    def _bound(self, session: Session, boxes: BoxSet) -> tuple[BoxSet, Points]:
        pattern, calls = (
            self._pattern(boxes, 4, 64 * session.spec.n),
            1 + probes_for_jacobian(session.problem),
        )
        lower = np.concatenate([part["lower"] for part in over_boxes(session, _lower, boxes, pattern, calls)])
        best = session.harvest.kept()
        return boxes[lower <= self._level(best)], best

    def _level(self, points: Points) -> float:
        best = points.F[points.feasible].min(initial=np.inf)
        return best + self.tolerance * max(1, abs(best))

    def _best(self, session: Session, polished: Points) -> Points:
        points = _apart(Points.join([polished, session.harvest.kept()]), session, _APART)
        points = points[points.feasible & (points.F[:, 0] <= self._level(points))]
        return points[lexical_order(points.X)]


def _apart(points: Points, session: Session, radius: float) -> Points:
    """The points from best to worst, without those near a better one."""
    points = points[points.valid]
    points = points[np.lexsort((points.F[:, 0], points.violation))]
    return points[distinct_rows(points.X / session.spec.scale, radius)]


def _lower(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    points = evaluate(X)
    drops, valid = np.zeros(len(X)), np.flatnonzero(points.valid)
    drops[valid] = np.linalg.norm(
        jacobians_at(evaluate, points[valid])[:, 0] * boxes.partition.widths, axis=1
    )
    values = np.nan_to_num(points.F[:, 0], nan=np.inf).reshape(len(boxes), -1).min(axis=1)
    reach = np.sqrt(len(boxes.partition.free)) / 2
    return {"lower": values - _SAFETY * reach * np.nan_to_num(drops).reshape(len(boxes), -1).max(axis=1)}


def _descend(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    spec, points = evaluate.spec, evaluate(X)
    points = points[points.valid]
    for _ in range(_NEWTON_STEPS if len(points) else 0):
        step, todo = _newton_steps(evaluate, points), np.arange(len(points))
        for halving in range(_HALVINGS):
            trial = evaluate(spec.repair(points.X[todo] + step[todo] / 2**halving))
            good = (trial.violation <= points.violation[todo]) & (trial.F[:, 0] <= points.F[todo, 0])
            points[todo[good]], todo = trial[good], todo[~good]
            if len(todo) == 0:
                break
    return points.arrays()


def _newton_steps(evaluate: Evaluate, points: Points) -> Floats:
    """With the Hessian's eigenvalues made positive, so that maxima and saddles repel."""
    spec, span = evaluate.spec, evaluate.spec.span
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

"""Newton subdivision (Schütze 2004, §3.2)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from distmoo.analysis.zeros.newton import HALVINGS, converge, fixed_steps, linearised
from distmoo.analysis.zeros.twins import without_twins
from distmoo.methods.base import SetMethod
from distmoo.methods.box_collection import bisected, check_depth, gathered, over_boxes
from distmoo.methods.derivatives import check_continuous, probes_for_jacobian
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats, Mask, stacked
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.pareto.ordering import lexical_order
from distmoo.space.boxes import BoxSet
from distmoo.space.covering import Covering
from distmoo.space.distinct import distinct_rows
from distmoo.space.nearby import boxes_near
from distmoo.space.patterns import Pattern
from distmoo.stage.sets import Evaluate, SetStage

_STEPS = 80  # of one polishing
_LEAST_SWEEPS, _MOST_SWEEPS = 6, 22  # a sweep halves every variable
_CURVE_SWEEPS = 7
_MOST_CURVE_BOXES = 20_000
_FIRST_POINTS = 12  # for each variable and unit of effort
_REACH = 2.0  # test points also lie around a box, where a root that was lost would be
_NUDGES = (1e-3, -1e-3, 3e-3)  # of the ranges
# Step length and power.
_PLAIN = (1.0, 1)
_DAMPED = (0.1, 10)
_MANY_BOXES = 500  # N of Algorithm B


@dataclass(frozen=True)
class RootSubdivision(SetMethod):
    algorithm: str
    depth: int | None
    effort: int
    tolerance: float

    method_name = "roots"
    optimises = False

    def __post_init__(self) -> None:
        self._set("algorithm", checks.choice, ("adaptive", "A", "B"))
        self._set("depth", checks.whole, 0, optional=True)
        self._set("effort", checks.whole)
        self._set("tolerance", checks.number, 1e-12, 1e-2)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_continuous("find_roots", problem)
        check_depth(problem.spec, self.depth)
        for variable in problem.spec.variables:
            if variable.low == variable.high:
                raise InputError(f"The bounds of {variable.name} are equal; give each unknown some room.")

    def wants_cache(self) -> bool:
        return False

    def solve(self, stage: SetStage) -> str:
        found = _Found(stage, self.tolerance)
        n = stage.spec.n
        boxes = BoxSet.whole(stage.spec.low, stage.spec.high)
        if self.algorithm != "adaptive":
            boxes = self._with_fixed_steps(stage, boxes, 10 * n if self.depth is None else self.depth)
        last = _MOST_SWEEPS * n if self.depth is None else self.depth
        fresh = 0
        while len(boxes):
            fresh, moving = self._polish(stage, boxes, found)
            if boxes.depth >= last or (self.depth is None and not fresh and found.resolved(boxes)):
                break
            finer = boxes.partition.at(min(boxes.depth + n, last))
            boxes = BoxSet.around(finer, np.vstack([found.X, moving]))
            boxes |= BoxSet.around(
                finer, found.on_curves[: len(found.on_curves) * found.refines_curves(boxes)]
            )
        found.drop_twins()
        found.cover(boxes)
        if fresh and self.algorithm == "adaptive" and boxes.depth >= last > 0:
            raise Stop(
                Status.DOUBTFUL,
                f"{found.described()} The last step, at depth {last}, still found new ones; give a larger depth.",
            )
        return found.described()

    def _with_fixed_steps(self, stage: SetStage, boxes: BoxSet, depth: int) -> BoxSet:
        """Algorithm A alternates between two maps. B takes the damped one while it lessens too many boxes."""
        damped = False
        calls = _DAMPED[1] * (1 + probes_for_jacobian(stage.problem))
        while boxes.depth < depth and len(boxes):
            finer = bisected(boxes, boxes.depth + 1)
            pattern = self._pattern(finer, 1.0)
            images = over_boxes(stage, _images, finer, pattern, calls, *(_DAMPED if damped else _PLAIN))
            before = len(boxes)
            boxes = gathered(finer.partition, images) & finer
            if self.algorithm == "A":
                damped = not damped
            else:
                damped = len(boxes) <= before if damped else len(boxes) > _MANY_BOXES
        return boxes

    def _pattern(self, boxes: BoxSet, reach: float, roots: int = 1) -> Pattern:
        """The more roots there are, the longer the rarest keeps one waiting."""
        first = _FIRST_POINTS * self.effort * len(boxes.partition.low) // (1 if boxes.depth == 0 else 8)
        each = round(self.effort * max(1, np.log(roots) / 2.5))
        return Pattern("random", max(each, first // len(boxes)), reach if boxes.depth else 1.0)

    def _polish(self, stage: SetStage, boxes: BoxSet, found: "_Found") -> tuple[int, Floats]:
        """Iterate from test points, and again wherever that has found something new.

        Returns the number of new roots, and the images that are still under way.
        """
        before = len(found.X)
        moving = []
        pattern = self._pattern(boxes, _REACH, len(found.X) + 1)
        calls = (1 + len(_NUDGES)) * (_STEPS + 1) * (HALVINGS + 1 + probes_for_jacobian(stage.problem))
        while len(boxes):
            parts = list(over_boxes(stage, _ends, boxes, pattern, calls, self.tolerance))
            ends = stacked(parts)
            moving.append(ends["moving"])
            boxes = found.add(ends, boxes)
        # Points that never settle must not multiply the boxes without end.
        under_way = np.vstack(moving)
        return len(found.X) - before, under_way[:: 1 + len(under_way) // max(len(found.X), 16)]


class _Found:
    """The isolated roots so far, and one point in each box of a set of zeros that are not isolated."""

    def __init__(self, stage: SetStage, tolerance: float) -> None:
        self._stage = stage
        self._tolerance = tolerance
        spec = stage.spec
        self._span = spec.span
        self.X = np.empty((0, spec.n))
        self._residuals = np.empty(0)
        self.on_curves = np.empty((0, spec.n))
        self._curves: BoxSet | None = None
        stage.findings.tables.roots = self._table

    def add(self, ends: Arrays, boxes: BoxSet) -> BoxSet:
        """Returns the boxes from which, or in which, something new was found."""
        isolated = np.flatnonzero(ends["isolated"])
        isolated = isolated[np.argsort(ends["residual"][isolated], kind="stable")]
        new = isolated[
            distinct_rows(ends["X"][isolated] / self._span, 4 * self._tolerance, self.X / self._span)
        ]
        self.X = np.vstack([self.X, ends["X"][new]])
        self._residuals = np.append(self._residuals, ends["residual"][new])
        again = BoxSet.around(boxes.partition, np.vstack([ends["X"][new], ends["start"][new]]))
        if len(on_curves := ends["X"][~ends["isolated"]]) and self.refines_curves(boxes):
            known = BoxSet.around(boxes.partition, self.on_curves)
            finer = boxes.partition.at(boxes.depth + len(self._span))
            self.on_curves = np.vstack([self.on_curves, on_curves])
            self.on_curves = self.on_curves[np.unique(finer.keys_of(self.on_curves), return_index=True)[1]]
            self._curves = BoxSet.around(boxes.partition, self.on_curves)
            again |= self._curves - known
        return again

    def drop_twins(self) -> None:
        order = np.argsort(self._residuals, kind="stable")
        kept = order[self._stage.follow(without_twins(self.X[order], self._span), probe=True)]
        self.X = self.X[kept]
        self._residuals = self._residuals[kept]

    def refines_curves(self, boxes: BoxSet) -> bool:
        shallow = self._curves is None or boxes.depth <= _CURVE_SWEEPS * len(self._span)
        return shallow and len(self.on_curves) < _MOST_CURVE_BOXES

    def resolved(self, boxes: BoxSet) -> bool:
        """Whether the boxes are much smaller than the gap between any two roots."""
        width = 1 / boxes.partition.counts.min()
        unit = self.X / self._span
        gap = KDTree(unit).query(unit, 2, p=np.inf)[0][:, 1].min(initial=np.inf)
        return boxes.depth >= _LEAST_SWEEPS * len(self._span) and width <= gap / 2

    def cover(self, boxes: BoxSet) -> None:
        self._stage.findings.cover(Covering([BoxSet.around(boxes.partition, self.X)]))
        if self._curves:
            self._stage.findings.tables.curves = Covering([self._curves])

    def described(self) -> str:
        curves = f" Zeros that are not isolated lie in {len(self._curves):,} boxes." if self._curves else ""
        failures = self._stage.failures
        unknown = f" Nothing is known where g fails, as it did {failures:,} times." if failures else ""
        merged = f" Any within {4 * self._tolerance * self._span.max():.1g} may count as one (tolerance)."
        return f"{len(self.X):,} isolated roots have been found.{merged * (len(self.X) > 0)}{curves}{unknown}"

    def _table(self) -> Arrays:
        order = lexical_order(self.X)
        return {"X": self.X[order], "residual": self._residuals[order]}


def _images(evaluate: Evaluate, boxes: BoxSet, X: Floats, length: float, count: int) -> Arrays:
    return {"keys": boxes_near(boxes.partition, fixed_steps(evaluate, X, length, count))}


def _ends(evaluate: Evaluate, boxes: BoxSet, X: Floats, tolerance: float) -> Arrays:
    ends, zero, moving = converge(evaluate, X, _STEPS, tolerance)
    rows = np.flatnonzero(zero)
    rows = rows[distinct_rows(ends.X[rows] / evaluate.spec.span, 4 * tolerance)]
    zeros = ends[rows]
    return {
        "X": zeros.X,
        "start": X[rows],
        "residual": abs(zeros.values).max(axis=1),
        "isolated": _isolated(evaluate, zeros.X, linearised(evaluate, zeros)[0], tolerance),
        "moving": ends.X[moving],
    }


def _isolated(evaluate: Evaluate, X: Floats, J: Floats, tolerance: float) -> Mask:
    """A singular zero is isolated if a point that is nudged along the null direction does not stay there."""
    spec = evaluate.spec
    isolated = np.ones(len(X), bool)
    rows = np.flatnonzero(abs(np.linalg.det(J)) < 1e-3)
    _, sizes, directions = np.linalg.svd(J[rows])
    singular = sizes[:, -1] <= 1e-4
    rows = rows[singular]
    null = directions[singular, -1] * spec.span
    for nudge in _NUDGES if len(rows) else ():
        nudged = np.clip(X[rows] + nudge * null, spec.low, spec.high)
        ends, zero, _ = converge(evaluate, nudged, _STEPS, tolerance)
        back = np.linalg.norm((ends.X - X[rows]) / spec.span, axis=1) < 0.1 * abs(nudge)
        isolated[rows] = ~zero | back
        rows = rows[~zero | back]
        null = null[~zero | back]
    return isolated

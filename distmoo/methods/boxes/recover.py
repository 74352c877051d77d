"""Growing a covering along the Pareto set, to heal its holes."""

import itertools
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from distmoo.methods.box_collection import (
    bisected,
    check_room,
    described,
    gathered,
    given_boxes,
    keep,
    nearly_optimal_boxes,
    over_boxes,
    sift_families,
)
from distmoo.methods.boxes.descent import DescentMethod, covered_parts, one_in_each_box
from distmoo.methods.derivatives import jacobians_at, probes_for_jacobian
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.space.boxes import BoxSet, Partition
from distmoo.space.nearby import boxes_near
from distmoo.stage.sets import Evaluate, SetStage

_REACH = {"around": 2.5, "inside": 1.0, "directed": 1.0}


@dataclass(frozen=True)
class Recover(DescentMethod):
    """Let points near each new box descend, and add the boxes where they settle, until none is new.

    Schütze (2004, §6.3.2). With `epsilon` the covering also grows over the nearly optimal set.

    Its result has the covering as `boxes`, and `families` as `Subdivision` has.

    Args:
        depth: by default that of the boxes or cells given. Points need one.
        starts: where descent starts: "around" each box, "inside" it (the moving boxes of Hernández 2013),
            or "directed": a box further along the front, by directed search (his §6.2.2).
        points, steps, direction: as in `Subdivision`.
        count: test points for each box; by default 8 for two objectives, and 4 more for each further one.

    Examples:
        >>> method = dm.Chain(dm.Subdivision(8), dm.Recover())
        >>> boxes = dm.minimize(dm.problems.get("convex"), method).boxes
    """

    depth: int | None = None
    _: KW_ONLY
    starts: str = "around"

    method_name = "recover"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("starts", checks.choice, _REACH)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        check_can_grow("Recover", self.depth, limits)

    def solve(self, stage: SetStage) -> str:
        k = stage.spec.k
        probes = probes_for_jacobian(stage.problem)
        directed = self.starts == "directed"
        calls = 2 * k * self.most_calls(stage) + 1 + probes if directed else self.most_calls(stage)

        covered = start = boxes_to_grow(stage, self.depth)
        images: list[Arrays] = []

        def reached(active: BoxSet) -> BoxSet:
            nonlocal covered
            pattern = self._pattern(active, 2 if directed else 4 * k, reach=_REACH[self.starts])
            results = list(over_boxes(stage, self._settle, active, pattern, calls))
            boxes = gathered(active.partition, results)
            covered |= boxes
            images.extend(results)
            stage.findings.families.from_parts(partial(covered_parts, stage.spec, covered, images))
            return boxes

        boxes = grow(stage, start, reached)
        sift_families(stage)
        return described(boxes)

    def _settle(self, evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
        if self.starts == "directed":
            X = _along_the_front(evaluate, X, boxes.partition.widths)
        images, settled = self._flow(evaluate, boxes.partition).run(evaluate(X), self.steps)
        keys = boxes_near(boxes.partition, images.X[settled])
        return {"keys": keys, **one_in_each_box(boxes.partition, images[settled], settled[settled])}


def _along_the_front(evaluate: Evaluate, X: Floats, widths: Floats) -> Floats:
    """Steps ±J⁺qᵢ of one box, where the qᵢ span the front's tangent plane; these are J's leading singular vectors."""
    spec = evaluate.spec
    points = evaluate(X)
    points = points[points.valid]
    J = np.nan_to_num(jacobians_at(evaluate, points)[:, : spec.k]) * widths
    J /= np.maximum(np.linalg.norm(J, axis=2, keepdims=True), 1e-300)
    V = np.linalg.svd(J, full_matrices=False)[2][:, : max(spec.k - 1, 1)]
    V = V / abs(V).max(axis=2, keepdims=True) * widths
    return spec.repair((points.X[:, None] + np.concatenate([V, -V], axis=1)).reshape(-1, spec.n))


def check_can_grow(name: str, depth: int | None, limits: Limits) -> None:
    if not limits.has_starts:
        raise InputError(
            f"{name} needs somewhere to start; give initial=, or put it after another method in a Chain."
        )
    if depth is None and not limits.has_boxes:
        raise InputError(f"{name} is given points, not boxes, and so needs a depth: {name}(depth=...).")


def boxes_to_grow(stage: SetStage, depth: int | None) -> BoxSet:
    if boxes := given_boxes(stage):
        return boxes if depth is None else bisected(boxes, depth) if depth > boxes.depth else boxes.at(depth)
    return BoxSet.around(Partition(stage.spec.low, stage.spec.high, depth or 0), stage.starts.X)


def check_rounds(done: int, rounds: int | None, boxes: BoxSet) -> None:
    """Before another round of a covering that is still growing."""
    if done == rounds:
        raise Stop(
            Status.DOUBTFUL,
            f"{described(boxes)} It was still growing after {rounds} rounds; raise rounds, or give None.",
        )


def grow(
    stage: SetStage, boxes: BoxSet, reached: Callable[[BoxSet], BoxSet], rounds: int | None = None
) -> BoxSet:
    """Add what is reached from the newest boxes, until nothing new is."""
    active = keep(stage, boxes)
    for done in itertools.count():
        if len(active) == 0:
            break
        check_rounds(done, rounds, boxes)
        active = (reached(active) | nearly_optimal_boxes(stage, boxes.partition)) - boxes
        check_room(len(boxes) + len(active), boxes.partition)
        boxes = keep(stage, boxes | active)
    return boxes

"""Subdivision by descent (Schütze 2004, §6.3.1)."""

from dataclasses import dataclass
from functools import partial

from distmoo.methods.box_collection import (
    Selecting,
    gathered,
    nearly_optimal_boxes,
    over_boxes,
    promising_boxes,
    sift_families,
)
from distmoo.methods.boxes.descent import DescentMethod, covered_parts, one_in_each_box
from distmoo.model.arrays import Arrays, Floats
from distmoo.space.boxes import BoxSet
from distmoo.space.nearby import boxes_near
from distmoo.stage.sets import Evaluate, SetStage


@dataclass(frozen=True)
class Subdivision(Selecting, DescentMethod):
    """Bisect, then keep the boxes that descent leads into: Bₖ = {B : P(B') ∩ B ≠ ∅ for some box B'}.

    Covers all local Pareto sets. With `epsilon` it also keeps the boxes of nearly optimal points.

    Its result has the covering as `boxes`, and as `families` its parts, without those where descent only stalls.

    Args:
        depth: bisections of the base grid, cycling through the variables.
        points: the test points: "low-discrepancy", "random", "grid" or "centre".
        count: how many in each box; by default 4, and more while there are few boxes.
        steps: the most descent steps that make one application of P.
        direction: as in `CellMapping`.
        bisections: how many in each step.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.Subdivision(8))
        >>> centres = result.boxes.centers
    """

    method_name = "subdivision"

    def solve(self, stage: SetStage) -> str:
        message = super().solve(stage)
        sift_families(stage)
        return message

    def _selected(self, stage: SetStage, boxes: BoxSet) -> BoxSet:
        pattern = self._pattern(boxes, 4, at_least=32 * stage.spec.n)
        images = list(over_boxes(stage, self._images, boxes, pattern, self.most_calls(stage)))
        hit = gathered(boxes.partition, images)
        if hit & boxes:
            stage.findings.families.from_parts(partial(covered_parts, stage.spec, hit & boxes, images))
        hit = hit or promising_boxes(stage, boxes)  # if nothing is feasible yet
        return (hit | nearly_optimal_boxes(stage, boxes.partition)) & boxes

    def _images(self, evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
        images, settled = self._flow(evaluate, boxes.partition).run(evaluate(X), self.steps)
        keys = boxes_near(boxes.partition, images.X[images.feasible])
        return {"keys": keys, **one_in_each_box(boxes.partition, images, settled)}

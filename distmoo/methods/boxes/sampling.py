"""Subdivision by sampling (Schütze 2004, §6.3.3)."""

from dataclasses import dataclass

import numpy as np

from distmoo.methods.box_collection import Selecting, over_boxes, promising_boxes
from distmoo.model.arrays import Arrays, Floats
from distmoo.space.boxes import BoxSet
from distmoo.space.nearby import FEW_VARIABLES
from distmoo.stage.sets import Evaluate, SetStage


@dataclass(frozen=True)
class Sampling(Selecting):
    """Bisect, then keep the boxes that hold a non-dominated point, or with `epsilon` a nearly optimal one.

    Needs only values, drops local Pareto sets, and finds optima on the bounds. Points of earlier steps
    still count. It also tries the neighbours of the boxes that it keeps, which
    wins back what a coarser step has lost.

    Its result has the covering as `boxes`.

    Args:
        depth: bisections of the base grid, cycling through the variables.
        points: the test points: "low-discrepancy", "random", "grid" or "centre".
        count: how many in each box; by default 16, and more while there are few boxes.
        bisections: how many in each step.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.Sampling(8))
        >>> centres = result.boxes.centers
    """

    method_name = "sampling"
    revision = 2

    def _selected(self, stage: SetStage, boxes: BoxSet) -> BoxSet:
        pattern = self._pattern(boxes, 16, at_least=64 * stage.spec.n)
        free = boxes.partition.free
        # Many variables take turns, so that the neighbours cost no more than with a few.
        axes = np.roll(free, -FEW_VARIABLES * boxes.depth)[:FEW_VARIABLES]
        tried = boxes
        fresh = boxes
        while len(fresh):
            list(over_boxes(stage, _values, fresh, pattern, 1))  # for the run's best points
            boxes = promising_boxes(stage, tried) & tried
            if len(boxes) == len(tried):
                break
            fresh = (boxes & fresh).neighbours(axes) - tried
            tried |= fresh
        return boxes


def _values(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    for begin in range(0, len(X), evaluate.batch):
        evaluate(X[begin : begin + evaluate.batch])
    return {}

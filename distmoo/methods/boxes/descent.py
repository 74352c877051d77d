"""What the box methods that follow descent share."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.families.covered import CoveredParts
from distmoo.local.directions import read_direction, uses_unit_gradients
from distmoo.local.flow import Flow
from distmoo.methods.box_collection import BoxMethod
from distmoo.methods.derivatives import flow_of, probes_for_jacobian
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Mask, stacked
from distmoo.model.machine import Limits
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.spec import Spec
from distmoo.space.boxes import BoxSet, Partition
from distmoo.space.covering import Covering
from distmoo.stage.sets import Evaluate, SetStage


@dataclass(frozen=True)
class DescentMethod(BoxMethod):
    """A box method that follows the descent of its test points."""

    _: KW_ONLY
    steps: int = 12
    direction: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("steps", checks.whole)
        self._set("direction", read_direction)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        uses_unit_gradients(self.direction, problem.spec.k)

    def _flow(self, evaluate: Evaluate, partition: Partition) -> Flow:
        return flow_of(evaluate, partition.widths, uses_unit_gradients(self.direction, evaluate.spec.k))

    def most_calls(self, stage: SetStage) -> int:
        """For the descent of one test point."""
        return Flow.most_calls(self.steps, probes_for_jacobian(stage.problem))


def one_in_each_box(partition: Partition, images: Points, settled: Mask) -> Arrays:
    """The columns by which a step reports where descent has led: a feasible image in each box, settled if any is."""
    rows = np.flatnonzero(images.feasible)
    rows = rows[np.argsort(~settled[rows], kind="stable")]
    rows = rows[np.unique(partition.keys_of(images.X[rows]), return_index=True)[1]]
    return {"X": images.X[rows], "values": images.values[rows], "settled": settled[rows]}


def covered_parts(spec: Spec, boxes: BoxSet, results: Sequence[Arrays]) -> CoveredParts | None:
    """The parts of these boxes, with the images in the results of steps as their points."""
    reported = [result for result in results if "settled" in result]  # units of format 1 have only keys
    if not reported:
        return None
    columns = stacked(reported)
    images = Points(columns["X"], columns["values"], np.zeros(len(columns["X"])), spec.k)
    best = one_in_each_box(boxes.partition, images, columns["settled"])
    if not (chosen := boxes.contains(best["X"])).any():
        return None
    points = Points(best["X"], best["values"], np.zeros(len(chosen)), spec.k)
    return CoveredParts(spec, Covering([boxes]), points[chosen], best["settled"][chosen])

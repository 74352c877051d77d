"""The two subdivision methods of Schütze (2004): by descent (§6.3.1) and by sampling (§6.3.3)."""

import itertools
from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.descent.directions import read_direction, uses_unit_gradients
from distmoo.descent.flow import Flow
from distmoo.methods.boxes.collection import (
    BoxMethod,
    bisected,
    depths,
    described,
    gathered,
    keep,
    nearly_optimal_boxes,
    over_boxes,
    promising_boxes,
    starting_boxes,
)
from distmoo.methods.derivatives import flow_of, probes_for_jacobian
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats
from distmoo.model.problem import Problem
from distmoo.runtime.evaluate import Evaluate
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session
from distmoo.space.boxes import BoxSet, Keys, Partition, distinct
from distmoo.space.patterns import Pattern

_MARGIN = 0.15  # box widths around an image, which is only nearly on the set
_FEW_VARIABLES = 4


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

    def _check(self, problem: Problem, limits: Limits) -> None:
        super()._check(problem, limits)
        uses_unit_gradients(self.direction, problem._spec.k)

    def _flow(self, evaluate: Evaluate, partition: Partition) -> Flow:
        return flow_of(evaluate, partition.widths, uses_unit_gradients(self.direction, evaluate.spec.k))

    def _most_calls(self, session: Session) -> int:
        return Flow.most_calls(self.steps, probes_for_jacobian(session.problem))


@dataclass(frozen=True)
class Subdivision(DescentMethod):
    """Bisect, then keep the boxes that descent leads into: Bₖ = {B : P(B') ∩ B ≠ ∅ for some box B'}.

    Covers all local Pareto sets. With `epsilon` it also keeps the boxes of nearly optimal points.

    Args:
        depth: bisections of the base grid, cycling through the variables.
        points: the test points: "low-discrepancy", "random", "grid" or "centre".
        count: how many in each box; by default 4, and more while there are few boxes.
        steps: the most descent steps that make one application of P.
        direction: as in `CellMapping`.
        bisections: how many in each step.
    """

    depth: int
    _: KW_ONLY
    bisections: int = 1

    _name = "subdivision"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("bisections", checks.whole)

    def _run(self, session: Session) -> str:
        boxes = keep(session, starting_boxes(session, self.depth))
        for depth in depths(boxes, self.depth, self.bisections):
            boxes = bisected(boxes, depth)
            pattern = self._pattern(boxes, 4, at_least=32 * session.spec.n)
            hit = gathered(
                boxes.partition, over_boxes(session, self._images, boxes, pattern, self._most_calls(session))
            )
            if len(hit) == 0:  # nothing is feasible yet
                hit = promising_boxes(session, boxes)
            boxes = keep(session, (hit | nearly_optimal_boxes(session, boxes.partition)) & boxes)
        return described(boxes)

    def _images(self, evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
        images, _ = self._flow(evaluate, boxes.partition).run(evaluate(X), self.steps)
        return {"keys": boxes_near(boxes.partition, images.X[images.feasible])}


def boxes_near(partition: Partition, X: Floats) -> Keys:
    """The boxes that these points are in, or close to.

    With many variables there would be too many. Then a set that lies on faces gets the boxes of one side.
    """
    if len(partition.free) > _FEW_VARIABLES:
        return distinct(partition.keys_of(X, _MARGIN / 2))
    moves = np.zeros((2 ** len(partition.free), len(partition.low)))
    moves[:, partition.free] = list(itertools.product((-_MARGIN, _MARGIN), repeat=len(partition.free)))
    return distinct(np.concatenate([partition.keys_of(X + move * partition.widths) for move in moves]))


@dataclass(frozen=True)
class Sampling(BoxMethod):
    """Bisect, then keep the boxes that hold a non-dominated point, or with `epsilon` a nearly optimal one.

    Needs only values, drops local Pareto sets, and finds optima on the bounds. Points of earlier steps
    still count. With up to four variables it also tries the neighbours of the boxes that it keeps, which
    wins back what a coarser step has lost.

    Args:
        depth: bisections of the base grid, cycling through the variables.
        points: the test points: "low-discrepancy", "random", "grid" or "centre".
        count: how many in each box; by default 16, and more while there are few boxes.
        bisections: how many in each step.
    """

    depth: int
    _: KW_ONLY
    bisections: int = 1

    _name = "sampling"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("bisections", checks.whole)

    def _run(self, session: Session) -> str:
        boxes = keep(session, starting_boxes(session, self.depth))
        for depth in depths(boxes, self.depth, self.bisections):
            boxes = bisected(boxes, depth)
            boxes = keep(session, self._selected(session, boxes))
        return described(boxes)

    def _selected(self, session: Session, boxes: BoxSet) -> BoxSet:
        pattern, tried, fresh = self._pattern(boxes, 16, at_least=64 * session.spec.n), boxes, boxes
        while len(fresh):
            sample(session, fresh, pattern)
            boxes = promising_boxes(session, tried) & tried
            if len(boxes.partition.free) > _FEW_VARIABLES or len(boxes) == len(tried):
                break
            fresh = (boxes & fresh).neighbours() - tried
            tried |= fresh
        return boxes


def sample(session: Session, boxes: BoxSet, pattern: Pattern) -> None:
    """Evaluate the test points of the boxes, for the run's harvest."""
    for _ in over_boxes(session, _values, boxes, pattern, 1):
        pass


def _values(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    for begin in range(0, len(X), evaluate.batch):
        evaluate(X[begin : begin + evaluate.batch])
    return {}

"""Two ways to refine the periodic cells of a cell mapping (Hernández 2013, §6.1)."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from distmoo.descent.directions import read_direction, uses_unit_gradients
from distmoo.descent.flow import NEAR, Flow
from distmoo.methods.base import Method
from distmoo.methods.boxes.collection import (
    ToDepth,
    given_boxes,
    keep,
    nearly_optimal_boxes,
    over_boxes,
    starting_boxes,
    subdivide,
)
from distmoo.methods.derivatives import check_continuous, flow_of, probes_for_jacobian
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats, index_type, stacked
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.runtime.evaluate import Evaluate
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session
from distmoo.space.boxes import BoxSet
from distmoo.space.orbits import Orbits
from distmoo.space.patterns import Pattern

_CENTRES = Pattern("centre", 1)


@dataclass(frozen=True)
class RefineInCell(Method):
    """Descend from the centre of each given cell or box, without leaving it. The boxes stay as they are.

    Args:
        steps: the most descent steps in each.
    """

    steps: int = 12

    _name = "refine-in-cell"

    def __post_init__(self) -> None:
        self._set("steps", checks.whole)

    def _check(self, problem: Problem, limits: Limits) -> None:
        check_continuous("RefineInCell", problem)
        if not limits.has_boxes:
            raise InputError(
                "RefineInCell needs cells or boxes; use Chain(CellMapping(cells), RefineInCell())."
            )

    def _run(self, session: Session) -> str:
        boxes = keep(session, given_boxes(session) or starting_boxes(session, 0))
        calls = Flow.most_calls(self.steps, probes_for_jacobian(session.problem))
        list(over_boxes(session, self._descend, boxes, _CENTRES, calls))
        return f"Each of {len(boxes):,} boxes was searched."

    def _descend(self, evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
        spec, widths = evaluate.spec, boxes.partition.widths
        low, high = np.maximum(X - widths / 2, spec.low), np.minimum(X + widths / 2, spec.high)
        dataclasses.replace(flow_of(evaluate, widths / 8), low=low, high=high).run(evaluate(X), self.steps)
        return {}


@dataclass(frozen=True)
class RefineCells(ToDepth):
    """SCM-Refine: halve the given cells along each variable, map only those, and keep the periodic ones.

    A cell maps to its neighbour in the direction of descent, unless the direction turns round on the
    way there. A test of dominance would instead leave a band of periodic cells that never narrows. With
    `epsilon` the nearly optimal cells are refined too.

    Args:
        depth: bisections of the base grid, cycling through the variables.
        direction: as in `CellMapping`.
    """

    depth: int
    _: KW_ONLY
    direction: str = "auto"

    _name = "refine-cells"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("direction", read_direction)

    def _check(self, problem: Problem, limits: Limits) -> None:
        super()._check(problem, limits)
        uses_unit_gradients(self.direction, problem._spec.k)

    def _run(self, session: Session) -> str:
        sweep = max(min(len(session.spec.free), 4), 1)
        return subdivide(session, self.depth, sweep, partial(self._selected, session))

    def _selected(self, session: Session, boxes: BoxSet) -> BoxSet:
        if session.harvest.epsilon is not None or session.spec.constraints:  # centres miss a set's rim
            boxes |= boxes.neighbours()
        calls = 2 * (1 + probes_for_jacobian(session.problem))
        mapped = stacked(list(over_boxes(session, self._map, boxes, _CENTRES, calls)))
        image = np.where(mapped["feasible"], boxes.find(mapped["keys"]), -1)
        periodic = Orbits(image.astype(index_type(len(image))), 0).steps == 0
        return boxes[periodic] | (nearly_optimal_boxes(session, boxes.partition) & boxes)

    def _map(self, evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
        widths, centres = boxes.partition.widths, evaluate(X)
        # A constraint within one cell takes part in the direction.
        flow = flow_of(evaluate, widths / NEAR, uses_unit_gradients(self.direction, evaluate.spec.k))
        V = np.zeros_like(X)
        V[centres.feasible] = flow.directions(centres[centres.feasible])
        rows = np.flatnonzero(V.any(axis=1))
        ahead = evaluate(evaluate.spec.repair(X[rows] + V[rows] * widths))
        rows, ahead = rows[ahead.feasible], ahead[ahead.feasible]
        onward = (flow.directions(ahead) * V[rows]).sum(axis=1) > 0
        target = X.copy()
        target[rows[onward]] = ahead.X[onward]
        return {"keys": boxes.partition.keys_of(target), "feasible": centres.feasible}

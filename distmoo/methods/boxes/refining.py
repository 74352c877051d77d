"""Two ways to refine the cells of a cell mapping (Hernández 2013, §6.1)."""

import dataclasses
from dataclasses import dataclass
from functools import partial

import numpy as np

from distmoo.families.covered import without_basins
from distmoo.families.members import MemberCells
from distmoo.families.trust import Trust
from distmoo.local.flow import Flow
from distmoo.methods.base import SetMethod
from distmoo.methods.box_collection import (
    ToDepth,
    given_boxes,
    keep,
    nearly_optimal_boxes,
    over_boxes,
    promising_boxes,
    starting_boxes,
    subdivide,
)
from distmoo.methods.boxes.screening import CENTRES, local_optima, measure_trust
from distmoo.methods.derivatives import check_continuous, flow_of, probes_for_jacobian
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.problem import Problem
from distmoo.space.boxes import BoxSet, Partition
from distmoo.space.covering import Covering
from distmoo.stage.sets import Evaluate, SetStage

_FEWEST_CELLS = 8  # along each variable, below which the centres tell too little to drop a cell
_MOST_UNTESTED = (
    1024  # cells; with more, even so coarse a grid is tested, since halving them all costs too much
)
_SAMPLED_CUTS = (
    6  # of each variable, for the sample of `Trust`; more would show fainter noise, and miss coarse rounding
)


@dataclass(frozen=True)
class RefineInCell(SetMethod):
    """Descend from the centre of each given cell or box, without leaving it. The boxes stay as they are.

    Its result has the front of all the points that it reached.

    Args:
        steps: the most descent steps in each.

    Examples:
        >>> method = dm.Chain(dm.CellMapping(16), dm.RefineInCell())
        >>> front = dm.minimize(dm.problems.get("convex"), method).F
    """

    steps: int = 12

    method_name = "refine-in-cell"

    def __post_init__(self) -> None:
        self._set("steps", checks.whole)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_continuous("RefineInCell", problem)
        if not limits.has_boxes:
            raise InputError(
                "RefineInCell needs cells or boxes; use Chain(CellMapping(cells), RefineInCell())."
            )

    def solve(self, stage: SetStage) -> str:
        boxes = keep(stage, given_boxes(stage) or starting_boxes(stage, 0))
        calls = Flow.most_calls(self.steps, probes_for_jacobian(stage.problem))
        list(over_boxes(stage, self._descend, boxes, CENTRES, calls))
        return f"Each of {len(boxes):,} boxes was searched."

    def _descend(self, evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
        spec = evaluate.spec
        widths = boxes.partition.widths
        low = np.maximum(X - widths / 2, spec.low)
        high = np.minimum(X + widths / 2, spec.high)
        dataclasses.replace(flow_of(evaluate, widths / 8), low=low, high=high).run(evaluate(X), self.steps)
        return {}


@dataclass(frozen=True)
class RefineCells(ToDepth):
    """Halve the given cells along each variable, and keep those that may hold a local optimum, again and again.

    This is SCM-Refine with the test by which `CellMapping` finds families in place of periodicity, which loses
    the set in narrow valleys and along constraints. Where the optima run on into other cells, so does the
    covering. With `epsilon` the nearly optimal cells are refined too.

    The values' error and the level of a penalty are those of a `CellMapping` earlier in the chain. Without one it
    measures them in the same way, for at most 3,584 evaluations.

    Its result has the covering as `boxes`, and its connected parts as `families`.

    Args:
        depth: bisections of the base grid, cycling through the variables.

    Examples:
        >>> method = dm.Chain(dm.CellMapping(16), dm.RefineCells(4))
        >>> boxes = dm.minimize(dm.problems.get("convex"), method).boxes
    """

    depth: int

    method_name = "refine-cells"
    revision = 3

    def solve(self, stage: SetStage) -> str:
        sweep = max(min(len(stage.spec.free), 4), 1)
        X = stage.findings.families.mapped_points()
        if stage.given and X is not None and stage.findings.tables.boxes is None:
            # Most periodic cells are far from any optimum, and the families are known.
            stage = dataclasses.replace(
                stage, given=Covering([BoxSet.around(stage.given.flat().partition, X)])
            )
        members: list[MemberCells] = []  # of the last step
        sampled = None if stage.findings.trust else self._sampled(stage)
        if sampled:
            stage.findings.trust = measure_trust(stage, sampled)
        trust = stage.findings.trust
        assert trust is not None
        message = subdivide(stage, self.depth, sweep, partial(self._selected, stage, trust, members))
        finer = sampled and trust.finer_cells(sampled.counts, sampled.free)
        return trust.ending(
            message, finer and f"CellMapping(cells={finer}) before it", members[0].may_be_noise
        )

    def _sampled(self, stage: SetStage) -> Partition:
        """The cells that the values' error is measured on. They are no finer than the last ones."""
        partition = keep(stage, starting_boxes(stage, self.depth)).partition
        cuts = _SAMPLED_CUTS * len(partition.free) - int(np.log2(partition.base).sum())
        return partition.at(int(np.clip(cuts, 0, self.depth)))

    def _selected(self, stage: SetStage, trust: Trust, latest: list[MemberCells], boxes: BoxSet) -> BoxSet:
        partition = boxes.partition
        coarse = (partition.counts[partition.free] < _FEWEST_CELLS).any() and len(boxes) <= _MOST_UNTESTED
        if coarse and partition.depth < partition.at(self.depth).depth:
            return boxes
        if stage.epsilon is not None or stage.spec.inequalities:  # centres miss a set's rim
            boxes |= boxes.neighbours()
        kept, members, grid = local_optima(stage, boxes, trust)
        latest[:] = [members]
        kept = kept or promising_boxes(stage, boxes) & boxes
        kept |= nearly_optimal_boxes(stage, partition) & boxes
        if len(members.indices):
            members, estimates = members.in_order()
            X = grid.centres(members.indices)
            stage.findings.families.found_by(
                partial(without_basins, stage.spec, Covering([kept]), X, members.values, estimates)
            )
        return kept

"""An adaptive covering of a set that a yes/no test defines (Schütze 2004, §5.3)."""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np

from distmoo.methods.box_collection import BoxMethod, bisected, over_boxes
from distmoo.model.arrays import Arrays, Floats, stacked
from distmoo.model.outcome import Status, Stop
from distmoo.space.boxes import BoxSet
from distmoo.space.covering import Covering
from distmoo.space.patterns import Pattern
from distmoo.stage.sets import Evaluate, SetStage

_FIRST_DEPTH = 9  # all boxes are tested at this depth
_CORNERS_UP_TO = 4  # variables


@dataclass(frozen=True)
class SetCovering(BoxMethod):
    """The problem's one value is positive within the set. A point that fails is left out of it."""

    depth: int

    method_name = "set"
    optimises = False

    def solve(self, stage: SetStage) -> str:
        whole = BoxSet.whole(stage.spec.low, stage.spec.high)
        state = _State([], whole, np.empty((0, stage.spec.n)))
        stage.findings.base = Covering([whole]).base
        stage.findings.tables.boxes = state.table
        last = whole.partition.at(self.depth).depth
        for depth in range(min(_FIRST_DEPTH, last), last + 1):
            self._refine(stage, state, bisected(state.border, depth))
            if len(state.border) == 0:
                break
        self._check_failures(stage)
        if not (inner := sum(map(len, state.inner))) and len(state.border) == 0:
            raise Stop(
                Status.EMPTY, "No test point is in the set. If it is small, narrow the bounds or raise count."
            )
        return f"The covering has {inner:,} inner boxes and {len(state.border):,} on the border."

    def _check_failures(self, stage: SetStage) -> None:
        """A user's own test may well fail outside its set."""

    def _refine(self, stage: SetStage, state: "_State", fresh: BoxSet) -> None:
        """Sort the boxes, and follow the border into neighbours that a coarser step has misjudged."""
        tried = fresh
        border = fresh[:0]
        inner = fresh[:0]
        pattern = Pattern(self.points, self.count or (8 if fresh.depth <= _FIRST_DEPTH else 3))
        known = BoxSet.around(fresh.partition, state.witnesses)
        corners = 2 ** min(stage.spec.n, _CORNERS_UP_TO)
        while len(fresh):
            parts = list(over_boxes(stage, _judge, fresh, pattern, 1 + corners))
            some, every, X = stacked(parts).values()
            mixed = (fresh[some] | (fresh & known)) - fresh[every]
            border = border | mixed
            inner = inner | fresh[every]
            state.witnesses = np.vstack([state.witnesses, X])
            outside = fresh[~every]
            fresh = mixed.neighbours()
            for i, layer in enumerate(state.inner):
                broken = layer & outside.at(layer.depth)
                state.inner[i] = layer - broken
                fresh = fresh | broken.at(fresh.depth)
            fresh -= tried
            tried |= fresh
        for layer in state.inner:
            inner = inner[~layer.contains(inner.centres)]
        state.inner.append(inner)
        state.border = border
        state.witnesses = state.witnesses[border.contains(state.witnesses)]


@dataclass(frozen=True)
class StabilityCovering(SetCovering):
    """Where a stability test fails, nothing is known."""

    def _check_failures(self, stage: SetStage) -> None:
        if stage.failures:
            raise Stop(
                Status.DOUBTFUL,
                f"{stage.failures:,} of {stage.calls:,} test points could not be judged, and are left out of the "
                "region as if they were unstable. See failures for the reason.",
            )


@dataclass
class _State:
    inner: list[BoxSet]  # of each depth
    border: BoxSet
    witnesses: Floats  # points of the set in border boxes, which a thin part must not lose

    def table(self) -> Arrays:
        table = dict(Covering([*self.inner, self.border]))
        return table | {"inner": np.arange(len(table["depth"])) < sum(map(len, self.inner))}


def _judge(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    partition = boxes.partition
    spec = evaluate.spec
    inside = partial(_inside, evaluate)
    answers = inside(X).reshape(len(boxes), -1)
    witnesses = X.reshape(len(boxes), -1, spec.n)[np.arange(len(boxes)), answers.argmax(axis=1)]
    has_witness = answers.any(axis=1)
    if spec.n <= _CORNERS_UP_TO:
        offsets = np.array(list(itertools.product((0, 1), repeat=spec.n)))
        corners = (partition.decode(boxes.keys)[:, None] + offsets).reshape(-1, spec.n)
        shared, place = np.unique(corners, axis=0, return_inverse=True)
        at_corners = inside(spec.repair(spec.low + shared * partition.widths))[place.ravel()]
        answers = np.hstack([answers, at_corners.reshape(len(boxes), -1)])
    every = answers.all(axis=1)
    return {"some": answers.any(axis=1), "every": every, "X": witnesses[has_witness & ~every]}


def _inside(evaluate: Evaluate, X: Floats) -> Floats:
    return evaluate.probe(X).values[:, 0] > 0

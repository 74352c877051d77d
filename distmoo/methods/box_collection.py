"""What the box methods share: where they start, how a step is sharded, and when a collection must stop."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np

from distmoo.host.capacity import available_memory
from distmoo.methods.base import SetMethod
from distmoo.methods.derivatives import check_continuous
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits, in_bytes
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.model.spec import Spec
from distmoo.space.boxes import FINEST, BoxSet, Partition
from distmoo.space.covering import Covering
from distmoo.space.patterns import KINDS, Pattern
from distmoo.stage.sets import SetStage, Unit

_SHARDS = 8  # of a small step; a large one has more
_BLIND_BOXES = 4096
_POINTS_A_BOX = 4  # that the boxes around given points must hold on average


@dataclass(frozen=True)
class ToDepth(SetMethod):
    """A method that bisects continuous variables. A subclass makes `depth` optional by giving it a default."""

    depth: int | None

    def __post_init__(self) -> None:
        self._set("depth", checks.whole, 0, optional=type(self).__dataclass_fields__["depth"].default is None)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_continuous(type(self).__name__, problem)
        check_depth(problem.spec, self.depth)


@dataclass(frozen=True)
class BoxMethod(ToDepth):
    """A method that judges boxes by test points."""

    _: KW_ONLY
    points: str = "low-discrepancy"
    count: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("points", checks.choice, KINDS)
        self._set("count", checks.whole, optional=True)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        if Pattern(self.points, self.count or 1).size(problem.spec.n) > 10**6:
            raise InputError(
                f"A grid of test points in {problem.spec.n} variables is too large; use points='random'."
            )

    def _pattern(self, boxes: BoxSet, usual: int, at_least: int = 0, reach: float = 1.0) -> Pattern:
        """While there are few boxes each gets more points, since what is lost early is lost for good."""
        return Pattern(self.points, self.count or max(usual, at_least // len(boxes)), reach)


@dataclass(frozen=True)
class Selecting(BoxMethod):
    """A box method that bisects and selects in turn."""

    depth: int
    _: KW_ONLY
    bisections: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("bisections", checks.whole)

    def solve(self, stage: SetStage) -> str:
        return subdivide(stage, self.depth, self.bisections, partial(self._selected, stage))

    @abstractmethod
    def _selected(self, stage: SetStage, boxes: BoxSet) -> BoxSet: ...


def check_depth(spec: Spec, depth: int | None) -> None:
    most = FINEST * len(spec.free)
    if depth and 0 < most < depth:
        raise InputError(
            f"depth is {depth}, which makes boxes too small for floating point; give at most {most}."
        )


def given_boxes(stage: SetStage) -> BoxSet | None:
    """The boxes or the periodic cells that an earlier stage or run has left."""
    boxes = stage.given.flat() if stage.given else None
    return boxes and boxes | nearly_optimal_boxes(stage, boxes.partition)


def starting_boxes(stage: SetStage, depth: int) -> BoxSet:
    """Given boxes; or a coarse covering of given points; or the whole domain. None is deeper than `depth`."""
    if boxes := given_boxes(stage):
        return boxes.at(min(boxes.depth, depth))
    boxes = BoxSet.whole(stage.spec.low, stage.spec.high)
    X = stage.starts.X[:0] if stage.starts_are_stray else stage.starts.X
    for deeper in range(1, depth + 1):
        around = BoxSet.around(boxes.partition.at(deeper), X)
        if not 0 < len(around) * _POINTS_A_BOX <= len(X):
            break
        boxes = around
    return boxes


def keep(stage: SetStage, boxes: BoxSet) -> BoxSet:
    """Make these boxes the run's answer so far."""
    if len(boxes) == 0:
        raise Stop(
            Status.EMPTY,
            f"No box is left at depth {boxes.depth}: its test points failed, or all led elsewhere. The boxes are "
            "the last that were found; try more test points (count), or Recover from these.",
        )
    stage.findings.cover(Covering([boxes]))
    return boxes


def bisected(boxes: BoxSet, depth: int) -> BoxSet:
    check_room(len(boxes) << (boxes.partition.at(depth).depth - boxes.depth), boxes.partition.at(depth))
    return boxes.at(depth)


def check_room(count: int, partition: Partition) -> None:
    # Bytes for keys while sorting, and for centres while stored.
    need = count * (32 * partition.words + 24 * len(partition.low))
    if need > 10**7 and need > (room := available_memory()):
        raise Stop(
            Status.OUT_OF_MEMORY,
            f"{count:,} boxes at depth {partition.depth} would need {in_bytes(need)}, and {in_bytes(room)} is "
            "available. The boxes are those of the last finished step; choose a smaller depth or fewer bisections.",
        )


def depths(boxes: BoxSet, depth: int, bisections: int) -> list[int]:
    """The depth of each step. Boxes that are deep enough already are judged once more."""
    depth = boxes.partition.at(depth).depth
    return [*range(boxes.depth + bisections, depth, bisections), depth]


def subdivide(stage: SetStage, depth: int, bisections: int, select: Callable[[BoxSet], BoxSet]) -> str:
    """Bisect and select, step by step, from the run's starting boxes down to `depth`."""
    boxes = keep(stage, starting_boxes(stage, depth))
    for step in depths(boxes, depth, bisections):
        boxes = keep(stage, select(bisected(boxes, step)))
    return described(boxes)


def over_boxes(
    stage: SetStage,
    step: Callable[..., Arrays],
    boxes: BoxSet,
    pattern: Pattern,
    calls_each: int,
    *args: Any,
    each: Arrays | None = None,
) -> Iterator[Arrays]:
    """Run `step(evaluate, boxes, X, *args)` on runs of the boxes, where X are their test points.

    `each` has arrays with a row for each box, of which a run gets its own rows as a last argument.

    The runs are cut anew for each step, from the boxes alone, so they stay balanced and do not depend
    on the workers. Only keys travel; test points are made where they are evaluated.
    """
    size = pattern.size(len(boxes.partition.free))
    largest = max(2**22 // (stage.spec.n * (calls_each + 15)), 64)
    run = max(int(np.clip(len(boxes) * size // _SHARDS, 64, largest)) // size, 1)
    stream = stage.stream()
    units = []
    for i, begin in enumerate(range(0, len(boxes), run)):
        part = boxes[begin : begin + run]
        own = (*args, {name: array[begin : begin + run] for name, array in each.items()}) if each else args
        units.append(
            Unit(
                (step, part, pattern, [*stream, i], own),
                len(part) * size,
                len(part) * size * calls_each,
            )
        )
    stage.announce(f"Depth {boxes.depth}, {len(boxes):,} boxes")
    return stage.map(_with_points, units)


def _with_points(
    evaluate: Any, step: Any, boxes: BoxSet, pattern: Pattern, stream: list[int], args: Any
) -> Arrays:
    return step(evaluate, boxes, pattern.points(boxes, np.random.default_rng(stream)), *args)


def gathered(partition: Partition, results: Iterable[Arrays]) -> BoxSet:
    """The union of the "keys" of a step's results."""
    return BoxSet(partition, np.concatenate([result["keys"] for result in results]))


def promising(stage: SetStage) -> Floats:
    """The nearly optimal points so far, or else the front, or else the least violating points."""
    best = stage.best_points.kept()
    return best.X[best.feasible] if best.feasible.any() else best.X


def promising_boxes(stage: SetStage, tried: BoxSet) -> BoxSet:
    """The boxes of those points. While no point has values, the search goes on in all that were `tried`."""
    X = promising(stage)
    if len(X) or stage.fails_often or len(tried) > _BLIND_BOXES:
        return BoxSet.around(tried.partition, X)
    return tried


def nearly_optimal_boxes(stage: SetStage, partition: Partition) -> BoxSet:
    X = promising(stage) if stage.epsilon is not None else np.empty((0, stage.spec.n))
    return BoxSet.around(partition, X)


def sift_families(stage: SetStage) -> None:
    """Test the parts of the last covering for ridges. The probes enter no set."""
    stage.follow(stage.findings.families.sift(stage.random(0)), probe=True)


def described(boxes: BoxSet) -> str:
    return f"The covering has {len(boxes):,} boxes at depth {boxes.depth}."

"""The relative global attractor (Dellnitz and Hohmann 1997; for several maps, Schütze 2004, §2.2)."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from distmoo.methods.box_collection import BoxMethod, bisected, described, over_boxes
from distmoo.model.arrays import Arrays, Floats, stacked
from distmoo.model.outcome import Status, Stop
from distmoo.space.boxes import BoxSet, Keys, Partition, distinct
from distmoo.space.covering import Covering
from distmoo.space.nearby import boxes_near
from distmoo.stage.sets import Evaluate, SetStage

_POINTS_PER_BOX = 4  # that an image spans
_MOST_POINTS = 2**16  # of one box


@dataclass(frozen=True)
class AttractorCovering(BoxMethod):
    """The problem's values are the images under each map, one after another."""

    depth: int

    method_name = "attractor"
    optimises = False

    def wants_cache(self) -> bool:
        return False

    def solve(self, stage: SetStage) -> str:
        boxes = BoxSet.whole(stage.spec.low, stage.spec.high)
        stage.findings.cover(Covering([boxes]))
        wanted = 0.0
        while boxes.depth < boxes.partition.at(self.depth).depth:
            boxes = bisected(boxes, boxes.depth + 1)
            pattern = self._pattern(boxes, 16 * stage.spec.n, at_least=4096, reach=1.1)
            images = stacked(list(over_boxes(stage, _images, boxes, pattern, 1)))
            needed = images.pop("undersampled").max(initial=0)
            before = len(boxes)
            for keys in images.values():
                boxes &= BoxSet(boxes.partition, keys)
            if len(boxes) < before and needed > (self.count or 0):
                wanted = max(wanted, needed)
            stage.findings.cover(Covering([boxes]))
            if len(boxes) == 0:
                break
        if wanted:
            raise Stop(
                Status.DOUBTFUL,
                f"{described(boxes)} Some may be missing: the map stretches a box so far that it needs "
                f"{wanted:.1g} test points. Raise count, or cover the attractor of a map that expands less.",
            )
        if stage.failures:
            raise Stop(
                Status.DOUBTFUL,
                f"{described(boxes)} Whatever {stage.failures:,} failed points lead to may be missing; see failures. "
                "Where an orbit is meant to leave, return a point beyond the bounds.",
            )
        if len(boxes) == 0:
            raise Stop(Status.EMPTY, "Every orbit leaves the bounds, so they hold no attractor.")
        return described(boxes)


def _images(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    """The boxes that each map leads to. A box that a map stretches over many gets test points for them all."""
    images = _mapped(evaluate, X)
    keys = [[_reached(boxes.partition, Y)] for Y in images]
    needed = np.max([_points_needed(boxes, Y) for Y in images], axis=0)
    counts = 2 ** np.ceil(np.log2(np.clip(needed, 1, _MOST_POINTS))).astype(int)
    counts[needed <= len(X) / len(boxes)] = 0
    spec = evaluate.spec
    for count in np.unique(counts[counts > 0]):
        offsets = 1.1 * (qmc.Sobol(spec.n, seed=0).random(count) - 0.5) * boxes.partition.widths
        centres = boxes.centres[counts == count]
        for some in np.array_split(centres, -(-len(centres) * count // _MOST_POINTS)):
            more = np.clip((some[:, None] + offsets).reshape(-1, spec.n), spec.low, spec.high)
            for found, Y in zip(keys, _mapped(evaluate, more), strict=True):
                found.append(_reached(boxes.partition, Y))
    reached = {f"keys {i}": distinct(np.concatenate(found)) for i, found in enumerate(keys)}
    return reached | {"undersampled": needed[needed > _MOST_POINTS]}


def _mapped(evaluate: Evaluate, X: Floats) -> list[Floats]:
    return np.split(evaluate.probe(X).values, evaluate.spec.width // evaluate.spec.n, axis=1)


def _reached(partition: Partition, Y: Floats) -> Keys:
    return boxes_near(partition, Y[((partition.low <= Y) & (partition.high >= Y)).all(axis=1)])


def _points_needed(boxes: BoxSet, Y: Floats) -> Floats:
    """By the number of boxes that each one's image spans; none if it passes the bounds by."""
    partition = boxes.partition
    free = partition.free
    Y = ((Y - partition.low)[:, free] / partition.widths[free]).reshape(len(boxes), -1, len(free))
    # A point without an image is replaced by one of its box that has one.
    valid = np.isfinite(Y).all(axis=2, keepdims=True)
    Y = np.where(valid, Y, Y[np.arange(len(Y)), valid[:, :, 0].argmax(axis=1)][:, None])
    Y = np.clip(np.nan_to_num(Y), -1e100, 1e100)
    near = ((Y.max(axis=1) >= 0) & (Y.min(axis=1) <= partition.counts[free])).all(axis=1)
    spread = np.linalg.svd(Y - Y.mean(axis=1, keepdims=True), compute_uv=False)
    extents = np.clip(spread * np.sqrt(12 / Y.shape[1]), 1, 1e9)
    return near * _POINTS_PER_BOX * extents[:, :4].prod(axis=1)

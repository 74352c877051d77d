"""The relative global attractor (Dellnitz and Hohmann 1997; for several maps, Schütze 2004, §2.2)."""

from dataclasses import dataclass

import numpy as np

from distmoo.methods.boxes.collection import BoxMethod, bisected, described, over_boxes
from distmoo.model.arrays import Arrays, Floats, stacked
from distmoo.model.outcome import Status, Stop
from distmoo.space.boxes import BoxSet
from distmoo.space.covering import Covering
from distmoo.space.nearby import boxes_near
from distmoo.stage.sets import Evaluate, SetStage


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
        while boxes.depth < boxes.partition.at(self.depth).depth:
            boxes = bisected(boxes, boxes.depth + 1)
            pattern = self._pattern(boxes, 16 * stage.spec.n, at_least=4096, reach=1.1)
            for keys in stacked(list(over_boxes(stage, _images, boxes, pattern, 1))).values():
                boxes &= BoxSet(boxes.partition, keys)
            stage.findings.cover(Covering([boxes]))
            if len(boxes) == 0:
                raise Stop(Status.EMPTY, "Every orbit leaves the bounds, so they hold no attractor.")
        return described(boxes)


def _images(evaluate: Evaluate, boxes: BoxSet, X: Floats) -> Arrays:
    spec = evaluate.spec
    images = np.split(evaluate.probe(X).values, spec.width // spec.n, axis=1)
    return {
        f"keys {i}": boxes_near(boxes.partition, Y[((spec.low <= Y) & (spec.high >= Y)).all(axis=1)])
        for i, Y in enumerate(images)
    }

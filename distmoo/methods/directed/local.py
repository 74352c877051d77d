"""What a population method asks of a local search."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.methods.directed.terrain import Terrain
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.settings import Settings
from distmoo.model.spec import Spec
from distmoo.runtime.evaluator import Search
from distmoo.runtime.machine import Limits

_AMBITION = 0.2  # the share of the way to the origin that a first step aims for
_LONGEST = 1.0


@dataclass
class Aim:
    """A ray in objective space, on which a point is to get as near to the origin as it can."""

    origin: Floats
    ray: Floats

    def merit(self, point: Points) -> tuple[float, float]:
        """Lower is better."""
        along = (point.F[0] - self.origin) / self.ray
        return point.violation[0], along.max() + 0.01 * along.mean()

    def direction(self, point: Points) -> Floats:
        along = ((point.F[0] - self.origin) / self.ray).max()
        return np.minimum(self.origin + (1 - _AMBITION) * along * self.ray - point.F[0], 0)


@dataclass(frozen=True)
class LocalSearch(Settings, ABC):
    _: KW_ONLY
    share: float = 0.05
    interval: int = 1
    trials: int = 3

    def __post_init__(self) -> None:
        self._set("share", checks.number, 0, 1)
        self._set("interval", checks.whole)
        self._set("trials", checks.whole)

    @abstractmethod
    def _check(self, problem: Problem, limits: Limits) -> None: ...

    @abstractmethod
    def _most_calls(self, spec: Spec) -> int:
        """For one point."""

    @abstractmethod
    def _improve(self, terrain: Terrain, point: Points, aim: Aim, others: Points) -> Search[Points]:
        """A better point, or the same one. `others` have been evaluated already."""


def line_search(terrain: Terrain, point: Points, step: Floats, aim: Aim, trials: int) -> Search[Points]:
    """Lengthen a step while that pays, or shorten it until it does."""
    best, length = point, np.linalg.norm(step)
    if not 0 < length < np.inf:
        return point
    step, factor = step * min(1, _LONGEST / length), 0.0
    for _ in range(trials):
        trial = yield terrain.moved(point, step)
        better = aim.merit(trial) < aim.merit(best)
        best, factor = trial if better else best, factor or (2.5 if better else 0.25)
        if better != (factor > 1):
            break
        step = step * factor
    return best

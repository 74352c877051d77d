"""What a population method asks of a local search."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.local.repair import MARGIN
from distmoo.local.stepper import FIRST_LENGTH, Stepper
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.machine import Limits
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search
from distmoo.model.settings import Settings
from distmoo.model.spec import Spec

_AMBITION = 0.2  # the share of the way to the origin that a first step aims for
_LONGEST = 1.0
_SHARPNESS = 2.0  # of a rounded corner


@dataclass
class Aim:
    """A ray in objective space, on which a point is to get as near to the origin as it can."""

    origin: Floats
    ray: Floats

    def along(self, point: Points) -> Floats:
        """How far out on the ray each objective is."""
        return (point.F[0] - self.origin) / self.ray

    def merit(self, point: Points) -> tuple[float, float]:
        """Lower is better."""
        along = self.along(point)
        return point.violation[0], along.max() + 0.01 * along.mean()

    def direction(self, point: Points) -> Floats:
        along = self.along(point).max()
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
    def check_problem(self, problem: Problem, limits: Limits) -> None: ...

    @abstractmethod
    def most_calls(self, spec: Spec) -> int:
        """For one point."""

    @abstractmethod
    def improve(self, stepper: Stepper, point: Points, aim: Aim, others: Points) -> Search[Points]:
        """A better point, or the same one. `others` have been evaluated already."""


def line_search(stepper: Stepper, point: Points, step: Floats, aim: Aim, trials: int) -> Search[Points]:
    """Lengthen a step while that pays, or shorten it until it does."""
    best = point
    length = np.linalg.norm(step)
    if not 0 < length < np.inf:
        return point
    step = step * min(1, _LONGEST / length)
    factor = 0.0
    for _ in range(trials):
        trial = yield stepper.moved(point, step)
        better = aim.merit(trial) < aim.merit(best)
        best = trial if better else best
        factor = factor or (2.5 if better else 0.25)
        if better != (factor > 1):
            break
        step = step * factor
    return best


def slide_down(stepper: Stepper, point: Points, J: Floats, aim: Aim, trials: int) -> Search[Points]:
    """Step towards the aim with its corner rounded, on which one objective may pay a little for another."""
    scale = (abs(aim.along(point)).max() or 1.0) / _SHARPNESS

    def height(trial: Points) -> float:
        return np.logaddexp.reduce(aim.along(trial) / scale) if trial.feasible[0] else np.inf

    best = point
    start = height(point)
    length = FIRST_LENGTH
    weights = np.exp(aim.along(point) / scale - start) / aim.ray / scale
    step = stepper.sliding(point, J, lambda slopes: -weights @ slopes, MARGIN)[0]
    if not 0 < (slope := np.linalg.norm(step)) < np.inf:
        return point
    for attempt in range(trials):
        trial = yield stepper.moved(point, step * length / slope)
        best = min(best, trial, key=height)
        bend = (height(trial) - start) / (slope * length) + 1
        factor = 0.5 / np.clip(bend, 0.1, 100) if trial.feasible[0] else 0.25  # to a parabola's lowest point
        if 0.7 < factor < 1.4 or (attempt and best is not point):
            break
        length *= factor
    return best

"""A coarse descent to one trade-off of the front, within the start's basin and its choices.

It minimises the largest normalised objective, less that trade-off. So descents into one family end close together.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from distmoo.local.differences import Differences
from distmoo.local.lifted import Lifted
from distmoo.local.repair import MARGIN, restored
from distmoo.local.stepper import Stepper
from distmoo.local.subproblem import Subproblem
from distmoo.local.trust_region import CoarseRegion
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.model.spec import Spec
from distmoo.niching.knowledge import Knowledge

_TIE_BREAK = 0.01
# Wide enough for a simulator that prints five digits. An optimum is then off by half of it.
_DIFFERENCES = Differences(step=5e-4, retries=1, backs_up=True)
_WIDEST_DIFFERENCE = 0.1
_SHORTEST = 1e-3  # step, in the unit cube
_CREEPING = 0.02  # a shorter step ends the descent, if it gains less than
_SPENT = 0.1  # this share of the margin
_STEPS = (20, 3)  # the most: so many, and so many more for each variable
_RESTARTS = 6  # from a better neighbour among the whole numbers

Check: TypeAlias = Callable[["Descent"], Search[bool]]


class Descent:
    """`point` is how far it has come, and `gains` what each step has gained, in margins."""

    def __init__(self, known: Knowledge, start: Points, trade_off: Floats) -> None:
        self._known = known
        self.subproblem = Subproblem.towards(known.frame, trade_off, _TIE_BREAK)
        self.path = [start]
        self.gains: list[float] = []
        self._was_stopped = False

    @property
    def point(self) -> Points:
        return self.path[-1]

    def converge(self, radius: float, may_stop: Check | None = None) -> Search[bool]:
        """Whether it has reached a feasible optimum. `may_stop` is asked at each new point."""
        sheet = self._known.sheet_of(self.point)
        has_converged = yield from self._by_slopes(sheet, radius, may_stop)
        for _ in range(_RESTARTS if sheet.discrete.any() else 0):
            if self._was_stopped:
                return False
            # A step that rounding has spoilt says nothing of the other variables.
            fixed = sheet.with_fixed(sheet.discrete, self.point.X[0])
            has_converged = yield from self._by_slopes(fixed, radius / 4, may_stop)
            if self._was_stopped or not (yield from self._to_a_neighbour(sheet)):
                break
        return has_converged and bool(self.point.feasible[0])

    def _by_slopes(self, spec: Spec, radius: float, may_stop: Check | None) -> Search[bool]:
        known = self._known
        if len(spec.free) == 0:
            return True
        differences = _DIFFERENCES
        if known.gauge.is_rough:
            step = min(known.gauge.noise[: spec.k].max() ** (1 / 3) / 2, _WIDEST_DIFFERENCE)
            differences = differences._replace(step=step, central=True)
        stepper = Stepper(spec, known.rng, known.jacobians, differences)
        J = yield from stepper.slopes(self.point)
        lifted = Lifted(self.subproblem, spec, self.point, J)
        least = (spec.discrete / spec.scale).max()  # or a whole number would never move
        shortest = max(_SHORTEST, differences.step / 2, least / 4)
        region = CoarseRegion(lifted, stepper, lifted.iterate(self.point, J), max(radius, least), shortest)
        has_converged = False
        for _ in range(_STEPS[0] + _STEPS[1] * len(spec.free)):
            if (found := (yield from region.better_point())) is None:
                has_converged = True
                break
            point, step, gain = found
            self._reach(point, gain)
            length = float(np.linalg.norm(step.move))
            if has_converged := length < _SHORTEST or (length < _CREEPING and self.gains[-1] < _SPENT):
                break
            if may_stop and (yield from may_stop(self)):
                self._was_stopped = True
                return False
            yield from region.move_to(point, step)
        if not self.point.feasible[0]:  # the steps keep the constraints only in the limit
            slopes = np.nan_to_num((yield from stepper.slopes(region.here.point))[None, spec.k :])
            self._reach((yield from restored(spec, self.point, slopes, margin=MARGIN)), 0.0)
        return has_converged

    def _to_a_neighbour(self, spec: Spec) -> Search[bool]:
        """Step along each whole number while that gains, and tell whether any has moved."""
        start = self.point
        for j in np.flatnonzero(spec.discrete).tolist():
            for sign in (-1, 1):
                before = self.point
                while (X := _stepped(spec, self.point.X, j, sign)) is not None:
                    trial = yield X
                    merits = self.subproblem.merits(both := Points.join([self.point, trial]))
                    if np.lexsort([merits, both.violation])[0] == 0:
                        break
                    self._reach(trial, merits[0] - merits[1] if both.feasible.all() else np.inf)
                if self.point is not before:
                    break
        return self.point is not start

    def _reach(self, point: Points, gain: float) -> None:
        self.path.append(point)
        self.gains.append(gain / self._known.margin)
        self._known.note(point)


def _stepped(spec: Spec, X: Floats, j: int, sign: int) -> Floats | None:
    """None at a bound, and where whole numbers lie closer together than a descent resolves."""
    moved = X.copy()
    moved[0, j] = X[0, j] + sign if spec.integer[j] else np.log10(max(10 ** X[0, j] + sign, 1))
    moved = spec.repair(moved)
    return moved if abs(moved - X)[0, j] >= _SHORTEST * spec.span[j] else None

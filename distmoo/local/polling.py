"""Descent by values alone, for where slopes mislead: at kinks, under noise and rounding, and beside failures.

It follows implicit filtering (Kelley 2011). A wide stencil gives slopes that smooth over all that is narrower, and
shrinks when neither it nor a step down those slopes finds a dominating point.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distmoo.local.cube import Cube
from distmoo.local.quadratic import least_distance
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search

WIDEST_STENCIL = 0.06  # of each range: a wider one sees through more noise, and leaps over more ridges
_STRIDES = np.array([0.35, 1.0, 2.5])[:, None]  # down the slopes, in widths of the stencil
_SHRINKING = 3.0  # of a stencil that has found nothing
_MOST_ROUNDS = 80
_MIXING = 0.1  # the weight of the mean gain beside the least one, so that a gain in one objective counts too


@dataclass
class Poller:
    """`point` is the best so far. A change of an objective within its `error` says nothing."""

    cube: Cube
    point: Points
    error: Floats
    rng: np.random.Generator
    width: float = WIDEST_STENCIL

    def __post_init__(self) -> None:
        self.steps = 0  # stencils
        self.doubt = self.error  # how much the objectives change across the last stencil

    def converge(
        self, narrowest: float, tries: int = 1, give_up: Callable[[Points], Search[bool]] | None = None
    ) -> Search[bool]:
        """Whether a feasible point was reached that `tries` stencils of each width cannot better.

        `give_up` is asked at each new point.
        """
        failures = 0
        for _ in range(_MOST_ROUNDS * tries):
            before = self.point
            is_level = yield from self._poll(self._axes())
            self.steps += 1
            if self.point is not before:
                failures = 0
                if give_up and (yield from give_up(self.point)):
                    return False
            elif (failures := failures + 1) % tries == 0:
                self.width /= _SHRINKING
                if is_level or self.width < narrowest:
                    return bool(self.point.feasible[0])
        return False

    def _axes(self) -> Floats:
        """The variables' own reach bounds and kinks that run along them, and turned ones all else."""
        n = self.cube.n
        return np.eye(n) if self.steps % 2 == 0 else np.linalg.qr(self.rng.standard_normal((n, n)))[0]

    def _poll(self, axes: Floats) -> Search[bool]:
        """Move to the best point that one stencil leads to, and tell whether the stencil is too narrow to see."""
        cube = self.cube
        centre = self.point
        u = cube.unit(centre.X[0])
        moves = np.clip(u + self.width * np.vstack([axes, -axes]), 0, 1) - u
        moves = moves[moves.any(axis=1)]
        trials = yield from cube.points(u + moves)
        changes = (trials.values - centre.values)[trials.valid, : cube.spec.judged]
        largest = abs(changes).max(axis=0, initial=0)
        self.doubt = np.maximum(largest[: cube.k], self.error)
        scales = np.where(largest > 0, largest, 1.0)
        direction = _downhill(u, moves, centre, trials, changes / scales, scales)
        if direction is not None:
            ahead = yield from cube.points(u + self.width * _STRIDES * direction)
            trials = Points.join([trials, ahead])
        if (best := _best(centre, trials, scales[: cube.k])) is not None:
            self.point = trials[[best]]
            length = np.linalg.norm(cube.unit(self.point.X[0]) - u)
            self.width = min(max(float(length), self.width / 2), WIDEST_STENCIL)
        return bool(centre.feasible[0] and len(changes) and (largest[: cube.k] <= self.error).all())


def _downhill(
    u: Floats, moves: Floats, centre: Points, trials: Points, changes: Floats, scales: Floats
) -> Floats | None:
    """The unit direction in which the objectives fall most surely, and each constraint that the stencil breaks."""
    k = centre.k
    slopes = np.linalg.lstsq(moves[trials.valid], changes)[0].T
    excess = centre.values[0, k : len(scales)]
    if centre.feasible[0]:
        is_broken = (excess + changes[:, k:] * scales[k:] > 0).any(axis=0)
        falling = np.vstack([slopes[:k], slopes[k:][is_broken], moves[~trials.valid].sum(axis=0)])
    else:
        falling = slopes[k:][excess > 0]
    lengths = np.linalg.norm(falling, axis=1)
    falling = falling[lengths > 0] / lengths[lengths > 0, None]
    if len(falling) == 0:
        return None
    inwards = np.vstack([np.eye(len(u))[u == 0], -np.eye(len(u))[u == 1]])
    needed = np.append(np.ones(len(falling)), np.zeros(len(inwards)))
    solution = least_distance(np.column_stack([np.vstack([-falling, inwards]), needed]).T)
    return solution and solution[0] / np.linalg.norm(solution[0])


def _best(centre: Points, trials: Points, scales: Floats) -> int | None:
    """The row that gains most evenly, of those that dominate the centre or lessen its violation."""
    if not centre.feasible[0]:
        least = int(trials.violation.argmin())
        return least if trials.violation[least] < centre.violation[0] else None
    gains = (centre.F - trials.F) / scales
    dominates = trials.feasible & (gains >= 0).all(axis=1) & (gains > 0).any(axis=1)
    merits = np.where(dominates, gains.min(axis=1) + _MIXING * gains.mean(axis=1), -np.inf)
    return int(merits.argmax()) if dominates.any() else None

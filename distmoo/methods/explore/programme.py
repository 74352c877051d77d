"""The step that a model suggests:  min max_i (f_i − anchor_i) / scale_i,  within the constraints and the bounds.

With the point's own values as the anchor that is a descent. With others it leads to another point of the same family.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from distmoo.local.minimax import convex_spectrum, minimax_step
from distmoo.methods.explore.model import Model
from distmoo.model.arrays import Floats, Ints, Mask

_LEAST_CURVATURE = 1e-7  # in the aim's scales
_INSIDE = 1e-7  # constraints are aimed at from this far inside, so that the point reached is feasible
_PASSES = 3  # of one step; a fourth seldom changes it
# A first guess at the rows that will be active: constraints with less slack, and goals with more weight.
_NEARLY_TIGHT = 1e-4
_WEIGHTY = 0.02
# Another pass follows if the weights have changed by more, if the step is outside these multiples of the radius,
# or if the rows' curvature shifts them by more than this share of the step.
_SETTLED_WEIGHTS = 0.1
_FITTING = (0.5, 1.3)
_SETTLED_BEND = 0.01
_ON_THE_BOUND = 1e-10
_TIGHT = 1e-5  # in the aim's scales


class Aim(NamedTuple):
    """`mixing` adds a share of all objectives to each, which rules out points that are only weakly optimal."""

    anchor: Floats
    scales: Floats  # of all values
    mixing: float

    def measure(self, values: Floats) -> float:
        k = len(self.anchor)
        changes = ((values[:k] - self.anchor) / self.scales[:k]).tolist()
        return max(changes) + self.mixing * sum(changes)


class Step(NamedTuple):
    move: Floats
    length: float
    weights: Floats  # the multipliers of the values, in their own units
    used: Mask  # the pieces that have any
    binding: Mask  # the objectives that set the maximum
    residual: float  # of the conditions for an optimum, beyond the slopes' error; infinite far from the aim


def best_step(
    model: Model, aim: Aim, radius: float, restoring: bool = False, straight: bool = False
) -> Step | None:
    """No longer than `radius`; None if the constraints allow none.

    When `restoring`, it lessens the worst violation instead. A `straight` step stays on a tangent of the family.
    """
    return _Programme(model, aim, restoring).solve(radius, straight)


class _Programme:
    """Its rows are the goals of each piece, the constraints of each piece, and the bounds."""

    def __init__(self, model: Model, aim: Aim, restoring: bool) -> None:
        self._model = model
        self._scales = aim.scales
        centre = model.centre
        k = model.k
        values, slopes = model.expansions()
        shifted = values.copy()
        shifted[:, :k] -= aim.anchor
        if len(aim.scales) > k + 1:
            shifted[:, k:-1] += _INSIDE * aim.scales[k:-1] + 2 * centre.noise[k:-1]
        combinations, self._piece, self._goals = _layout(
            len(values), k, len(aim.scales), aim.mixing, restoring
        )
        self._combinations = combinations / aim.scales
        self._minimised = slice(k, None) if restoring else slice(k)
        self._own = len(combinations)  # the rows before the bounds
        rows = (self._combinations[:, None] @ slopes[self._piece])[:, 0]
        offsets = (self._combinations * shifted[self._piece]).sum(axis=1)
        self._rows = np.concatenate([rows, _bound_rows(len(centre.u))])
        self._offsets = np.concatenate([offsets, centre.u - 1, -centre.u])

    def solve(self, radius: float, straight: bool) -> Step | None:
        """Each pass corrects the multipliers, the damping that keeps the radius, and the rows for their curvature."""
        model = self._model
        own = self._own
        weights = model.weights / max(model.weights[self._minimised] @ self._scales[self._minimised], 0.5)
        damping = (
            0.0 if model.informed else _length(weights @ model.centre.slopes * model.centre.inner) / radius
        )
        active = self._offsets > -_NEARLY_TIGHT
        active[: self._goals] = self._combinations[: self._goals] @ (weights * self._scales**2) > _WEIGHTY
        offsets = self._offsets.copy()
        best = None
        lowest = math.inf
        for _ in range(_PASSES):
            floor = max(damping, _LEAST_CURVATURE)
            curvatures, axes = self._spectrum(weights, active, floor)
            factor = axes / np.sqrt(np.maximum(curvatures, floor))
            if (solution := minimax_step(factor, self._rows, offsets, self._goals)) is None:
                break
            move, multipliers = solution
            earlier = weights
            weights = multipliers[:own] @ self._combinations
            is_settled = (
                abs(weights - earlier) @ self._scales < _SETTLED_WEIGHTS
                and (active == (multipliers > 0)).all()
            )
            active = multipliers > 0

            length = _length(move) + 1e-300
            if length > _FITTING[1] * radius or (
                length < _FITTING[0] * radius and damping > curvatures.min()
            ):
                damping = max(_length(multipliers @ self._rows), floor * length) / radius
                is_settled = False
            move *= min(radius / length, 1.0)

            bent = self._offsets[:own] + self._combinations @ (model.hessians @ move @ move) / 2
            merit = -math.inf if straight else self._merit(bent + self._rows[:own] @ move, multipliers)
            if merit <= lowest:
                best = move, multipliers, weights
                lowest = merit
            if not straight:
                is_settled = is_settled and abs(bent - offsets[:own]).max() < _SETTLED_BEND * length
                offsets[:own] = bent
            if is_settled:
                break
        return None if best is None else self._as_step(*best)

    def _merit(self, reached: Floats, multipliers: Floats) -> float:
        goals = self._goals
        return reached[:goals].max() + 2 * multipliers[goals : self._own] @ np.maximum(reached[goals:], 0)

    def _spectrum(self, weights: Floats, active: Mask, floor: float) -> tuple[Floats, Floats]:
        """The curvatures and axes of the Lagrangian, made convex."""
        hessian = self._model.hessians.T @ weights
        curvatures, axes = np.linalg.eigh(hessian)
        if curvatures[0] < -floor and active.sum() > 1:
            rows = self._rows[active]
            rows[1 : active[: self._goals].sum()] -= rows[0]
            curvatures, axes = convex_spectrum(hessian, rows[1:], floor)
        return abs(curvatures), axes

    def _as_step(self, move: Floats, multipliers: Floats, weights: Floats) -> Step:
        model = self._model
        centre = model.centre
        if multipliers[self._own :].any():  # a bound is met exactly
            target = centre.u + move
            move = (
                np.where(target < _ON_THE_BOUND, 0.0, np.where(target > 1 - _ON_THE_BOUND, 1.0, target))
                - centre.u
            )
        error = weights @ (centre.slope_noise + 2 * centre.step * model.curvatures())
        # The multipliers say nothing of this point unless their rows are tight already.
        slack = self._offsets[: self._goals].max() - multipliers @ self._offsets
        is_tight = abs(slack) <= _TIGHT + 2 * weights @ centre.noise
        residual = _length(multipliers @ self._rows) - float(error) if is_tight else math.inf
        used = np.bincount(self._piece, multipliers[: self._own]) > 0
        binding = multipliers[: self._goals].reshape(len(used), -1).any(axis=0)
        return Step(move, _length(move), weights, used, binding, residual)


def _length(vector: Floats) -> float:
    return math.sqrt(vector @ vector)


@cache
def _layout(pieces: int, k: int, width: int, mixing: float, restoring: bool) -> tuple[Floats, Ints, int]:
    """How each row combines the values, its piece, and the number of goals."""
    constraints = np.eye(width)[k:]
    goals = np.eye(width)[:k] + mixing * (np.arange(width) < k)
    if restoring:
        goals = constraints[:-1]
        constraints = constraints[-1:]
    combinations = np.vstack([np.tile(goals, (pieces, 1)), np.tile(constraints, (pieces, 1))])
    piece = np.concatenate([np.repeat(np.arange(pieces), len(rows)) for rows in (goals, constraints)])
    return combinations, piece, pieces * len(goals)


@cache
def _bound_rows(n: int) -> Floats:
    return np.vstack([np.eye(n), -np.eye(n)])

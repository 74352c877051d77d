"""Sequential quadratic programming in a trust region, for one point.

Each step minimises a quadratic model of the cost within the linearised rows, the bounds and a box around the point.
The model's curvature is a BFGS estimate of the Lagrangian's, and an exact penalty function judges the step.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from distmoo.local.lifted import Iterate, Lifted
from distmoo.local.quadratic import elastic_step, quadratic_step
from distmoo.local.stepper import Stepper
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.model.threads import one_blas_thread

# The region. Gains are shares of what the model has promised.
# Of the frame's length: a smaller one costs Jacobians to grow, a larger one calls to shrink.
_FIRST_RADIUS = 1.0
_ACCEPTED = 0.05  # a smaller gain is not worth the next Jacobian, since a shorter step costs one call
_TRUSTED = 0.5  # a larger gain widens the region
_GROWTH = 4.0  # of a trusted step: faster growth crosses wide bounds sooner, and overshoots more often
_SHRINKING = 0.1, 0.5  # the least and the most that is left of a refused step
_SHORTEST = 1e-11  # of the frame's length: shorter steps only creep along a jump or a failing region

# The end, in changes of the normalised cost.
_TOLERANCE = 1e-10  # of one step's promise: low enough that a tie-break is still followed
_STILL = 1e-8  # over the last steps together, where the slopes' own error keeps the promises up
_LAST_STEPS = 3  # more would cost Jacobians at the end, and fewer would stop in a valley's bend
_VISIBLE = 4  # times the values' rounding: a smaller promise could not be checked

# The model.
_DAMPING = 0.2  # the least share of its curvature that a direction keeps in an update (Powell's value)
_FLATTEST = 1e-6  # the least curvature, in slopes over the radius: less would cost the step its accuracy
_WORST_CONDITION = 1e14  # of the Hessian, whose smaller curvatures are rounding
# Over the most that t can fall: the programme needs some, and this bends it by a percent.
_CURVATURE_IN_T = 0.01
_PENALTY_MARGIN = 1.5  # over a row's multiplier: more keeps nearer to the rows, in shorter steps
_ELASTIC_PENALTY = 10.0  # on rows that are out of reach: more heads straight for them, whatever the cost
_LEAST_PENALTY = 0.1  # of the cost's slope, so that no step breaks a slack row for free

# A coarse descent. Longer steps leap out of small basins.
_LONGEST_COARSE = 0.3
_LONGEST_STRETCHED = 0.15
_STILL_FALLING = 0.7  # of what the slopes promise: with such a gain, a parabola is least beyond 1.6 steps
_STRETCH = 2.0
_STRETCHES = 3


class Step(NamedTuple):
    move: Floats
    multipliers: Floats  # of the rows


class TrustRegion:
    """A descent from one point. `here` is how far it has come."""

    _shortest = _SHORTEST

    def __init__(self, lifted: Lifted, stepper: Stepper, start: Iterate) -> None:
        self._lifted = lifted
        self._stepper = stepper
        self._radius = _FIRST_RADIUS
        self._hessian = np.eye(len(lifted.spec.free))
        self._penalties = np.zeros(len(lifted.eases))
        self.here = start
        self.steps = 0
        self.has_met_failures = False

    def converge(self, most_steps: int) -> Search[None]:
        """Step until nothing more is to be gained. Whether that is an optimum is for the caller to check."""
        gains = deque([np.inf], maxlen=_LAST_STEPS)
        while self.steps < most_steps and sum(gains) > _STILL:
            if (found := (yield from self.better_point())) is None:
                return
            point, step, gain = found
            yield from self.move_to(point, step)
            gains.append(gain)

    def move_to(self, point: Points, step: Step) -> Search[None]:
        """Take the slopes at a better point, and learn from their change."""
        there = self._lifted.iterate(point, (yield from self._stepper.slopes(point)))
        change = np.append(1, step.multipliers) @ (there.slopes - self.here.slopes)
        self._learn(step.move, change)
        self.here = there
        self.steps += 1

    def better_point(self) -> Search[tuple[Points, Step, float] | None]:
        """Shrink the region until a step gains, or until the model promises too little to go on."""
        here = self.here
        while self._radius > self._shortest and (step := self._best_step(here.values)) is not None:
            self._update_penalties(step.multipliers)
            merit = self._merit(here.values)
            linear_gain = merit - self._merit(here.values + here.slopes @ step.move)
            promised = linear_gain - float(step.move @ self._hessian @ step.move) / 2
            if not promised > max(_TOLERANCE, _VISIBLE * here.rounding):
                break
            length = abs(step.move).max()
            point, values = yield from self._trial(step)
            gain = merit - self._merit(values)
            if gain < _ACCEPTED * promised and (bent := self._bent(step, values, promised)):
                bent_point, values = yield from self._trial(bent)
                if merit - self._merit(values) > gain:
                    point, step, gain = bent_point, bent, merit - self._merit(values)
            if gain >= _ACCEPTED * promised:
                if gain > _TRUSTED * promised:
                    self._radius = min(max(self._radius, _GROWTH * length), 1 / self._lifted.length)
                return point, step, gain
            lowest = linear_gain / (linear_gain - gain) / 2  # of the parabola along the step
            self._radius = min(length, self._radius) * np.clip(lowest, *_SHRINKING)
        return None

    def _trial(self, step: Step) -> Search[tuple[Points, Floats]]:
        point = yield self._lifted.moved(self.here.point, step.move)
        self.has_met_failures |= not point.valid[0]
        with np.errstate(all="ignore"):
            return point, self._lifted.values(point)

    def _merit(self, values: Floats) -> float:
        """Infinite where a point has no values, or a penalty that overflows."""
        with np.errstate(all="ignore"):
            merit = self._lifted.merit(values, self._penalties)
        return merit if np.isfinite(merit) else np.inf

    def _bent(self, step: Step, reached: Floats, promised: float) -> Step | None:
        """The second-order correction of a step that was good but for the curvature of its rows."""
        here = self.here
        if not (step.multipliers.any() and np.isfinite(reached).all()):
            return None
        surprise = reached - here.values - here.slopes @ step.move
        if np.append(1, step.multipliers) @ surprise > step.move @ self._hessian @ step.move / 2 + promised:
            return None  # the Lagrangian itself has risen, so the step was too long
        return self._best_step(here.values + surprise)

    def _update_penalties(self, multipliers: Floats) -> None:
        """Powell's rule: above the multipliers at once, and back down to them by halves."""
        steepness = np.linalg.norm(self.here.slopes, axis=1)
        least = _LEAST_PENALTY * (np.append(1, multipliers) @ steepness) / np.maximum(steepness[1:], 1)
        wanted = np.maximum(_PENALTY_MARGIN * multipliers, least)
        self._penalties = np.maximum(wanted, (self._penalties + wanted) / 2)

    def _best_step(self, values: Floats) -> Step | None:
        """For these values at the point. The programme's variables are the move and the change of t."""
        lifted = self._lifted
        slopes = self.here.slopes
        n = slopes.shape[1]
        down, up = lifted.room(self.here.point)
        down = np.maximum(down, -self._radius)
        up = np.minimum(up, self._radius)
        excesses = lifted.excesses(values)
        own = len(excesses)
        rows = np.vstack([np.column_stack([slopes[1:], -lifted.eases]), -np.eye(n, n + 1), np.eye(n, n + 1)])
        gradient = np.append(slopes[0], lifted.price)
        offsets = np.concatenate([excesses, down, -up])
        with one_blas_thread(), np.errstate(all="ignore"):
            factor = self._factor(excesses)
            solution = quadratic_step(factor, gradient, rows, offsets)
            if solution is None:  # the region has no room to keep the rows
                missing = np.append(lifted.missing(excesses), np.zeros(2 * n))
                solution = elastic_step(
                    factor, gradient, rows, offsets, missing, self._elastic_price(excesses)
                )
        if solution is None:
            return None
        move, multipliers = solution
        is_down, is_up = multipliers[own:].reshape(2, n) > 0
        move = np.where(is_down, down, np.where(is_up, up, np.clip(move[:n], down, up)))
        return Step(move, multipliers[:own]) if np.isfinite(multipliers).all() else None

    def _elastic_price(self, excesses: Floats) -> float:
        """Of leaving all these excesses. Each row pulls harder than any objective, however flat it is here."""
        steepness = np.maximum(np.linalg.norm(self.here.slopes[1:], axis=1), _FLATTEST)
        least = _ELASTIC_PENALTY * self.here.steepness.max(initial=1.0) / steepness
        return float(np.maximum(self._penalties / _PENALTY_MARGIN, least) @ np.maximum(excesses, 0))

    def _factor(self, excesses: Floats) -> Floats:
        """A square root of the inverse of the programme's Hessian, in the move and t."""
        lifted = self._lifted
        steepness = np.linalg.norm(self.here.slopes, axis=1)
        eased = lifted.is_eased
        falls = (self._radius * steepness[1:] - excesses)[eased] / lifted.eases[eased]
        fall = max(falls.min(), _TOLERANCE) if eased.any() else 0.0
        flattest = _FLATTEST * (steepness[0] + lifted.price * fall / self._radius) / self._radius
        curvatures, axes = np.linalg.eigh(self._hessian)
        factor = np.zeros((len(axes) + 1, len(axes) + 1))
        factor[:-1, :-1] = axes / np.sqrt(
            np.maximum(curvatures, max(flattest, curvatures[-1] / _WORST_CONDITION))
        )
        factor[-1, -1] = np.sqrt(fall / (_CURVATURE_IN_T * (lifted.price or 1.0)))
        return factor

    def _learn(self, move: Floats, change: Floats) -> None:
        """Powell's damped BFGS update, from the change of the Lagrangian's gradient over a move."""
        with np.errstate(all="ignore"):
            found = move @ change
            expected_change = self._hessian @ move
            expected = move @ expected_change
            if found < _DAMPING * expected:
                share = (1 - _DAMPING) * expected / (expected - found)
                change = share * change + (1 - share) * expected_change
            update = np.outer(change, change / (move @ change))
            update -= np.outer(expected_change, expected_change / expected)
        if np.isfinite(update).all():
            self._hessian = self._hessian + update


class CoarseRegion(TrustRegion):
    """For a descent that is to keep to its basin, and to need few Jacobians rather than to end precisely."""

    def __init__(
        self, lifted: Lifted, stepper: Stepper, start: Iterate, radius: float, shortest: float
    ) -> None:
        super().__init__(lifted, stepper, start)
        self._radius = radius
        self._shortest = shortest
        # However steep or flat the start is, the first step has the radius.
        self._hessian *= (start.steepness.max() or 1.0) / radius

    def better_point(self) -> Search[tuple[Points, Step, float] | None]:
        """A step that was too short is stretched, since that costs one call and the next Jacobian many."""
        if (found := (yield from super().better_point())) is None:
            return None
        point, step, gain = found
        here = self.here
        merit = self._merit(here.values)
        for _ in range(_STRETCHES):
            linear_gain = merit - self._merit(here.values + here.slopes @ step.move)
            if gain < _STILL_FALLING * linear_gain or abs(step.move).max() > _LONGEST_STRETCHED:
                break
            longer = step._replace(move=step.move * _STRETCH)
            further, values = yield from self._trial(longer)
            if not merit - self._merit(values) > gain:
                break
            point, step, gain = further, longer, merit - self._merit(values)
        self._radius = min(max(self._radius, abs(step.move).max()), _LONGEST_COARSE)
        return point, self._made(step, point), gain

    def _made(self, step: Step, point: Points) -> Step:
        """Bounds and whole numbers may have changed the move."""
        spec = self._lifted.spec
        return step._replace(
            move=((point.X - self.here.point.X) / spec.scale)[0, spec.free] / self._lifted.length
        )

    def _learn(self, move: Floats, change: Floats) -> None:
        """The first step tells the size of all curvatures (Shanno and Phua 1978)."""
        if self.steps == 0 and move @ change > 0:
            self._hessian = np.eye(len(move)) * np.sqrt(change @ change / (move @ move))
        super()._learn(move, change)

"""Trust-region steps on a model, up to a local optimum. One loop serves descents and correctors."""

import math
from collections.abc import Callable

import numpy as np

from distmoo.methods.explore.borders import sample_by_border
from distmoo.methods.explore.kinks import take_in
from distmoo.methods.explore.model import PRECISION, Model
from distmoo.methods.explore.programme import Aim, Step, best_step
from distmoo.methods.explore.samples import Sample, Sampler
from distmoo.model.arrays import Floats
from distmoo.model.search import Search

# The share of all objectives that is added to each. More rules out more weak optima, and cuts a front's ends.
DESCENT_MIXING = 0.01
TRACING_MIXING = 1e-4

_LONGEST = 0.3  # step of a descent, in each variable
_DESCENT_STEPS = (60, 6)  # the most: so many, and so many more for each variable
_CORRECTOR_STEPS = (25, 3)
_CORRECTED = 0.02  # of its reach: the precision of a corrector, where that is finer than `PRECISION`
_COARSEST = 3e-3  # precision, however noisy the values are
_FAR = 10  # times the precision: beyond this a point is another one
_RESTORING = 0.7  # of the radius: a violation that would take a longer step is only lessened
_LAST_STEP = 1e-3  # a step this short that reaches feasibility is taken, whatever it costs
_LEAST_PRICE = 0.1  # of a violation, beside twice its multiplier

_GOOD = 0.6  # of the predicted gain: with more, the radius grows
_GROWTH = 1.5
_FAST_GROWTH = 3.0  # where the objectives are parabolas up to `_TINY_MISFIT`
_TINY_MISFIT = 0.01
_SHRINKING = 0.5
_SHRINKING_AT_A_KINK = 0.9  # the model has gained a piece there, and may do better at once
_SHRINKING_AT_A_FAILURE = 1 / 3
_WITHIN_REACH = 0.7  # of the distance beyond which pieces are dropped, so that the next one is kept
_HALVINGS = 4  # of a step whose own model predicts a loss

# Near a family one objective often rises by a second-order term in a good step. So a few steps in a row may lose,
# if the Lagrangian falls by enough of what its slope promised, and the loss is at most a multiple of that fall.
_MOST_UPHILL = 2
_SUFFICIENT_FALL = 0.2
_MOST_LOSS = 3

# A step that is longer and further from a parabola may have crossed a ridge, into another family's basin.
_BLIND_STEP = 0.01  # in each variable
_MOST_MISFIT = 0.15

_NEARBY = np.array([0.98, 0.95, 0.9])[:, None]  # shares of a step that has failed
_OFF_THE_KINK = 30  # steps of the differences, by which a sample is moved so that they do not straddle a kink


class Solver:
    """`aim` is None for a descent, whose anchor is always its own point. `model` is changed as it goes."""

    def __init__(
        self, sampler: Sampler, model: Model, radius: float, rng: np.random.Generator, aim: Aim | None = None
    ) -> None:
        self._sampler = sampler
        self.model = model
        self._radius = radius
        self._longest = _LONGEST * math.sqrt(sampler.n) if aim is None else radius
        self._rng = rng
        self._aim = aim
        self._blocked = 0  # steps that have run into a failing region
        self._uphill = 0  # steps in a row that lowered only the Lagrangian
        self.last: Step | None = None  # at the optimum
        self.gave_up = False
        self.steps = 0  # that it has tried

    def converge(
        self,
        steps: int | None = None,
        give_up: Callable[[Model], Search[bool]] | None = None,
        tolerance: float = PRECISION,
    ) -> Search[bool]:
        """Whether a feasible optimum was reached, to `tolerance` or finer. `give_up` is asked at each new centre."""
        model = self.model
        for _ in range(steps or _DESCENT_STEPS[0] + _DESCENT_STEPS[1] * self._sampler.n):
            aim = self._aim or Aim(model.centre.values[: model.k], model.scales(), DESCENT_MIXING)
            step, restoring = self._next_step(aim)
            if step is None:
                return False
            near = self._resolution(tolerance, aim)
            if step.residual <= 0 or step.length <= near:
                if self._drop_far_pieces(step, _FAR * near):
                    continue
                if model.centre.point.violation[0] == 0 and not restoring:
                    model.weights = step.weights
                    self.last = step
                    # Rounding shrinks the radius to nothing at an optimum, and so does a jump anywhere.
                    harmless = _FAR * near * float(step.weights @ model.curvatures())
                    return self._radius > near or step.residual <= harmless
                if restoring or step.length == 0:
                    return False
            if (yield from self._try(step, aim, restoring)) and give_up and (yield from give_up(model)):
                self.gave_up = True
                return False
        return False

    def correct(self, move: Floats, reach: float) -> Search[bool]:
        """Make the move, for better or worse, and converge from there without straying beyond `reach`."""
        self._blocked = 1
        trial = yield from self._sample(move)
        if trial is None:
            return False
        yield from take_in(self._sampler, self.model, trial, accepted=True)

        def has_strayed(model: Model) -> Search[bool]:
            yield from ()
            return bool(np.linalg.norm(model.centre.u - trial.u) > reach)

        steps = _CORRECTOR_STEPS[0] + _CORRECTOR_STEPS[1] * len(move)
        return (yield from self.converge(steps, has_strayed, min(PRECISION, _CORRECTED * reach)))

    def _next_step(self, aim: Aim) -> tuple[Step | None, bool]:
        """The step, and whether it only restores feasibility."""
        model = self.model
        violation = 0.0
        if model.centre.point.violation[0] > 0:
            violation = (model.centre.values / aim.scales)[model.k : -1].max()
        step = best_step(model, aim, self._radius) if violation < _RESTORING * self._radius else None
        if step is None and violation > 0:
            return best_step(model, aim, self._radius, restoring=True), True
        return step, False

    def _resolution(self, tolerance: float, aim: Aim) -> float:
        """The tolerance, unless the values cannot tell points so near apart."""
        model = self.model
        if model.pieces or model.centre.has_border:
            tolerance = PRECISION
        noise = (
            model.weights @ model.centre.noise / (model.weights @ (model.curvatures() + aim.scales) + 1e-300)
        )
        return max(
            min(tolerance, model.precision()),
            _FAR * self._sampler.least_step,
            min(math.sqrt(2 * noise), _COARSEST),
        )

    def _drop_far_pieces(self, step: Step, reach: float) -> bool:
        """A piece that was sampled far away may hold the step back wrongly."""
        model = self.model
        if not model.pieces:
            return False
        far = [np.linalg.norm(piece.u - model.centre.u) > reach for piece in model.pieces]
        if not (step.used[1:] & far).any():
            return False
        model.pieces = [piece for piece, is_far in zip(model.pieces, far, strict=True) if not is_far]
        self._radius = _WITHIN_REACH * reach
        return True

    def _try(self, step: Step, aim: Aim, restoring: bool) -> Search[bool]:
        self.steps += 1
        model = self.model
        centre = model.centre
        before = self._merit(centre.values, step, aim, restoring)
        move = step.move
        # The programme sees only the Lagrangian's curvature, and a function may have more.
        for _ in range(_HALVINGS):
            predicted = before - self._merit(model.predict(move), step, aim, restoring)
            if predicted > 0:
                break
            move = move / 2
        else:
            move = step.move
        length = math.sqrt(move @ move)
        trial = yield from self._sample(move)
        if trial is None:
            self._radius = _SHRINKING_AT_A_FAILURE * length
            return False

        gain = before - self._merit(trial.values, step, aim, restoring)
        fall = step.weights @ (centre.values - trial.values)  # of the Lagrangian
        promised = -step.weights @ (centre.slopes @ move)
        may_lose = not restoring and self._uphill < _MOST_UPHILL
        is_worth_it = may_lose and fall > _SUFFICIENT_FALL * promised > 0 and -gain < _MOST_LOSS * fall
        mends = centre.point.violation[0] > 0 and trial.point.violation[0] == 0 and length < _LAST_STEP
        misfit = _misfit(centre, trial, model.k)
        has_leapt = (
            self._aim is None and misfit > _MOST_MISFIT and length > _BLIND_STEP * math.sqrt(len(move))
        )
        accepted = (gain > 0 or is_worth_it or mends) and not has_leapt
        self._uphill = 0 if gain > 0 else self._uphill + is_worth_it
        model.weights = step.weights
        model.pieces = [piece for piece, used in zip(model.pieces, step.used[1:], strict=True) if used]
        is_kink = yield from take_in(self._sampler, model, trial, accepted)
        if not accepted:
            self._radius = length * (_SHRINKING_AT_A_KINK if is_kink and not has_leapt else _SHRINKING)
        elif gain > _GOOD * predicted > 0:
            self._radius = min(
                max(self._radius, (_FAST_GROWTH if misfit < _TINY_MISFIT else _GROWTH) * length),
                self._longest,
            )
        return accepted

    def _merit(self, values: Floats, step: Step, aim: Aim, restoring: bool) -> float:
        k = self.model.k
        violations = (values[k:] / aim.scales[k:]).tolist()
        if restoring:
            return max(violations[:-1])
        if max(violations) <= 0:
            return aim.measure(values)
        return aim.measure(values) + (2 * step.weights[k:] @ aim.scales[k:] + _LEAST_PRICE) * max(violations)

    def _sample(self, move: Floats) -> Search[Sample | None]:
        """At the end of the move, or as near to it as there are values."""
        sampler = self._sampler
        centre = self.model.centre
        u = np.clip(centre.u + move, 0.0, 1.0)
        length = math.sqrt(move @ move)
        if self.model.pieces:
            u = u + _OFF_THE_KINK * centre.step * self._rng.standard_normal(len(u)) * np.ceil(u * (1 - u))
            u = np.clip(u, 0.0, 1.0)
        if centre.has_border:
            return (yield from sample_by_border(sampler, u, centre.slopes[-1], length, centre))
        if (sample := (yield from sampler.at(u, near=centre))) is not None or length == 0:
            return sample
        for nearby in centre.u + _NEARBY * move:  # a lone failure is no region
            if (sample := (yield from sampler.at(nearby, near=centre))) is not None:
                return sample
        self._blocked += 1
        if self._blocked < 2:
            return None
        return (yield from sample_by_border(sampler, u, move / length, length, centre))


def _misfit(a: Sample, b: Sample, k: int) -> float:
    """How far the objectives between two samples are from parabolas, as a share of what their slopes could change."""
    move = b.u - a.u
    misfit = abs(b.values - a.values - (a.slopes + b.slopes) @ move / 2) - 2 * a.noise
    possible = np.maximum(a.steepness, b.steepness) * math.sqrt(move @ move)
    return max((misfit / (possible + 1e-200))[:k].tolist())

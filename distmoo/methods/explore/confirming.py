"""Checking by values alone that a descent has reached an optimum, before a family is built on it."""

import numpy as np

from distmoo.methods.explore.model import PRECISION, Model
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.solver import Solver
from distmoo.model.points import Points
from distmoo.model.search import Search

_POLL = 2e-3  # the first step; a longer one may cross a low ridge, and a shorter one misses a cusp's way down
_LONGEST_POLL = 0.1
_POLLS = 30  # steps of one compass search
_ATTEMPTS = 3  # to descend again from a better point, before the end counts as a stall
_FINER = PRECISION / 100  # for the first node of a family
_FINER_RADIUS = 0.01
_FINER_STEPS = (20, 2)  # so many, and so many more for each variable
_CLEAR_GAIN = 4  # times the noise
_LEVEL = 1e-12  # of a gradient's length: a smaller loss is rounding


def confirmed(sampler: Sampler, model: Model, rng: np.random.Generator) -> Search[Model | None]:
    """The optimum to full precision, or None if points beside it keep dominating it.

    Models fail at a cusp, on a saddle, and where an objective is at its least along a whole line.
    """
    for _ in range(_ATTEMPTS):
        finer = model.copy()
        steps = _FINER_STEPS[0] + _FINER_STEPS[1] * sampler.n
        if (yield from Solver(sampler, finer, _FINER_RADIUS, rng).converge(steps, tolerance=_FINER)):
            model = finer
        better = yield from poll(sampler, model)
        if better is None:
            return model
        sample = yield from sampler.at(sampler.unit(better.X[0]), better)
        if sample is None:
            return None
        model = Model.around(sample, model.k)
        if not (yield from Solver(sampler, model, _POLL, rng).converge()):
            return None
    return None


def poll(sampler: Sampler, model: Model, most: int = _POLLS) -> Search[Points | None]:
    """Where a compass search through dominating points ends, or None if it cannot begin."""
    moves = np.vstack([np.eye(sampler.n), -np.eye(sampler.n)])
    point = model.centre.point
    scales = model.scales()[: model.k]
    better = None
    step = _POLL
    for _ in range(most):
        u = sampler.unit(point.X[0])
        trials = np.clip(u + step * moves, 0, 1)
        probes = yield from sampler.points(trials[(trials != u).any(axis=1)])
        gains = point.F - probes.F
        noise = _CLEAR_GAIN * sampler.noise_of(point.values[0])[: point.k]
        dominating = probes.feasible & (gains >= -_LEVEL * scales).all(axis=1) & (gains > noise).any(axis=1)
        if dominating.any():
            best = int(np.where(dominating, gains @ (1 / scales), -np.inf).argmax())
            point = better = probes[best : best + 1].copy()
            step = min(2 * step, _LONGEST_POLL)
        elif better is None or (step := step / 3) < PRECISION:
            break
    return better

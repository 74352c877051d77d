"""Telling a kink from a bend, and keeping a model's pieces."""

import math

import numpy as np

from distmoo.methods.explore.model import Model
from distmoo.methods.explore.samples import Sample, Sampler
from distmoo.model.arrays import Floats
from distmoo.model.search import Search


def take_in(sampler: Sampler, model: Model, trial: Sample, accepted: bool) -> Search[bool]:
    """Learn from a trial, move the centre there if it is `accepted`, and tell whether it lies on a new piece."""
    known = [model.centre, *model.pieces]
    scales = model.scales()
    nearest = 0
    if model.pieces:
        misfits = [abs(model.transported(piece, trial.u)[1] - trial.slopes).sum(axis=1) for piece in known]
        nearest = int((np.array(misfits) @ (1 / scales)).argmin())
    is_kink = yield from _has_kink(sampler, model, known[nearest], trial, scales)
    if not is_kink:
        model.learn(known[nearest], trial)
    others = [piece for i, piece in enumerate(known) if is_kink or i != nearest]
    if accepted:
        model.centre = trial
        model.pieces = others
    elif is_kink or nearest > 0:
        model.pieces = [*others[1:], trial]
    return is_kink


def _has_kink(sampler: Sampler, model: Model, a: Sample, b: Sample, scales: Floats) -> Search[bool]:
    """Where a slope has risen far more than expected, the value at the tangents' crossing tells a V from a U."""
    move = b.u - a.u
    first = a.slopes @ move
    rise = b.slopes @ move - first
    expected = (model.hessians @ move) @ move
    surprise = (rise - 2 * abs(expected) - 20 * a.noise) / scales
    surprise[model.k :] *= np.maximum(a.values, b.values)[model.k :] > -abs(rise[model.k :])
    i = int(surprise[:-1].argmax())
    if surprise[i] <= 1e-4 * math.sqrt(move @ move):
        return False
    crossing = 1 - (b.values[i] - a.values[i] - first[i]) / rise[i]
    if abs(crossing - 0.5) < 0.005 or not -0.01 < crossing < 1.01:
        return False
    if not 0.03 < crossing < 0.97:
        return True
    point = yield from sampler.points((a.u + crossing * move)[None])
    above = point.values[0, i] - a.values[i] - crossing * first[i]
    return bool(abs(above) < 0.15 * rise[i] * crossing * (1 - crossing))

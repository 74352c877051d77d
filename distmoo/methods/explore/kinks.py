"""Telling a kink from a bend, and keeping a model's pieces."""

import math

import numpy as np

from distmoo.methods.explore.model import Model
from distmoo.methods.explore.samples import Sample, Sampler
from distmoo.model.arrays import Floats
from distmoo.model.search import Search

# A kink is suspected where a slope rises by more than this multiple of the model's figure, and this of the noise.
_SURPRISING = 2
_NOISY = 20
_LEAST_RISE = 1e-4  # of the slope's own size
# Where the two tangents cross, as shares of the step.
_SYMMETRIC = 0.005  # this near the middle, as a parabola's do
_OUTSIDE = 0.01  # this far beyond an end, where the function is not convex
_AT_AN_END = 0.03  # this near an end, as only a kink makes them
_SHARP = 0.15  # of the height over the crossing that a parabola's chord has: a V stays lower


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
    surprise = (rise - _SURPRISING * abs(expected) - _NOISY * a.noise) / scales
    surprise[model.k :] *= np.maximum(a.values, b.values)[model.k :] > -abs(rise[model.k :])
    i = int(surprise[:-1].argmax())
    if surprise[i] <= _LEAST_RISE * math.sqrt(move @ move):
        return False
    crossing = 1 - (b.values[i] - a.values[i] - first[i]) / rise[i]
    if abs(crossing - 0.5) < _SYMMETRIC or not -_OUTSIDE < crossing < 1 + _OUTSIDE:
        return False
    if not _AT_AN_END < crossing < 1 - _AT_AN_END:
        return True
    point = yield from sampler.points((a.u + crossing * move)[None])
    above = point.values[0, i] - a.values[i] - crossing * first[i]
    return bool(abs(above) < _SHARP * rise[i] * crossing * (1 - crossing))

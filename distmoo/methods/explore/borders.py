"""The border of a region where the objective fails or is barred, found by bisection and used as a constraint."""

import math

import numpy as np

from distmoo.methods.explore.samples import Sample, Sampler
from distmoo.model.arrays import Floats
from distmoo.model.search import Search

_OFFSET = 2e-3  # between the lines whose crossings give the normal
_PRECISION = 4e-6  # of a crossing; each halving of it costs a call for each variable
_CLEARANCE = 2e-5  # that a sample keeps, so that its probes have values
_STEEPEST = 6  # slope of the border, seen along the normal that is expected
_SEARCHED = (1 / 16, 1 / 4, 1, 2)  # shares of the reach at which the other side is looked for
_LEAST_SLOPE = 0.1  # a flatter gradient of the crossings is their error, and no normal


def sample_by_border(
    sampler: Sampler, u: Floats, normal: Floats, reach: float, near: Sample
) -> Search[Sample | None]:
    """A sample at u, or back along `normal` where the values begin. It has the border, if that is within `reach`."""
    reach = max(reach, _OFFSET)
    inside = (yield from sampler.points(u[None])).valid[0]
    sign = 1.0 if inside else -1.0
    for distance in np.multiply(_SEARCHED, reach):
        if (yield from sampler.points((u + sign * distance * normal)[None])).valid[0] != inside:
            break
    else:
        return (yield from sampler.at(u, near=near)) if inside else None
    low, high = sorted((0.0, sign * distance))
    crossing = (yield from _crossings(sampler, u[None], normal, low, high))[0]
    clearance = _CLEARANCE + 3 * near.step
    moved = min(crossing - clearance, 0.0)
    sample = yield from sampler.at(np.clip(u + moved * normal, 0, 1), near=near)
    if sample is None:
        return None

    on_border = np.clip(u + crossing * normal, 0, 1)
    offsets = np.where(on_border + _OFFSET <= 1, _OFFSET, -_OFFSET)
    span = _STEEPEST * _OFFSET
    lines = on_border + np.diag(offsets)
    gradient = -(yield from _crossings(sampler, lines, normal, -span, span)) / offsets
    length = math.sqrt(gradient @ gradient)
    if length > _LEAST_SLOPE:
        sample.values[-1] = min(moved - crossing + clearance, 0.0) / length
        sample.slopes[-1] = gradient / length
        sample.steepness[-1] = 1.0
        sample.has_border = True
        sample.noise[-1] = _PRECISION
        sample.slope_noise[-1] = _PRECISION / _OFFSET * math.sqrt(sampler.n)
    return sample


def _crossings(sampler: Sampler, U: Floats, direction: Floats, low: float, high: float) -> Search[Floats]:
    """For each u, the t at which u + t·direction ceases to have values."""
    last_valid = np.full(len(U), low)
    width = high - low
    while width > _PRECISION:
        width /= 2
        points = yield from sampler.points(U + (last_valid + width)[:, None] * direction)
        last_valid += width * points.valid
    return last_valid

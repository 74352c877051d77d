"""Jacobians by forward differences that stay within the bounds."""

from collections.abc import Callable

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec

RELATIVE_STEP = 1e-7


def difference_step(noise: float) -> tuple[float, bool]:
    """The step as a share of a range, and whether differences must be central to be accurate.

    `noise` is the rounding of the values, as a share of their change across the box.
    """
    if noise < 1e-13:
        return RELATIVE_STEP, False
    return min(0.3 * noise ** (1 / 3), 0.01), True


def forward_differences(probe: Callable[[Floats], Points], points: Points, spec: Spec) -> Floats:
    """The (m, width, n) Jacobians at `points`, for one probe of each variable that is not fixed.

    A whole number is probed at its neighbour. A column whose probe failed is 0.
    """
    return slopes_between(points, probe(probes_around(points.X, spec)), spec)


def probes_around(X: Floats, spec: Spec) -> Floats:
    free = spec.free
    x = X[:, free]
    span = spec.span[free]
    step = np.minimum(np.maximum(RELATIVE_STEP * span, 1e-11 * np.abs(x)), span / 2)
    step = np.where(spec.integer[free], 1.0, step)
    probes = np.repeat(X[:, None, :], len(free), axis=1)
    probes[:, np.arange(len(free)), free] = np.where(x + step <= spec.high[free], x + step, x - step)
    return probes.reshape(-1, spec.n)


def slopes_between(points: Points, probes: Points, spec: Spec) -> Floats:
    free = spec.free
    moved = probes.X.reshape(len(points), len(free), spec.n)[:, np.arange(len(free)), free]
    values = probes.values.reshape(len(points), len(free), spec.width)
    slopes = (values - points.values[:, None, :]) / (moved - points.X[:, free])[:, :, None]
    J = np.zeros((len(points), spec.width, spec.n))
    J[:, :, free] = np.where(np.isfinite(slopes), slopes, 0.0).transpose(0, 2, 1)
    return J

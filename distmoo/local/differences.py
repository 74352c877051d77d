"""Jacobians by differences that stay within the bounds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from distmoo.kernels import scalar_kernel
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search, answered
from distmoo.model.spec import Spec

RELATIVE_STEP = 1e-7
_TOLERATED = 1e-5  # the relative error of a plain slope


class Differences(NamedTuple):
    step: float = RELATIVE_STEP  # as a share of a range
    central: bool = False

    @classmethod
    def for_noise(cls, noise: float) -> "Differences":
        """`noise` is the rounding of the values, as a share of their change across the box."""
        return cls() if noise < 1e-13 else cls.wide(noise)

    @classmethod
    def wide(cls, noise: float) -> "Differences":
        return cls(min(0.3 * noise ** (1 / 3), 0.01), central=True)


PLAIN = Differences()


def finite_differences(
    probe: Callable[[Floats], Points], points: Points, spec: Spec, differences: Differences = PLAIN
) -> Floats:
    """The (m, judged, n) Jacobians at `points`, for one probe of each variable, or two if central.

    Choices and fixed variables have no slope. A whole number is probed at its neighbour.
    A column whose probe failed is 0.
    """
    return answered(differencing(points, spec, differences), probe)


def differencing(points: Points, spec: Spec, differences: Differences, retry: bool = False) -> Search[Floats]:
    """`finite_differences` as a search. With `retry`, a probe that fails is tried on the other side."""
    probes = probes_around(points.X, spec, differences.step)
    probed = yield probes
    is_plain = not differences.central and (not retry or probed.valid.all())
    slopes = slopes_between(points, probed, spec)
    if is_plain:
        return slopes
    X = np.repeat(points.X, len(spec.ordered), axis=0)
    opposite = opposite_probes(X, probes, spec.low, spec.high)
    mirrored = yield opposite
    if retry and not (probed.valid.all() and mirrored.valid.all()):
        probed = probed.copy()
        probed[~probed.valid] = mirrored[~probed.valid]
        return slopes_between(points, probed, spec)
    shape = len(points), len(spec.ordered), spec.n
    ahead = (probes - X).reshape(shape).sum(axis=1, keepdims=True)
    behind = (opposite - X).reshape(shape).sum(axis=1, keepdims=True)
    return second_order(ahead, slopes, behind, slopes_between(points, mirrored, spec))


def careful_differencing(point: Points, spec: Spec, differences: Differences = PLAIN) -> Search[Floats]:
    """One point's Jacobian. Rows that rounding spoils, as under a large constant, are taken again more widely."""
    J = (yield from differencing(point, spec, differences, retry=True))[0]
    noise = harmful_rounding(point, J * spec.span, spec, differences.step)
    if noise.any():
        wider = yield from differencing(point, spec, Differences.wide(noise.max()), retry=True)
        J[noise > 0] = wider[0, noise > 0]
    return J


def harmful_rounding(point: Points, slopes: Floats, spec: Spec, step: float) -> Floats:
    """Each value's rounding as a share of its change across the box, or 0 where a difference of `step` bears it."""
    rounding = np.spacing(abs(point.values[0, : spec.judged]))
    changes = np.maximum(abs(slopes).max(axis=1), rounding / step)
    of_variables = (np.spacing(abs(point.X[0])) / spec.scale)[spec.ordered].max(initial=0)
    noise = np.maximum(np.where(rounding > 1e-300, rounding / changes, 0), of_variables)
    return np.where(noise > _TOLERATED * step, noise, 0)


def opposite_probes(X: Floats, probes: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """On the other side of each point, or at a bound twice as far on the same."""
    mirrored = 2 * X - probes
    return np.clip(np.where((mirrored < low) | (mirrored > high), 2 * probes - X, mirrored), low, high)


def second_order(first_step: Floats, first: Floats, second_step: Floats, second: Floats) -> Floats:
    """The slope at a point, from those up to two probes. Where that is undefined, the first."""
    apart = np.where(first_step == second_step, np.nan, second_step - first_step)
    slopes = (first * second_step - second * first_step) / apart
    return np.where(np.isfinite(slopes), slopes, first)


def probes_around(X: Floats, spec: Spec, share: float = RELATIVE_STEP) -> Floats:
    assert X.shape[1] == spec.n
    X = np.ascontiguousarray(X, float)
    probes = np.empty((len(X) * len(spec.ordered), spec.n))
    _place_probes(X, np.spacing(X), spec.ordered, spec.span, spec.high, spec.integer, float(share), probes)
    return probes


@scalar_kernel
def _place_probes(
    X: Floats,
    spacing: Floats,
    free: Ints,
    span: Floats,
    high: Floats,
    integer: Mask,
    share: float,
    probes: Floats,
) -> None:
    row = 0
    for p in range(len(X)):
        for j in free:
            x = X[p, j]
            # Far from the origin, a function rounds x itself. The root balances that against the curvature's error.
            least = min(1e-11 * abs(x), np.sqrt(abs(spacing[p, j]) * span[j]))
            step = 1.0 if integer[j] else min(max(share * span[j], least), span[j] / 2)
            for i in range(X.shape[1]):
                probes[row, i] = X[p, i]
            probes[row, j] = x + step if x + step <= high[j] else x - step
            row += 1


def slopes_between(points: Points, probes: Points, spec: Spec) -> Floats:
    assert len(probes) == len(points) * len(spec.ordered)
    J = np.zeros((len(points), spec.judged, spec.n))
    X, values, moved, probed = map(np.ascontiguousarray, (points.X, points.values, probes.X, probes.values))
    _fill_slopes(X, values, moved, probed, spec.ordered, J)
    return J


@scalar_kernel
def _fill_slopes(X: Floats, values: Floats, moved: Floats, probed: Floats, free: Ints, J: Floats) -> None:
    row = 0
    for p in range(len(X)):
        for j in free:
            step = moved[row, j] - X[p, j]  # may be 0, where a told probe has been rounded
            for i in range(J.shape[1]):
                slope = (probed[row, i] - values[p, i]) / step
                J[p, i, j] = slope if abs(slope) < np.inf else 0.0
            row += 1

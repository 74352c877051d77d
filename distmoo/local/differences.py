"""Jacobians for every method: the problem's own, or else by differences that stay within the bounds."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from distmoo.kernels import kernel
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.model.spec import Spec

OwnJacobians: TypeAlias = Callable[[Points], Floats] | None  # None where the problem states none

RELATIVE_STEP = 1e-7  # of a range: a longer step errs by the curvature, a shorter one by rounding
_NEGLIGIBLE_NOISE = 1e-13  # below it, central differences are not worth twice the calls
_TOLERATED = 1e-5  # the relative error that rounding may leave in a slope before it is taken again
_WIDE_STEP = 0.3  # times the cube root of the noise, which balances that against the third derivative
_WIDEST_STEP = 0.01  # of a range: a wider difference would bear more noise, but is no longer local
_RETRIES = (-1.0, 1.7, -2.3)  # multiples of a failed probe's step: the other side, then off any pattern


class Differences(NamedTuple):
    """How to probe. Without `retries`, `widens` and `backs_up`, the number of calls is known beforehand."""

    step: float = RELATIVE_STEP  # as a share of a range
    central: bool = False
    retries: int = 0  # further places for a probe that has failed, up to three
    widens: bool = False  # take a row again where rounding spoils it, as under a large constant
    backs_up: bool = False  # probe in spite of the problem's own, if that fails or a variable is discrete
    unknown: float = 0.0  # the slope along a variable whose probes have all failed

    def for_noise(self, noise: float) -> "Differences":
        """`noise` is the error of the values, as a share of their change across the box."""
        return self if noise < _NEGLIGIBLE_NOISE else self.widened(noise)

    def widened(self, noise: float) -> "Differences":
        return self._replace(step=min(_WIDE_STEP * noise ** (1 / 3), _WIDEST_STEP), central=True)


PLAIN = Differences()
CAREFUL = Differences(retries=1, widens=True)


def jacobians(
    points: Points,
    spec: Spec,
    own: OwnJacobians,
    differences: Differences = PLAIN,
    probed: Points | None = None,
) -> Search[Floats]:
    """The (m, judged, n) Jacobians at `points`. The problem's `own` may hold NaN.

    Differences take one probe of each variable, or two if central. Choices and fixed variables have no slope, and a
    whole number is probed at its neighbour. `probed` is for a caller that has evaluated `probes_around` already.
    """
    if own and not (differences.backs_up and spec.discrete.any()):
        J = own(points)
        if not differences.backs_up or np.isfinite(J).all():
            return J
    J = yield from _differenced(points, spec, differences, probed)
    if differences.widens:
        noise = harmful_rounding(points, J * spec.span, spec, differences.step)
        if len(rows := np.flatnonzero(noise.any(axis=1))):
            wider = yield from _differenced(points[rows], spec, differences.widened(noise.max()))
            J[rows] = np.where(noise[rows, :, None] > 0, wider, J[rows])
    return J


def harmful_rounding(points: Points, slopes: Floats, spec: Spec, step: float) -> Floats:
    """Each value's rounding as a share of its change across the box, or 0 where a difference of `step` bears it."""
    rounding = np.spacing(abs(points.values[:, : spec.judged]))
    changes = np.maximum(abs(slopes).max(axis=-1), rounding / step)
    of_variables = (np.spacing(abs(points.X)) / spec.scale)[:, spec.ordered].max(axis=1, initial=0)
    noise = np.maximum(np.where(rounding > 1e-300, rounding / changes, 0), of_variables[:, None])
    return np.where(noise > _TOLERATED * step, noise, 0)


def _differenced(
    points: Points, spec: Spec, differences: Differences, probed: Points | None = None
) -> Search[Floats]:
    if probed is None:
        probed = yield probes_around(points.X, spec, differences.step)
    if not differences.central and (not differences.retries or probed.valid.all()):
        return _slopes_between(points, probed, spec, differences.unknown)

    centres = np.repeat(points.X, len(spec.ordered), axis=0)
    probes = probed.X
    probed = probed.copy()
    retries = _RETRIES[: differences.retries]
    if differences.central:
        mirrored = yield _stretched(centres, probes, -1.0, spec)
        probed[~probed.valid] = mirrored[~probed.valid]
        retries = retries[1:]  # the other side has been tried
    for factor in retries:
        if (failed := ~probed.valid).any():
            probed[failed] = yield _stretched(centres[failed], probes[failed], factor, spec)
    slopes = _slopes_between(points, probed, spec, differences.unknown)
    if not differences.central:
        return slopes

    # The slope of the parabola through both probes. Where only one has values, it is that of the line.
    shape = len(points), len(spec.ordered), spec.n
    ahead = (probed.X - centres).reshape(shape).sum(axis=1, keepdims=True)
    behind = (mirrored.X - centres).reshape(shape).sum(axis=1, keepdims=True)
    apart = np.where(ahead == behind, np.nan, behind - ahead)
    second_order = (slopes * behind - _slopes_between(points, mirrored, spec, np.nan) * ahead) / apart
    return np.where(np.isfinite(second_order), second_order, slopes)


def _stretched(centres: Floats, probes: Floats, factor: float, spec: Spec) -> Floats:
    """Probes at this multiple of their steps. Where a bound is in the way, twice as far on their own side."""
    steps = probes - centres
    wanted = centres + factor * steps
    is_outside = (wanted < spec.low) | (wanted > spec.high)
    return np.clip(np.where(is_outside, centres + 2 * abs(factor) * steps, wanted), spec.low, spec.high)


def least_step(spec: Spec) -> float:
    """The shortest step that is safe all over the box, as a share of a range. It grows far from the origin."""
    farthest = np.where(abs(spec.low) > abs(spec.high), spec.low, spec.high)[None]
    steps = abs(probes_around(farthest, spec) - farthest) / spec.scale
    return float(steps.max(initial=RELATIVE_STEP))


def probes_around(X: Floats, spec: Spec, share: float = RELATIVE_STEP) -> Floats:
    """For each point in turn, a row for each ordered variable: a step forwards, or at a bound backwards."""
    assert X.shape[1] == spec.n
    X = np.ascontiguousarray(X, float)
    probes = np.empty((len(X) * len(spec.ordered), spec.n))
    _place_probes(X, np.spacing(X), spec.ordered, spec.span, spec.high, spec.integer, float(share), probes)
    return probes


@kernel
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


def _slopes_between(points: Points, probes: Points, spec: Spec, unknown: float) -> Floats:
    assert len(probes) == len(points) * len(spec.ordered)
    J = np.zeros((len(points), spec.judged, spec.n))
    X, values, moved, probed = map(np.ascontiguousarray, (points.X, points.values, probes.X, probes.values))
    _fill_slopes(X, values, moved, probed, spec.ordered, unknown, J)
    return J


@kernel
def _fill_slopes(
    X: Floats, values: Floats, moved: Floats, probed: Floats, free: Ints, unknown: float, J: Floats
) -> None:
    row = 0
    for p in range(len(X)):
        for j in free:
            step = moved[row, j] - X[p, j]  # may be 0, where a told probe has been rounded
            for i in range(J.shape[1]):
                slope = (probed[row, i] - values[p, i]) / step
                J[p, i, j] = slope if abs(slope) < np.inf else unknown
            row += 1

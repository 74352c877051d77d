"""Values and slopes at single points. All of this folder works in the unit cube of the free variables."""

import math
from dataclasses import dataclass

import numpy as np

from distmoo.families.gauge import Gauge
from distmoo.local.cube import Cube
from distmoo.local.differences import Differences, OwnJacobians, jacobians, least_step, probes_around
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search, relayed
from distmoo.stage.context import Stage

_PROBING = Differences(retries=3, unknown=np.nan)  # a lone failure should not end a descent
_TYPICAL_SLOPE = 3.0  # across the box, in the gauge's units


@dataclass(slots=True)
class Sample:
    """`values` and `slopes` are of the objectives, the constraints, and last the border of a failing region.

    The border is one more constraint, and is level at −1 where none is near.
    """

    u: Floats
    values: Floats
    slopes: Floats
    point: Points
    noise: Floats  # of each value
    step: float  # of the differences; 0 where they have no error of truncation
    slope_noise: Floats  # the length of the error that the noise leaves in each gradient
    inner: Floats  # 1 for each variable that is not at a bound
    steepness: Floats  # the length of each gradient
    has_border: bool = False


class Sampler(Cube):
    def __init__(self, stage: Stage, gauge: Gauge) -> None:
        super().__init__(stage.spec)
        self.gauge = gauge
        self.least_step = least_step(self.spec)
        self._jacobians = stage.jacobians and gauge.reading_slopes(stage.jacobians)
        self._any_failed = False
        self._latest: Points | None = None

    @property
    def has_obstacles(self) -> bool:
        return self._any_failed or self.spec.judged > self.k

    def points(self, U: Floats) -> Search[Points]:
        return self._evaluated(self.designs(U))

    def _evaluated(self, X: Floats) -> Search[Points]:
        points = yield X
        self._any_failed = self._any_failed or points.violation.max() == np.inf
        return points

    def noise_of(self, values: Floats) -> Floats:
        """Two standard deviations, and two units of the last digit at least."""
        return 2 * np.maximum(self.gauge.noise, np.spacing(abs(values[..., : self.spec.judged])))

    def at(self, u: Floats, point: Points | None = None, near: Sample | None = None) -> Search[Sample | None]:
        """None where the point has no values. `point` may hold them already. `near` tells their size."""
        guide = point or (near and near.point) or self._latest
        if point is None and (self._any_failed or self._jacobians or not guide):
            point = yield from self.points(u[None])
        if point is not None and point.violation[0] == np.inf:
            return None
        if self._jacobians and point is not None:
            slopes = yield from self._slopes(point, self._jacobians)
            if np.isfinite(slopes).all():
                return self._sample(u, point, slopes, 0.0, 0.0)
        guide = point or guide
        assert guide
        differences = _PROBING.for_noise(self.noise_of(guide.values[0]).max() / _TYPICAL_SLOPE)
        step = max(differences.step, self.least_step)
        probed = None
        if point is None:  # while nothing fails, a point and its probes share one round
            X = self.designs(u[None])
            batch = yield from self._evaluated(np.vstack([X, probes_around(X, self.spec, step)]))
            point = batch[:1].copy()
            probed = batch[1:]
            if point.violation[0] == np.inf:
                return None
        slopes = yield from self._slopes(point, None, differences._replace(step=step), probed)
        if not np.isfinite(slopes).all():
            return None
        return self._sample(u, point, slopes, 0.0 if differences.central else step, 1 / step)

    def _slopes(
        self,
        point: Points,
        own: OwnJacobians,
        differences: Differences = _PROBING,
        probed: Points | None = None,
    ) -> Search[Floats]:
        J = yield from relayed(jacobians(point, self.spec, own, differences, probed), self._evaluated)
        return J[0][:, self.spec.free] * self.spans

    def _sample(self, u: Floats, point: Points, slopes: Floats, step: float, gain: float) -> Sample:
        self._latest = point
        values = np.empty(len(slopes) + 1)
        values[:-1] = point.values[0, : len(slopes)]
        values[-1] = -1.0
        padded = np.zeros((len(values), self.n))
        padded[:-1] = slopes
        noise = np.zeros(len(values))
        noise[:-1] = self.noise_of(values[:-1])
        inner = np.ceil(u * (1 - u))
        steepness = np.sqrt(np.einsum("ij,ij->i", padded, padded))
        return Sample(
            u, values, padded, point, noise, step, noise * (gain * math.sqrt(self.n)), inner, steepness
        )

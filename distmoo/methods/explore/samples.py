"""Values and slopes at single points. All of this folder works in the unit cube of the free variables."""

import math
from dataclasses import dataclass

import numpy as np

from distmoo.local.differences import Differences, OwnJacobians, jacobians, least_step, probes_around
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search, relayed
from distmoo.stage.context import Stage

_PROBING = Differences(retries=3, unknown=np.nan)  # a lone failure should not end a descent
_NOISE_SPACINGS = (1e-5, 1e-4, 1e-3, 1e-2)
_LINE = np.arange(1, 9)[:, None]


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


class Sampler:
    def __init__(self, stage: Stage) -> None:
        self.spec = stage.spec
        self.n = len(self.spec.free)
        self.k = self.spec.k
        self._jacobians = stage.jacobians
        self._spans = self.spec.span[self.spec.free]
        self._axes = np.zeros((self.n, self.spec.n))
        self._axes[np.arange(self.n), self.spec.free] = self._spans
        self.least_step = least_step(self.spec)
        self._noise = np.zeros(self.spec.judged)
        self._gradients = np.full(self.spec.judged, np.inf)  # typical lengths
        self._any_failed = False
        self._latest: Points | None = None

    @property
    def has_obstacles(self) -> bool:
        return self._any_failed or self.spec.judged > self.k

    def designs(self, U: Floats) -> Floats:
        return np.minimum(self.spec.low + np.clip(U, 0.0, 1.0) @ self._axes, self.spec.high)

    def unit(self, X: Floats) -> Floats:
        return (X - self.spec.low)[..., self.spec.free] / self._spans

    def points(self, U: Floats) -> Search[Points]:
        return self._evaluated(self.designs(U))

    def _evaluated(self, X: Floats) -> Search[Points]:
        points = yield X
        self._any_failed = self._any_failed or points.violation.max() == np.inf
        return points

    def noise_of(self, values: Floats) -> Floats:
        return np.maximum(self._noise, 4e-16 * abs(values[..., : self.spec.judged]))

    def measure_noise(self, rng: np.random.Generator) -> Search[Points]:
        """Learn how the values are rounded, from differences along short lines (Moré and Wild 2011).

        Returns the random points that the lines begin at.
        """
        points = yield from self.points(rng.random((8, self.n)))
        noises = []
        gradients = []
        for u in self.unit(points.X[points.valid][:3]):
            direction = np.sign(0.5 - u) * rng.uniform(0.5, 1, self.n) / math.sqrt(self.n)
            for spacing in _NOISE_SPACINGS:
                line = yield from self.points(u + spacing * _LINE * direction)
                values = line.values[:, : self.spec.judged]
                changes = (np.diff(values, axis=0) != 0).sum(axis=0)
                if not (line.valid.all() and (changes[: self.k] < len(_LINE) / 2).any()):
                    break
            if line.valid.all():
                noise = np.diff(values, 5, axis=0).std(axis=0) / 8
                noises.append(np.where(noise > 1e-14 * abs(values[0]), noise, 0.0))
                gradients.append(np.ptp(values, axis=0) / (spacing * len(_LINE)) * math.sqrt(self.n))
        if noises:
            self._noise = np.sort(noises, axis=0)[(len(noises) - 1) // 2]
            largest = np.max(gradients, axis=0)
            self._gradients = np.where(largest > 0, largest, np.inf)
        return points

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
        differences = _PROBING.for_noise((self.noise_of(guide.values[0]) / self._gradients).max())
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
        return J[0][:, self.spec.free] * self._spans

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

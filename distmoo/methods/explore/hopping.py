"""Basin hopping along each variable, for rough objectives whose local optima get better towards the global one."""

from collections import deque

import numpy as np

from distmoo.methods.explore.samples import Sampler
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search

_SHORTEST = 0.005  # hop, as a share of a range
_LONGEST = 0.5
_SHORTEST_DRAWN = 4 * _SHORTEST
_HOPS = 3  # along each variable, each way; all but one have lengths that have gained before
_REMEMBERED = 10  # such lengths; ripples tend to be of one size
_MIXING = 0.05  # as in the aim of a descent
_LEAST_GAIN = 1e-6  # of the front's extent
_SLID_BACK = 0.25  # of a hop: one that ends nearer to its start has found the same optimum

_PARABOLAS = 2  # by which a hop slides to an optimum
_FIRST_WIDTH = 1 / 8  # of the hop
_FARTHEST_SLIDE = 2  # widths
_NARROWING = (0.3, 0.7)  # of the width, after a slide that has reached the vertex, and after one that has not


class Hopper:
    def __init__(self, sampler: Sampler, rng: np.random.Generator) -> None:
        self._sampler = sampler
        self._rng = rng
        self._good_hops: deque[float] = deque(maxlen=_REMEMBERED)

    def improve(self, base: Points, extent: Floats) -> Search[Points | None]:
        """Hop along each variable, slide to the nearest optimum on that line, and combine the hops that gain."""
        sampler = self._sampler
        u = sampler.unit(base.X[0])
        axes = np.eye(sampler.n)

        def along(places: Floats) -> Search[Points]:
            return sampler.points((u + (places - u)[..., None] * axes).reshape(-1, sampler.n))

        def changes(points: Points) -> Floats:
            return np.where(points.feasible[:, None], (points.F - base.F) / extent, 1e100)

        def losses(points: Points) -> Floats:
            return changes(points).max(axis=1) + _MIXING * changes(points).sum(axis=1)

        tried = self._hops()
        tried = np.where((u + tried < 0) | (u + tried > 1), -tried / 2, tried)
        best = losses((yield from along(u + tried))).reshape(tried.shape).argmin(axis=0)
        hops = tried[best, np.arange(sampler.n)]
        places = u + hops
        width = np.minimum(abs(hops), min(self._good_hops, default=1)) * _FIRST_WIDTH
        for _ in range(_PARABOLAS):
            points = yield from along(places + np.outer([-1, 0, 1], width))
            left, middle, right = changes(points).sum(axis=1).reshape(3, -1)
            slide = (left - right) / (2 * np.maximum(left + right - 2 * middle, 1e-100))
            places = np.clip(places + np.clip(slide, -_FARTHEST_SLIDE, _FARTHEST_SLIDE) * width, 0, 1)
            width *= np.where(abs(slide) < _FARTHEST_SLIDE, *_NARROWING)
        points = yield from along(places)
        gains = (losses(points) < -_LEAST_GAIN) & (
            abs(places - u) > np.maximum(_SLID_BACK * abs(hops), _SHORTEST)
        )
        if not gains.any():
            return None
        self._good_hops.extend(abs(places - u)[gains].tolist())
        points = Points.join([points[gains], (yield from sampler.points(np.where(gains, places, u)[None]))])
        return points[[losses(points).argmin()]]

    def _hops(self) -> Floats:
        """A few for each variable, both ways: of any length, and of lengths that have gained before."""
        shape = (_HOPS, self._sampler.n)
        lengths = _SHORTEST_DRAWN * (_LONGEST / _SHORTEST_DRAWN) ** self._rng.random(shape)
        if self._good_hops:
            lengths[1:] = self._rng.choice(self._good_hops, shape)[1:]
        return np.vstack([lengths, -lengths])

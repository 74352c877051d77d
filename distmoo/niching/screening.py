"""Choosing where the next descent begins, by single calls, which cost far less than a descent that finds nothing new.

A start is promising if it is far from any better point (Preuss, "Niching the CMA-ES via nearest-better clustering"),
and if the way there does not fall as it would within one bowl.
"""

from collections import deque

import numpy as np
from scipy.spatial.distance import cdist

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.niching.knowledge import Knowledge
from distmoo.niching.starts import scattered_starts

_BEYOND_VARIABLES = 4  # scattered points for each start, beyond one for each variable
_CROSSED = 0.5  # for each of those, the points that are made from known families
_PROBED = 0.5  # and the best candidates whose way to a better point is probed
_WAITING = 300  # candidates
_REMEMBERED = 600  # points of earlier descents
_SAME_WAY = 0.1  # in the unit cube: this near to an earlier descent, a start would follow it
_BY_RANK = 1.0  # the power of a candidate's rank that its distance is divided by
_NEARLY_OPTIMAL = 2.5  # the factor for a candidate that is so already
_LEFT = (0.01, 2.0)  # the least and the most that a probe counts for
_INFEASIBLE = 1e6  # a lag beyond that of any feasible candidate


class Screening:
    def __init__(self, known: Knowledge) -> None:
        self._known = known
        self._sequence = scattered_starts(known.spec.n, known.rng)
        self._waiting = self._trodden = Points.empty(known.spec)
        self._offered: deque[Points] = deque(maxlen=_WAITING)

    def offer(self, points: Points) -> None:
        self._offered.append(points)

    def note_path(self, path: Points) -> None:
        self._trodden = Points.join([self._trodden, path[path.valid]])[-_REMEMBERED:]

    def scattered(self, count: int) -> Floats:
        return self._known.spec.from_unit(np.array([next(self._sequence) for _ in range(count)]))

    def next_start(self) -> Search[Points | None]:
        known = self._known
        size = len(known.spec.free) + _BEYOND_VARIABLES
        fresh = yield from known.evaluate(
            np.vstack([self.scattered(size), self._crossed(int(_CROSSED * size))])
        )
        candidates = Points.join([self._waiting, Points.join([fresh[:0], *self._offered])[-_WAITING:], fresh])
        candidates = candidates[candidates.valid]
        self._offered.clear()
        if len(candidates) == 0:
            return None
        promise, better = self._ranked(candidates)
        probed, waiting = np.split(np.argsort(-promise, kind="stable")[:_WAITING], [int(_PROBED * size)])
        self._waiting = candidates[waiting]
        starts = candidates[probed]
        left = yield from self._left_half_way(starts, better[probed])
        chosen = (promise[probed] * left).argmax()
        self.offer(starts[(left > 1) & (np.arange(len(starts)) != chosen)])
        return starts[[chosen]]

    def _crossed(self, count: int) -> Floats:
        """Good designs tend to share some variables. So these mix two families, or draw a few variables of one anew."""
        spec = self._known.spec
        rng = self._known.rng
        chart = self._known.chart
        weights = 1 / np.bincount(chart.family)[chart.family]
        A, B = chart.points.X[rng.choice(len(weights), (2, count), p=weights / weights.sum())]
        mixed = np.where(rng.random(A.shape) < rng.choice([0, 0.5], (count, 1)), B, A)
        is_drawn = rng.random(A.shape) < 1 / spec.n
        is_drawn[np.arange(count), rng.choice(spec.free, count)] = True
        is_parent = (mixed == A).all(axis=1) | (mixed == B).all(axis=1)
        return np.where(is_drawn & is_parent[:, None], spec.from_unit(rng.random(A.shape)), mixed)

    def _ranked(self, candidates: Points) -> tuple[Floats, Points]:
        """The promise of each, and its nearest better point. Every point of a family counts as better."""
        places = self._known.survey.places
        count = len(candidates)
        charted = count + len(self._trodden)
        others = Points.join([candidates, self._trodden, self._known.chart.points])
        lags = self._lags(others)
        distances = cdist(places.of(candidates.X), places.of(others.X))
        is_worse = lags[:charted] >= lags[:count, None]
        is_worse[:, count:] &= distances[:, count:charted] > _SAME_WAY
        distances[:, :charted][is_worse] = np.inf
        ranks = lags[:count].argsort().argsort() / count
        promise = np.minimum(distances.min(axis=1), places.apart / 4) / (ranks + 0.1) ** _BY_RANK
        return promise * np.where(lags[:count] <= self._known.good_lag, _NEARLY_OPTIMAL, 1), others[
            distances.argmin(axis=1)
        ]

    def _left_half_way(self, starts: Points, better: Points) -> Search[Floats]:
        """The share of its lag behind the better point that is left: a quarter in a parabola, over 1 on a ridge."""
        known = self._known
        places = known.survey.places
        left = np.full(len(starts), _LEFT[1])  # where the better point has other choices
        rows = np.flatnonzero(
            np.linalg.norm(places.of(starts.X) - places.of(better.X), axis=1) < places.apart
        )
        if len(rows):
            starts, better = starts[rows], better[rows]
            self.offer(middles := (yield from known.evaluate(known.middles(starts.X, better.X))))
            low = self._lags(better)
            shares = np.clip((self._lags(middles) - low) / (abs(self._lags(starts) - low) + 1e-9), *_LEFT)
            left[rows] = np.where(starts.feasible & ~middles.feasible, 1.0, shares)
        return left

    def _lags(self, points: Points) -> Floats:
        """Infeasible points come last, by their violation."""
        lags = np.clip(self._known.lags(points), 0, _INFEASIBLE)
        return lags * (1 + np.minimum(points.violation, _INFEASIBLE))

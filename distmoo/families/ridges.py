"""The test of a family by calls: whether a ridge, higher than the values' error, lies between two points.

A ridge is a probe on the straight line between them which is higher in some objective than a place to either side,
and which another place on the line dominates. Convex objectives have none, and neither has a line along a concave
front. Compare the hill-valley test of Ursem, "Multinational Evolutionary Algorithms".
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from distmoo.families.gauge import Gauge
from distmoo.local.cube import Cube
from distmoo.model.arrays import Floats, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search, together

# Shares of the way. Most ridges show at the first probe, and none is spent on a line that has shown one.
_STAGES = (np.array([0.47]), np.array([0.12, 0.27, 0.8]), np.array([0.015, 0.05, 0.63, 0.93]))
_SHORTEST = (0.0, 0.006, 0.025)  # in the unit cube: a shorter line does not get that stage
_LONG = 0.2  # on a longer line any peak counts, since what would dominate it may lie far from the line
_NEAREST = 2e-3  # the first probe lies at most this far from the start, whose own ridge may be close by
_RETRIES = (1.04, 0.95)  # factors on the share of a probe that has failed: a lone failure is no ridge
_SAGS = np.array([0.01, 0.03, 0.1, 0.3])  # of a line's length: how far it may bow out around an obstacle
_CLEARANCE = 1.5  # times the least sag that is feasible in the middle
# Of the sum of its losses: by so much a probe may be better in one objective, and still count as dominated.
_MIXING = 0.03
_LAST_DIGITS = 1e-13  # of a value: the rounding of floats


class Lines(NamedTuple):
    ridge: Floats  # its height; 0 where there is none, and infinite where the way fails or is infeasible
    has_valley: Mask  # a probe dominates an end

    @property
    def is_level(self) -> Mask:
        """As along one front."""
        return (self.ridge == 0) & ~self.has_valley


class Ridges:
    """It remembers each line, so asking again costs nothing. Its probes must be read by the gauge."""

    def __init__(self, cube: Cube, gauge: Gauge) -> None:
        self._cube = cube
        self._gauge = gauge
        self._known: dict[tuple[bytes, bool], tuple[float, bool]] = {}

    def between(self, starts: Points, ends: Points, doubt: Floats, closely: bool = False) -> Search[Lines]:
        """`doubt` is how far the objectives at its ends may be above an optimum's.

        To look `closely` takes twice the calls, and also finds a low ridge right beside the start.
        """
        keys = [(row.tobytes(), closely) for row in np.hstack([starts.X, ends.X])]
        if new := [i for i, key in enumerate(keys) if key not in self._known]:
            lines = yield from self._probed(starts[new], ends[new], doubt[new], _STAGES[: 2 + closely])
            self._known.update(zip((keys[i] for i in new), zip(*lines, strict=True), strict=True))
        known = np.array([self._known[key] for key in keys], float).reshape(-1, 2)
        return Lines(known[:, 0], known[:, 1] > 0)

    def _probed(
        self, starts: Points, ends: Points, doubt: Floats, stages: tuple[Floats, ...]
    ) -> Search[Lines]:
        cube = self._cube
        U = cube.unit(starts.X)
        lines = cube.unit(ends.X) - U
        lengths = np.linalg.norm(lines, axis=1)
        order = np.argsort(np.concatenate([[0, 1], *_STAGES]))
        profiles = np.full((len(U), len(order), cube.k), np.nan)
        profiles[:, 0] = starts.F
        profiles[:, 1] = ends.F
        error = doubt + self._gauge.error + _LAST_DIGITS * np.maximum(abs(starts.F), abs(ends.F))
        ridge = np.zeros(len(U))
        bows = np.zeros_like(lines)
        filled = 2
        for stage, shortest in zip(stages, _SHORTEST, strict=False):
            rows = np.flatnonzero((ridge == 0) & (lengths > shortest))
            if len(rows) == 0:
                break
            shares = np.tile(stage, (len(rows), 1))
            if stage is _STAGES[-1]:
                shares[:, 0] = np.minimum(stage[0], _NEAREST / lengths[rows])
            probes = yield from self._at(U[rows], lines[rows], bows[rows], shares)
            is_barred = ~probes.feasible.reshape(shares.shape).all(axis=1) & ~bows[rows].any(axis=1)
            if len(barred := rows[is_barred]):
                bows[barred] = yield from together([self._bow(U[row], lines[row]) for row in barred])
                is_barred &= bows[rows].any(axis=1)
                if len(bowed := rows[is_barred]):
                    probes[is_barred.repeat(len(stage))] = yield from self._at(
                        U[bowed], lines[bowed], bows[bowed], shares[is_barred]
                    )
            profiles[rows, filled : filled + len(stage)] = probes.F.reshape(*shares.shape, -1)
            filled += len(stage)
            is_open = probes.feasible.reshape(shares.shape).all(axis=1)
            ridge[rows] = np.where(
                is_open, _heights(profiles[rows][:, order], error[rows, None], lengths[rows] > _LONG), np.inf
            )

        gains = profiles[:, :2, None] - profiles[:, None, 2:]  # of each probe on each end
        dominates = (gains >= 0).all(axis=3) & (gains > error[:, None, None]).any(axis=3)
        return Lines(ridge, dominates.any(axis=(1, 2)))

    def _at(self, U: Floats, lines: Floats, bows: Floats, shares: Floats) -> Search[Points]:
        """At its shares of each line in turn."""

        def places(shares: Floats) -> Floats:
            s = shares[:, :, None]
            return (U[:, None] + s * lines[:, None] + 4 * s * (1 - s) * bows[:, None]).reshape(-1, U.shape[1])

        probes = (yield from self._cube.points(places(shares))).copy()
        for factor in _RETRIES:
            if (failed := ~probes.valid).any():
                probes[failed] = yield from self._cube.points(places(factor * shares)[failed])
        return probes

    def _bow(self, u: Floats, line: Floats) -> Search[Floats]:
        """The move from a line's middle to feasible ground beside it, or 0. Each chord of a hollow border needs one."""
        middle = u + line / 2
        sideways = null_space(line[None]).T * np.linalg.norm(line)
        if len(sideways) == 0:
            return 0 * line
        sideways = np.vstack([sideways, -sideways])
        outwards = (yield from self._cube.points(middle + _SAGS[-1] * sideways)).feasible @ sideways
        if not outwards.any():
            return 0 * line
        moves = _SAGS[:, None] * outwards * (np.linalg.norm(line) / np.linalg.norm(outwards))
        is_feasible = (yield from self._cube.points(middle + moves)).feasible
        return _CLEARANCE * moves[is_feasible.argmax()] * is_feasible.any()


def _heights(profiles: Floats, error: Floats, is_long: Mask) -> Floats:
    """Of the highest ridges, given the objectives at each place of each line. Places that were not probed are NaN."""
    before = np.fmin.accumulate(profiles, axis=1)
    after = np.fmin.accumulate(profiles[:, ::-1], axis=1)[:, ::-1]
    peaks = profiles - np.maximum(before, after)
    extent = np.fmax.reduce(profiles, axis=1, keepdims=True) - before[:, -1:] + error + 1e-300
    losses = (profiles[:, :, None] - profiles[:, None]) / extent[:, None]  # of each place against each other
    total = losses.sum(axis=3, keepdims=True)
    is_dominated = (
        ((losses + (error / extent)[:, None] + _MIXING * total >= 0) & (total > 0)).all(axis=3).any(axis=2)
    )
    is_dominated |= is_long[:, None]
    return peaks.max(axis=(1, 2), where=(peaks > error) & is_dominated[:, :, None], initial=0)

"""How to read a problem's values, learnt from a few calls: their size and their noise."""

import math
from collections.abc import Callable

import numpy as np

from distmoo.local.cube import Cube
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search, relayed

_FIRST_SAMPLE = 8
_LEVELS = 6  # different values that the sample should have; plateaus and failures make it grow
_LARGEST_SAMPLE = 400
_FARTHEST = 1e100  # typical changes; squares of larger values would overflow

_LINE = np.arange(1, 9)[:, None]
_SPACINGS = (1e-5, 1e-4, 1e-3, 1e-2)  # along a line, tried in turn until rounded values change
_DEGREE = 4  # of the polynomial that stands for the smooth part of a line
_FIRST_LINES = 3
_LINES_OF_NOISE = 20  # enough to know its size within a fifth
_LAST_DIGITS = 1e-13  # of a value: the rounding of floats
_ROUNDING = 0.3  # the standard deviation of a rounding error, in steps
_MOST_NOISE = 2e-4  # of a typical change; central differences bear this much
_DEVIATIONS = 7.5  # between two lucky optima and the unluckiest probe between them


class Gauge:
    """Values that it has `read` are divided by a power of two near their typical change.

    So no later arithmetic overflows, whatever the user's units. `noise` and `error` are in these units too.
    """

    def __init__(self, cube: Cube, sample: Points) -> None:
        self._cube = cube
        judged = cube.spec.judged
        self.scales = np.ones(cube.spec.width)
        self.scales[:judged] = [_typical(column) for column in sample.values[sample.valid, :judged].T]
        self.noise = np.zeros(judged)  # the standard deviation of each value

    @property
    def tolerance(self) -> Floats:
        """Of each judged value: a smaller change may be the work of noise or rounding."""
        return _DEVIATIONS * self.noise

    @property
    def error(self) -> Floats:
        """That of the objectives, and so the height of a ridge that parts nothing."""
        return self.tolerance[: self._cube.k]

    @property
    def is_rough(self) -> bool:
        """Whether noise or rounding makes slopes too wrong to descend by."""
        return bool(self.noise[: self._cube.k].max() > _MOST_NOISE)

    @np.errstate(over="ignore")
    def read(self, points: Points) -> Points:
        values = points.values / self.scales
        values[:, : len(self.noise)].clip(-_FARTHEST, _FARTHEST, out=values[:, : len(self.noise)])
        return Points(points.X, values, points.violation, points.k)

    def restored(self, points: Points) -> Points:
        """In the problem's own units again."""
        return Points(points.X, points.values * self.scales, points.violation, points.k)

    def reading(self, X: Floats) -> Search[Points]:
        """For `relayed`."""
        return self.read((yield X))

    def reading_slopes(self, jacobians: Callable[[Points], Floats]) -> Callable[[Points], Floats]:
        """The problem's own Jacobians, of and at points that it has read."""
        return lambda points: jacobians(self.restored(points)) / self.scales[: len(self.noise), None]

    def measure_noise(
        self, centres: Points, rng: np.random.Generator, most_lines: int = _LINES_OF_NOISE
    ) -> Search[None]:
        """From short lines beside these points (Moré and Wild, "Estimating Computational Noise")."""
        deviations: list[Floats] = []
        for i in range(most_lines if len(centres) else 0):
            if i >= _FIRST_LINES and (not self.noise.any() or np.isnan(deviations[-2:]).all()):
                return  # exact values and rounded ones need no more
            u = self._cube.unit(centres.X[i % len(centres)])
            spacings = _SPACINGS if i < _FIRST_LINES else _SPACINGS[:1]
            deviations.append((yield from self._along_a_line(u, spacings, rng)))
            self.noise = np.array(list(map(_lower_median, np.transpose(deviations), self.noise)))

    def _along_a_line(
        self, u: Floats, spacings: tuple[float, ...], rng: np.random.Generator
    ) -> Search[Floats]:
        """The deviation of each value; NaN where the line shows nothing."""
        cube = self._cube
        direction = np.where(u < 0.5, 1, -1) * rng.uniform(0.5, 1, cube.n) / math.sqrt(cube.n)
        deviation = np.full(len(self.noise), np.nan)
        for spacing in spacings:
            line = yield from cube.points(u + spacing * _LINE * direction)
            if line.valid.sum() < _DEGREE + 3:
                break
            found = _deviation(_LINE[line.valid, 0], line.values[line.valid, : len(deviation)])
            deviation = np.where(np.isnan(deviation), found, deviation)
            if not np.isnan(deviation[: cube.k]).any():
                break
        return deviation


def gauged(cube: Cube, rng: np.random.Generator) -> Search[tuple[Gauge, Points]]:
    """A gauge from random points, and those points as it reads them."""
    sample = yield from cube.points(rng.random((_FIRST_SAMPLE, cube.n)))
    while len(sample) < _LARGEST_SAMPLE and _levels(sample) < _LEVELS:
        sample = Points.join([sample, (yield from cube.points(rng.random((_FIRST_SAMPLE, cube.n))))])
    gauge = Gauge(cube, sample)
    sample = gauge.read(sample)
    valid = sample[sample.valid]
    # Noise may grow with the values, and a plateau shows none.
    best = valid[np.argsort(valid.F.sum(axis=1))[:_FIRST_LINES]]
    yield from relayed(gauge.measure_noise(best, rng), gauge.reading)
    return gauge, sample


def _levels(sample: Points) -> int:
    return max(len(np.unique(column)) for column in sample.F[sample.valid].T)


def _typical(values: Floats) -> float:
    """A power of two, so that dividing by it loses no digit."""
    halves = np.unique(values) / 2  # their differences cannot overflow
    if len(halves) == 0:
        return 1.0
    change = halves[len(halves) // 2] - halves[0] or abs(halves[0])
    return math.ldexp(1.0, min(math.frexp(change)[1], 1023)) if change else 1.0


def _deviation(places: Floats, values: Floats) -> Floats:
    """Of each column about a smooth curve, or by its rounding if some values tie; NaN if all do."""
    changes = abs(np.diff(values, axis=0))
    terms = np.vander(places / len(_LINE), _DEGREE + 1)
    residuals = values - values[0] - terms @ np.linalg.lstsq(terms, values - values[0])[0]
    deviation = np.sqrt((residuals**2).sum(axis=0) / (len(places) - _DEGREE - 1))
    step = np.where(changes > 0, changes, np.inf).min(axis=0)
    deviation = np.where(changes.all(axis=0), deviation, np.maximum(deviation, _ROUNDING * step))
    return np.where(changes.any(axis=0), deviation * (deviation > _LAST_DIGITS * abs(values[0])), np.nan)


def _lower_median(numbers: Floats, otherwise: float) -> float:
    """A kink or the edge of a plateau spoils a few lines."""
    known = np.sort(numbers[~np.isnan(numbers)])
    return float(known[(len(known) - 1) // 2]) if len(known) else otherwise

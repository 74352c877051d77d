"""Rectangles whose edges have been traced, so that the halves of one need only the cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distmoo.analysis.holomorphic.contour import Complex, Sampler, power_sums, traced, winding
from distmoo.model.search import Search

_INNER_NODES = 300  # that a cut may add to its edges' own number; rounding noise would take any number
_POWERS = np.arange(2, 7)


@dataclass
class Rectangle:
    """Each edge runs towards higher real or imaginary parts."""

    bottom: Complex
    top: Complex
    left: Complex
    right: Complex

    def __post_init__(self) -> None:
        self.low = complex(self.bottom[0, 0])
        self.high = complex(self.top[-1, 0])
        self.size = abs(self.high - self.low)
        self.noise = 0.0  # the relative rounding of g, as last measured here or in the parent

    @cached_property
    def moments(self) -> tuple[int, complex]:
        """Zeros less poles, and the same sum of their offsets from the lower left corner."""
        return winding(self._loop)

    def misfit(self, z: complex, count: int) -> float:
        """How far the higher moments are from those of `count` zeros at z alone. Symmetry cancels the first."""
        centre = (self.low + self.high) / 2
        radius = self.size / 2
        sums = power_sums(self._loop, centre, radius, _POWERS[-1])[1:]
        return float((abs(sums - count * ((z - centre) / radius) ** _POWERS) / (2 * _POWERS)).max())

    @cached_property
    def _loop(self) -> Complex:
        return np.vstack([self.bottom, self.right, self.top[::-1], self.left[::-1]])

    def holds(self, z: complex) -> bool:
        return self.low.real <= z.real <= self.high.real and self.low.imag <= z.imag <= self.high.imag

    def halves(self, sample: Sampler, share: float) -> Search[list["Rectangle"]]:
        """Cut across the longer side. Raises `Blocked` if something lies on the cut."""
        span = self.high - self.low
        upright = span.real >= span.imag
        first, second = (self.bottom, self.top) if upright else (self.left, self.right)
        offset = share * (span.real if upright else 1j * span.imag)
        most = _INNER_NODES + 2 * sum(map(len, (self.bottom, self.top, self.left, self.right)))
        cut = yield from edge(sample, first[0, 0] + offset, second[0, 0] + offset, 1e-6 * self.size, most)
        parts = []
        for side, node in ((first, cut[:1]), (second, cut[-1:])):
            at = np.searchsorted(abs(side[:, 0] - side[0, 0]), abs(offset))
            for part in (np.vstack([side[:at], node]), np.vstack([node, side[at:]])):
                parts.append((yield from traced(part, sample, 1e-11 * self.size, most)))
        if upright:
            return [
                Rectangle(parts[0], parts[2], self.left, cut),
                Rectangle(parts[1], parts[3], cut, self.right),
            ]
        return [Rectangle(self.bottom, cut, parts[0], parts[2]), Rectangle(cut, self.top, parts[1], parts[3])]


def rectangle(sample: Sampler, low: complex, high: complex, finest: float, most: int) -> Search[Rectangle]:
    right = complex(high.real, low.imag)
    left = complex(low.real, high.imag)
    edges = []
    for begin, end in ((low, right), (left, high), (low, left), (right, high)):
        edges.append((yield from edge(sample, begin, end, finest * abs(high - low), most)))
    return Rectangle(*edges)


def edge(sample: Sampler, begin: complex, end: complex, finest: float, most: int) -> Search[Complex]:
    z = begin + (end - begin) * np.array([0, 0.1459, 0.2918, 0.4508, 0.618, 0.8197, 1])
    z[-1] = end
    return (yield from traced((yield from sample(z, abs(end - begin) / 6)), sample, finest, most))

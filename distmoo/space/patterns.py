"""The points by which a box is judged."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from distmoo.kernels import kernel
from distmoo.model.arrays import Floats, Ints
from distmoo.space.boxes import BoxSet

KINDS = ("low-discrepancy", "random", "grid", "centre")
_OVERHANG = 0.1  # of a box's width; what hangs over a bound lands on it


@dataclass(frozen=True)
class Pattern:
    """About `count` points in each box, after the box is enlarged `reach` times about its centre."""

    kind: str
    count: int
    reach: float = 1.0

    def size(self, free: int) -> int:
        """The number of points in each box. A grid has the same number along each variable."""
        if self.kind == "grid":
            return max(round(self.count ** (1 / max(free, 1))), 2) ** free
        return 1 if self.kind == "centre" or free == 0 else self.count

    def points(self, boxes: BoxSet, rng: np.random.Generator) -> Floats:
        """The points of one box after those of another. Scattered ones reach the bounds, where optima often lie."""
        partition = boxes.partition
        free = boxes.partition.free
        size = self.size(len(free))
        n = len(partition.low)
        shape = np.full((size, n), 0.5)
        shifts = np.zeros((len(boxes), n))
        if self.kind == "grid" and len(free):
            along = round(size ** (1 / len(free)))
            shape[:, free] = (np.array(list(itertools.product(range(along), repeat=len(free)))) + 0.5) / along
        elif self.kind == "low-discrepancy":
            shape = kronecker(size, n)
            shifts = rng.random((len(boxes), n))
        indices = partition.decode(boxes.keys)
        if self.kind == "random":
            indices = np.repeat(indices, size, axis=0)
            shape = shape[:1]
            shifts = rng.random((len(boxes) * size, n))
        X = np.empty((len(boxes) * size, n))
        overhang = _OVERHANG if self.kind in KINDS[:2] else 0.0
        _place(
            indices,
            shape,
            shifts,
            float(self.reach),
            overhang,
            partition.counts,
            partition.low,
            partition.high,
            X,
        )
        return X


@functools.lru_cache(maxsize=32)
def kronecker(count: int, n: int) -> Floats:
    """Multiples of the square roots of primes, modulo 1 (Richtmyer's sequence); the first axis is regular."""
    candidates = itertools.count(2)
    primes = (p for p in candidates if all(p % q for q in range(2, int(p**0.5) + 1)))
    steps = [1 / count, (5**0.5 - 1) / 2, *(p**0.5 for p in itertools.islice(primes, n) if p != 5)]
    return np.arange(count)[:, None] * np.array(steps[:n]) % 1


@kernel
def _place(
    indices: Ints,
    shape: Floats,
    shifts: Floats,
    reach: float,
    overhang: float,
    counts: Ints,
    low: Floats,
    high: Floats,
    X: Floats,
) -> None:
    for box in range(len(indices)):
        for j in range(X.shape[1]):
            width = (high[j] - low[j]) / counts[j]
            begin = 0.5 - reach / 2 - overhang * (indices[box, j] == 0)
            end = 0.5 + reach / 2 + overhang * (indices[box, j] == counts[j] - 1)
            for point in range(len(shape)):
                share = shape[point, j] + shifts[box, j]
                x = low[j] + (indices[box, j] + begin + (share - (share >= 1)) * (end - begin)) * width
                X[box * len(shape) + point, j] = min(max(x, low[j]), high[j])

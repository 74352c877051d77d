"""Where descents begin, and what their ends say about the box."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from distmoo.model.arrays import Floats, Ints, Mask

_CANDIDATES = 12  # of a crossed start, of which the one in the widest gap is taken


def scattered_starts(n: int, rng: np.random.Generator) -> Iterator[Floats]:
    """A scrambled Sobol sequence, which is even at any length."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(n, rng=rng)
    while True:
        yield from sequence.random(64)


def crossed_start(centres: Floats, tried: Floats, rng: np.random.Generator) -> Floats:
    """A start between or beside the best families, far from those and from the starts that were `tried`.

    Good designs tend to resemble each other, and one among others may have too small a basin for a scattered start.
    """
    a, b, c = centres[rng.integers(len(centres), size=(3, _CANDIDATES))]
    stepped = a + b - c
    mixed = np.where(rng.random(a.shape) < 0.5, a, b)
    between = (a + b) / 2
    starts = (stepped, mixed, between)[rng.integers(3)]
    starts = np.where((starts < 0) | (starts > 1), a, starts)
    gaps = cdist(starts, np.vstack([centres, tried])).min(axis=1)
    return starts[gaps.argmax()]


def unseen_share(family: Ints) -> float:
    """Of the box, from the family that each scattered start has led to, or −1.

    The starts that are alone in their families estimate it (Good 1953). Those without a family add to it, and so
    does one start more, since a few that agree prove little.
    """
    alone = (np.bincount(family[family >= 0]) == 1).sum()
    return float((alone + (family < 0).sum() + 1) / (len(family) + 1))


def basin_shares(family: Ints, began_feasible: Mask, count: int) -> Floats:
    if not began_feasible.any():
        return np.full(count, np.nan)
    return np.bincount(family[began_feasible] + 1, minlength=count + 1)[1:] / began_feasible.sum()

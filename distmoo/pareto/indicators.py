"""Measures of how good a set of points is. Every objective is minimised."""

from typing import NamedTuple

import numpy as np

from distmoo.kernels import kernel_of, squared
from distmoo.model.arrays import Floats
from distmoo.model.interrupting import in_thread_if_large
from distmoo.pareto.dominance import Dominators


class Spacing(NamedTuple):
    """Of the distances between neighbouring points of a front."""

    largest: float
    mean: float
    deviation: float
    relative_deviation: float


def mean_distance(A: Floats, B: Floats, p: float) -> float:
    """The power mean, over A, of the distance to B."""
    from scipy.spatial import KDTree

    if len(A) == 0 or len(B) == 0:
        return np.inf if len(A) != len(B) else 0.0
    distances = KDTree(B).query(A)[0]
    largest = distances.max()
    return float(
        largest if p == np.inf or largest == 0 else largest * np.mean((distances / largest) ** p) ** (1 / p)
    )


def shortfalls(F: Floats, reference: Floats) -> Floats:
    """From each reference point to the nearest point that F dominates. This is no metric, so no tree applies."""
    least = np.full(len(reference), np.inf)
    _lower_squared_shortfalls(F, reference, least)
    return np.sqrt(least)


@kernel_of(steps=lambda F, reference, _: len(F) * reference.size)
def _lower_squared_shortfalls(F: Floats, reference: Floats, least: Floats) -> None:
    for i in range(len(reference)):
        for j in range(len(F)):
            total = 0.0
            for c in range(F.shape[1]):
                total += squared(max(F[j, c] - reference[i, c], 0.0))
            least[i] = min(least[i], total)


def dominated_share(F: Floats, other: Floats) -> float:
    if len(F) == 0 or len(other) == 0:
        return 0.0
    return 1 - len(in_thread_if_large(len(F) + len(other), lambda: Dominators(other).survivors(F))) / len(F)


def gaps_between(F: Floats, extremes: Floats) -> Floats:
    """For each objective, the gaps between its sorted values, from one extreme to the other."""
    both = np.vstack([F, extremes])
    return np.diff(np.vstack([both.min(axis=0), np.sort(F, axis=0), both.max(axis=0)]), axis=0)


def unevenness(gaps: Floats) -> float:
    ends = gaps[0] + gaps[-1]
    inner = gaps[1:-1]
    scatter = abs(inner - inner.mean(axis=0)).sum(axis=0) if len(inner) else 0
    total = gaps.sum(axis=0)
    return float(((ends + scatter) / np.where(total > 0, total, 1)).max())


def spacing(F: Floats) -> Spacing:
    gaps = np.linalg.norm(np.diff(np.unique(F, axis=0), axis=0), axis=1)
    if len(gaps) == 0:
        return Spacing(0.0, 0.0, 0.0, 0.0)
    return Spacing(*map(float, (gaps.max(), gaps.mean(), gaps.std(), gaps.std() / gaps.mean())))

"""Measures of how good a set of points is."""

from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.pareto.dominance import Dominators


class Spacing(NamedTuple):
    """Of the distances between neighbouring points of a front."""

    largest: float
    mean: float
    deviation: float
    relative_deviation: float


def error_ratio(F: Floats, other: Floats) -> float:
    """The share of F's points that a point of `other` dominates."""
    return 1 - len(Dominators(other).survivors(F)) / len(F)


def spacing(F: Floats) -> Spacing:
    gaps = np.linalg.norm(np.diff(np.unique(F, axis=0), axis=0), axis=1)
    if len(gaps) == 0:
        return Spacing(0.0, 0.0, 0.0, 0.0)
    return Spacing(gaps.max(), gaps.mean(), gaps.std(), gaps.std() / gaps.mean())

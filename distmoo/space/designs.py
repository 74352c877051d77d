"""Sets of points that spread over a problem's box."""

import itertools

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.spec import Spec


def latin_hypercube(rng: np.random.Generator, count: int, n: int) -> Floats:
    """In the unit cube: one point in each of `count` slices along every axis."""
    # scipy.stats has this too, but takes longer to import than a small run takes.
    return (rng.permuted(np.tile(np.arange(count)[:, None], n), axis=0) + rng.random((count, n))) / count


def scattered(spec: Spec, rng: np.random.Generator, count: int) -> Floats:
    """A Latin hypercube, or every point there is if there are no more than `count`."""
    if spec.size > count:
        return spec.from_unit(latin_hypercube(rng, count, spec.n))
    axes = [spec.levels(j).tolist() for j in range(spec.n)]
    return np.array(list(itertools.product(*axes)), dtype=float)

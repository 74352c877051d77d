"""The rule by which a value is a penalty, such as 1e20 for a design that a model rejects, and no measure of it."""

import numpy as np

from distmoo.model.arrays import Floats, Ints

# Times the spread of the ordinary values. A smaller factor would take steep objectives for penalties.
PENALTY_JUMP = 1e4
FEWEST_LEVELS = 5  # different values, without which there is no telling what is ordinary


def ordinary_range(
    numbers: Floats, jump: float = PENALTY_JUMP, fewest_levels: int = FEWEST_LEVELS
) -> tuple[float, float]:
    """That of the finite numbers up to the first jump, at either end. The half around the median is always ordinary."""
    levels = np.unique(numbers[np.isfinite(numbers)])
    if len(levels) >= fewest_levels:
        halves = levels / 2  # a penalty may be the largest float
        distances = abs(halves - halves[len(levels) // 2])
        outer = np.sort(distances)[len(levels) // 2 :]
        jumps = np.flatnonzero(np.diff(outer) / jump > outer[:-1])
        levels = levels[distances <= outer[jumps[0]]] if len(jumps) else levels
    return (float(levels[0]), float(levels[-1])) if len(levels) else (-np.inf, np.inf)


def lowest_penalty(sample: Floats) -> float:
    """The value from which any other of the same objective is a penalty, whether the sample has one or not."""
    low, high = ordinary_range(sample)
    beyond = sample[sample > high].min(initial=np.inf)
    return min(high + PENALTY_JUMP * (high - low), beyond) if high > low else np.inf


def without_penalties(F: Floats) -> Ints:
    """The rows without a penalty in any objective; or all, if each has one."""
    is_ordinary = ([ordinary_range(column)[1] for column in F.T] >= F).all(axis=1)
    return np.flatnonzero(is_ordinary | ~is_ordinary.any())

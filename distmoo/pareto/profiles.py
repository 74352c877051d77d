"""Scores of rival fronts, and the profiles over many problems (Custódio et al. 2011, §5.3)."""

import moocore
import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.interrupting import in_thread_if_large
from distmoo.pareto.dominance import Dominators
from distmoo.pareto.frame import Frame
from distmoo.pareto.indicators import gaps_between, shortfalls, unevenness

HIGHER_IS_BETTER = {"hypervolume": True, "igd_plus": False, "purity": True, "gamma": False, "delta": False}
_REFERENCE_POINTS = 2000


def joint_front(fronts: list[Floats]) -> Floats:
    F = np.vstack(fronts)
    if len(F) == 0 or F.shape[1] == 1:
        return np.sort(F, axis=0)[:1]
    return F[in_thread_if_large(len(F), moocore.is_nondominated, F)]


def volume(F: Floats, exact_up_to: int = 4, directions: int = 5000) -> float:
    """The hypervolume of normalised points, as a share of the cube up to 1.1. Estimated for more objectives."""
    F = F[(F < 1.1).all(axis=1)] / 1.1
    if len(F) == 0 or F.shape[1] == 1:
        return float(1 - F.min(initial=1))
    corner = np.ones(F.shape[1])
    return float(
        moocore.hypervolume(F, ref=corner)
        if len(corner) <= exact_up_to
        else moocore.hv_approx(F, ref=corner, nsamples=directions)
    )


def scores(
    F: Floats, numbers: Floats, rivals: list[Floats], best: Floats, accuracy: float
) -> dict[str, float]:
    """`rivals` are all methods' fronts for one seed, and `best` is the joint front of all seeds.

    `numbers` tells which evaluation found each point. A problem is solved once a method has its fair share of
    the rivals' joint front, up to the accuracy.
    """
    if len(F) == 0:
        return {**{name: 0.0 if up else np.inf for name, up in HIGHER_IS_BETTER.items()}, "solved_at": np.inf}
    joint = joint_front(rivals)
    (F, first) = np.unique(F, axis=0, return_index=True)
    pure = np.sort(numbers[first][Dominators(joint).survivors(F)])
    needed = max(int(np.ceil((1 - accuracy) * len(joint) / len(rivals))), 1)
    frame = Frame.around(best, least_size=1.0)  # a single best value near 0 is no measure for the others
    F = frame.normalised(F)
    best = frame.normalised(best)
    return {
        "hypervolume": volume(F),
        "igd_plus": float(shortfalls(F, best[:: 1 + len(best) // _REFERENCE_POINTS].copy()).mean()),
        "purity": len(pure) / len(F),
        "gamma": float(gaps_between(F, best).max()),
        "delta": unevenness(gaps_between(F, best)),
        "solved_at": float(pure[needed - 1]) if len(pure) >= needed else np.inf,
    }


def ratios(values: Floats, higher_is_better: bool) -> Floats:
    """Each method's (column's) cost over the least in its row; infinite where it has failed."""
    with np.errstate(all="ignore"):
        costs = 1 / values if higher_is_better else values
        least = costs.min(axis=1, keepdims=True)
        return np.where(np.isinf(costs), np.inf, np.where(costs == least, 1.0, costs / least))


def cumulative(values: Floats) -> tuple[Floats, Floats]:
    """The finite values in order, and the share of all that are at most each."""
    steps, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return steps, np.cumsum(counts) / len(values)

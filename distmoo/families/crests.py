"""Crests and zigzags, told from the values along the axes of a cell's stencil."""

import numpy as np

from distmoo.families.quadratic import ROUNDING
from distmoo.model.arrays import Floats, Ints, Mask

_STEEPER = 1.2  # a fall that is so many times the one before it is on a crest, and on no straight slope


@np.errstate(all="ignore")  # values may be near the largest float
def crests_and_zigzags(F: Floats, rows: Ints, whole: Mask, errors: Floats) -> tuple[Mask, Mask]:
    """For each cell, whether it lies on a crest, and whether in a zigzag. `rows` has its stencil's rows of F.

    F has NaN first where a cell is not feasible. The axes of `whole` numbers may truly zigzag, and do not count.
    """
    n = len(whole)
    places = rows[:, 1 : 1 + 4 * n].reshape(len(rows), n, 2, 2)  # by axis, distance and side
    centre = F[rows[:, 0], None, None]
    rise = F[places] - centre[:, None]
    rise[(places < 0) | np.isnan(rise[..., 0])] = np.nan
    return _are_on_crests(rise, errors), _are_in_zigzags(rise[:, ~whole], errors + ROUNDING * abs(centre))


def _are_on_crests(rise: Floats, errors: Floats) -> Mask:
    """Dominated from both sides along some axis, or from one side that falls ever more steeply.

    Such a cell holds no optimum, whatever its models allow, and must join no families.
    """
    is_better = _are_falls(rise + errors)
    falls_both_ways = is_better.any(axis=2).all(axis=2).any(axis=1)
    first, second = rise[:, :, 0], rise[:, :, 1] - rise[:, :, 0] + 2 * errors
    steepens = (second <= first / _STEEPER).all(axis=-1) & (second < first * _STEEPER).any(axis=-1)
    return falls_both_ways | (is_better[:, :, 0] & steepens).any(axis=(1, 2))


def _are_in_zigzags(rise: Floats, least: Floats) -> Mask:
    """Along some axis, both neighbours are peaks of one objective, and higher than `least`."""
    neighbour, beyond = rise[:, :, 0], rise[:, :, 1]
    is_peak: Mask = (neighbour > least) & (neighbour - beyond > least)
    return np.any(is_peak.all(axis=2), axis=(1, 2))


def _are_falls(rise: Floats) -> Mask:
    return (rise <= 0).all(axis=-1) & (rise < 0).any(axis=-1)

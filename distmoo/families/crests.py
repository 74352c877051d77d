"""Cells that lie on a crest, by the values along the axes of their stencil."""

import numpy as np

from distmoo.model.arrays import Floats, Ints, Mask

_STEEPER = 1.2  # a fall that is so many times the one before it is on a crest, and on no straight slope


def are_on_crests(F: Floats, rows: Ints, n: int, errors: Floats) -> Mask:
    """Whether, along some axis, each cell is dominated from both sides, or from one that falls ever more steeply.

    Such a cell holds no optimum, whatever its models allow, and must join no families.
    """
    places = rows[:, 1 : 1 + 4 * n].reshape(len(rows), n, 2, 2)  # by axis, distance and side
    with np.errstate(all="ignore"):
        rise = np.where(places[..., None] < 0, np.nan, F[places] - F[rows[:, 0], None, None, None])
        is_better = _are_falls(rise + errors)
        near, onward = rise[:, :, 0], np.diff(rise, axis=2)[:, :, 0] + 2 * errors
        steepens = (onward <= near / _STEEPER).all(axis=-1) & (onward < near * _STEEPER).any(axis=-1)
    return (is_better.any(axis=2).all(axis=2) | (is_better[:, :, 0] & steepens).any(axis=2)).any(axis=1)


def _are_falls(rise: Floats) -> Mask:
    return (rise <= 0).all(axis=-1) & (rise < 0).any(axis=-1)

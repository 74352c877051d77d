"""What a point would add to a front. Every objective is minimised."""

import numpy as np

from distmoo.kernels import kernel
from distmoo.model.arrays import Floats

_TRADE_OFF = 0.01


def gains(F: Floats, front: Floats, corner: float, own: bool) -> Floats:
    """By how much each row could worsen in all objectives before the front covers it, or it passes the corner.

    With `own`, the rows are the front's, and each is weighed against the others.
    """
    found = np.full(len(F), np.inf)
    _lower_gains(F, front, corner, own, found)
    return found


@kernel
def _lower_gains(F: Floats, front: Floats, corner: float, own: bool, found: Floats) -> None:
    for i in range(len(F)):
        for c in range(F.shape[1]):
            found[i] = min(found[i], corner - F[i, c])
        for j in range(len(front)):
            lead = np.inf if own and i == j else -np.inf
            for c in range(F.shape[1]):
                lead = max(lead, front[j, c] - F[i, c])
                if lead >= found[i]:
                    break
            found[i] = min(found[i], lead)


def extent(F: Floats) -> Floats:
    """A front's ranges, without points that pay dearly for a tiny gain in one objective."""
    shares = (F - F.min(axis=0)) / (np.ptp(F, axis=0) + 1e-300)
    shares += _TRADE_OFF * shares.sum(axis=1, keepdims=True)
    return F[gains(shares, shares, np.inf, True) >= 0].max(axis=0) - F.min(axis=0)

"""What a point would add to a front. Every objective is minimised."""

import numpy as np

from distmoo.kernels import kernel
from distmoo.model.arrays import Floats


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

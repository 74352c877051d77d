"""What a point would add to a front. Every objective is minimised."""

import numpy as np

from distmoo.model.arrays import Floats


def gains(F: Floats, front: Floats, corner: float, own: bool) -> Floats:
    """By how much each row could worsen in all objectives before the front covers it, or it passes the corner.

    With `own`, the rows are the front's, and each is weighed against the others.
    """
    leads = np.full((len(F), len(front)), -np.inf)
    for ours, theirs in zip(F.T, front.T, strict=True):
        np.fmax(leads, theirs - ours[:, None], out=leads)
    if own:
        np.fill_diagonal(leads, np.inf)
    return np.fmin(leads.min(axis=1, initial=np.inf), (corner - F).min(axis=1))

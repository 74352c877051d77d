"""Which limits and constraints hold the front back."""

import numpy as np

from distmoo.model.outcome import Outcome

AT_LIMIT = 0.02  # of a limit's scale, or of the figure's spread if that is less


def active_shares(outcome: Outcome) -> dict[str, float]:
    """For each limit and inequality, the share of the front's points on which it is active."""
    spec = outcome.spec
    front = outcome.tables.front
    # A constraint that is active all along the front has no spread there, so a few other points must give it.
    samples = [values for _, values in outcome.details.samples or ()]
    if front is None or len(front["X"]) == 0 or not samples:
        return {}
    limits = {limit.excess: limit for limit in spec.limits}
    shares = {}
    for j, name in enumerate(spec.inequalities, spec.k):
        slack = abs(front["values"][:, j])
        scale = max(slack.max(), np.median([abs(values[j]) for values in samples]))
        if (limit := limits.get(name)) and (limit.low or limit.high):
            scale = min(scale, limit.scale)
        shares[limit.name if limit else name] = float((slack <= AT_LIMIT * scale).mean())
    return shares

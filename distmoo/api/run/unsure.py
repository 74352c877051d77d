"""Whether a column of initial points holds a limited figure or its excess. Evaluating one row again tells."""

from collections.abc import Sequence

import numpy as np

from distmoo.api.run.measured import Measured
from distmoo.model.arrays import Floats
from distmoo.model.limits import Limit
from distmoo.model.points import Points
from distmoo.runtime.evaluation.evaluator import Evaluator, Rounds

_TRIES = 3  # rows, if the first ones fail
# How far a given number may be off, as a share of the distance between the figure and its excess.
_AS_FIGURE = 0.05
_AS_EXCESS = 0.001  # any more may be the excess over another limit
_WITH_NOISE = 0.3


def resolve(
    evaluator: Evaluator, given: Measured, limits: Sequence[Limit]
) -> Rounds[tuple[Floats, Points, str]]:
    """The rows' values, NaN if they cannot be trusted; the point that was evaluated; and a sentence on it."""
    spec = evaluator.spec
    values = given.values.copy()
    numbers = [values[:, spec.figures[limit.name]].copy() for limit in limits]
    telling = np.min(
        [abs(c - limit.excess_of(c)) / limit.scale for c, limit in zip(numbers, limits, strict=True)], axis=0
    )
    for row in np.argsort(-telling, kind="stable")[:_TRIES]:
        if (point := (yield from evaluator.rounds(given.X[[row]]))).valid[0]:
            break
    else:
        names = " and ".join(limit.name for limit in limits)
        return (
            values * np.nan,
            point[:0],
            f"No row could be evaluated again to tell what {names} holds, so all are.",
        )
    verdicts = []
    for column, limit in zip(numbers, limits, strict=True):
        places = spec.figures[limit.name], spec.value_names.index(limit.excess)
        figure, excess = point.values[0, places]
        off = abs(column[row] - np.array([figure, excess])) / (abs(figure - excess) + 1e-300)
        is_figure, is_excess = off <= (_WITH_NOISE if evaluator.problem.noisy else (_AS_FIGURE, _AS_EXCESS))
        if is_figure:
            verdicts.append(f"{limit.name} holds the figure")
        elif is_excess:
            values[:, places] = np.column_stack([limit.figure_of(column), column])
            verdicts.append(f"{limit.name} holds the excess over its limit")
        else:
            neither = f"{limit.name} holds neither the figure nor its excess, so none of the rows is reused"
            return values * np.nan, point, f"One row was evaluated again: {neither}."
    return values, point, f"One row was evaluated again: {', and '.join(verdicts)}."

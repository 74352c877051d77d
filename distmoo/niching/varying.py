"""Finding the variables that have no effect, and so must part no family."""

import numpy as np

from distmoo.model.search import Search
from distmoo.niching.knowledge import Knowledge

_TRIALS = 3  # without a change, after which a variable is not tried again


class Varying:
    """It moves one variable of a point of the front. A variable counts as idle until such a move changes a value."""

    def __init__(self, known: Knowledge) -> None:
        self._known = known
        self._trials = np.where(known.spec.span > 0, 0, _TRIALS)
        self._has_effect = np.zeros(known.spec.n, bool)

    def begin(self, of_choices: bool) -> Search[None] | None:
        is_due = (self._trials < _TRIALS) & ~self._has_effect & (self._known.spec.choice == of_choices)
        if not is_due.any():
            return None
        j = int(np.where(is_due, self._trials, _TRIALS).argmin())
        self._trials[j] += 1
        return self._vary(j)

    def _vary(self, j: int) -> Search[None]:
        known = self._known
        spec = known.spec
        base = known.front[[known.rng.integers(len(known.front))]]
        X = base.X.copy()
        if spec.choice[j]:
            X[0, j] = (X[0, j] + 1 + (self._trials[j] - 1) % spec.span[j]) % (spec.span[j] + 1)
        else:  # between a third and two thirds of the range, since a period may fit it exactly
            X[0, j] = (
                spec.low[j]
                + (X[0, j] - spec.low[j] + known.rng.uniform(1, 2) * spec.span[j] / 3) % spec.span[j]
            )
            X[0, j] = spec.repair(X)[0, j]
            if X[0, j] == base.X[0, j]:
                X[0, j] = spec.low[j] if X[0, j] == spec.high[j] else spec.high[j]
        varied = yield X
        known.note(varied)
        changes = abs(varied.values - base.values)[0, : spec.judged]
        self._has_effect[j] |= not (changes <= known.gauge.tolerance).all()
        if known.survey.places.idle[j] == self._has_effect[j]:
            known.survey.places.idle[j] = not self._has_effect[j]
            known.review()

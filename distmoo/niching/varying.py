"""Finding the variables that have no effect, and so must part no family."""

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.search import Search
from distmoo.niching.knowledge import Knowledge

_TRIALS = 3  # without a change, after which a variable is not tried again
_TOWARDS_A_BOUND = (0.6, 1.0)  # of the way to the further one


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
        X[0, j] = self._another_value(X[0], j)
        varied = yield X
        known.note(varied)
        changes = abs(varied.values - base.values)[0, : spec.judged]
        self._has_effect[j] |= not (changes <= known.gauge.tolerance).all()
        if known.survey.places.idle[j] == self._has_effect[j]:
            known.survey.places.idle[j] = not self._has_effect[j]
            known.review()

    def _another_value(self, x: Floats, j: int) -> float:
        """The other values of a choice in turn. Otherwise a far one, drawn since a period may fit any fixed way."""
        spec = self._known.spec
        if spec.choice[j]:
            return (x[j] + 1 + (self._trials[j] - 1) % spec.span[j]) % (spec.span[j] + 1)
        bound = spec.high if x[j] < spec.low[j] + spec.span[j] / 2 else spec.low
        return spec.repair(x + self._known.rng.uniform(*_TOWARDS_A_BOUND) * (bound - x))[j]

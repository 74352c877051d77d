"""The tolerance on the constraints under which a second population, the scouts, evolves.

It is infinite while they advance, so that they cross infeasible ground. Once they stall it shrinks, which draws them
to the feasible set from all along their front; and then it begins again. This is known as push and pull search.
"""

from dataclasses import dataclass

import numpy as np

from distmoo.local.repair import excesses
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec

_WINDOW = 8  # generations
_STALLED = 0.02  # of the scouts' extent: the move of their medians in a window
_SHRINKING = 0.7
_KEPT_SHARE = 0.3  # of the scouts, that must be within the tolerance before it shrinks again
_LEAST = 1e-3  # of the first finite tolerance


@dataclass
class Relaxation:
    tolerances: Floats  # the present one, and the first finite one
    history: Floats  # the medians of the scouts' objectives in the latest generations

    @classmethod
    def first(cls, spec: Spec) -> "Relaxation":
        return cls(np.full(2, np.inf), np.empty((0, spec.k)))

    def applied(self, spec: Spec, points: Points) -> Points:
        """The same points, of which those within the tolerance count as feasible."""
        violation = np.maximum(_violation(spec, points) - self.tolerances[0], 0)
        return Points(points.X, points.values, np.where(points.valid, violation, np.inf), points.k)

    def update(self, spec: Spec, scouts: Points) -> None:
        scouts = scouts[scouts.valid]
        if len(scouts) == 0:
            return
        violation = _violation(spec, scouts)
        tolerance, first = self.tolerances
        self.history = np.vstack([self.history, np.median(scouts.F, axis=0)])[-_WINDOW:]
        has_waited = len(self.history) == _WINDOW
        if tolerance == np.inf:
            moves = self.history[0] - self.history[-1]
            gains = moves / np.maximum(np.ptp(scouts.F, axis=0), abs(moves) + 1e-300)
            if has_waited and gains.mean() < _STALLED and violation.any():
                self._set(violation.max(), violation.max())
        elif tolerance < _LEAST * first or not violation.any():
            self._set(np.inf, np.inf)
        elif has_waited or (violation <= tolerance).mean() > _KEPT_SHARE:
            self._set(_SHRINKING * min(tolerance, violation.max()), first)

    def _set(self, tolerance: float, first: float) -> None:
        self.tolerances = np.array([tolerance, first])
        self.history = self.history[:0]


def _violation(spec: Spec, points: Points) -> Floats:
    return excesses(spec, points) @ spec.violation_weights[spec.k :]

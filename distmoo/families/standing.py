"""Where points stand against the front of all that has been evaluated."""

import copy

import numpy as np

from distmoo.families.measures import behind_front
from distmoo.model.arrays import Floats, Mask
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.pareto.best import BestPoints
from distmoo.pareto.dominance import Dominators
from distmoo.pareto.epsilon import Epsilon
from distmoo.pareto.frame import Frame, within_trade_off

_MIXING = 0.05  # of all objectives into each; more keeps weak optima from being promising, and the ends of a front too
_POINT = 1e-3  # of the values' spread: the extent that a front of one point is given
_SLACK = 1e-4  # of the front's extent, for the error of a solved point


class Standing:
    """It judges by the front as of the last `update`."""

    def __init__(self, spec: Spec, epsilon: Epsilon | None, spread: Floats | None = None) -> None:
        self.k = spec.k
        self._best = BestPoints(spec, None)
        self._epsilon = epsilon
        self.front = Points.empty(spec)
        self._mixed_front = self.front.F
        self._frame = Frame(np.zeros(spec.k), np.ones(spec.k))
        self._spread = np.zeros(spec.k) if spread is None else spread  # of the first values
        self._rivals = self._keener_rivals = Dominators(np.empty((0, spec.k)))

    @property
    def extent(self) -> Floats:
        return self._frame.scale

    def add(self, points: Points) -> None:
        self._best.add(points)
        if not self._spread.all() and points.valid.any():
            self._spread = np.where(self._spread > 0, self._spread, np.ptp(points.F[points.valid], axis=0))

    def update(self) -> None:
        self.front = self._best.front()
        F = self.front.F
        if len(F):
            rounding = 1e-12 * abs(F).max(axis=0)
            extent = np.ptp(F, axis=0)
            self._frame = Frame(
                F.min(axis=0), np.where(extent > rounding, extent, _POINT * self._spread + 1e-100)
            )
            # One point that is barely the best in one objective can stretch the others without limit.
            proper = np.ptp(F[within_trade_off(F, 1 / _MIXING)], axis=0)
            self._frame = Frame(self._frame.origin, np.where(proper > rounding, proper, self.extent))
            worsened = F + (self._epsilon.on(F) if self._epsilon else 0.0) + _SLACK * extent + rounding
            self._rivals = Dominators(worsened)
            self._keener_rivals = Dominators(self._mixed(worsened))
            self._mixed_front = np.asfortranarray(self._frame.normalised(self._mixed(F)))

    def latest(self) -> "Standing":
        """An updated copy."""
        other = copy.copy(self)
        other.update()
        return other

    def are_nearly_optimal(self, F: Floats) -> Mask:
        return _survives(self._rivals, F)

    def are_promising(self, F: Floats) -> Mask:
        """Nearly optimal, and not merely by being level in one objective, as at a bound, and far behind in another."""
        return _survives(self._keener_rivals, self._mixed(F))

    def _mixed(self, F: Floats) -> Floats:
        return F + _MIXING * self.extent * self._frame.normalised(F).sum(axis=1, keepdims=True)

    def behind(self, F: Floats) -> Floats:
        """As `are_promising` sees it, in shares of the front's extent."""
        return behind_front(self._mixed_front, self._frame.normalised(self._mixed(F)))


def _survives(rivals: Dominators, F: Floats) -> Mask:
    mask = np.zeros(len(F), bool)
    mask[rivals.survivors(F)] = True
    return mask

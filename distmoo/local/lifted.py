"""A subproblem with the problem's constraints, as smooth functions of comparable size."""

from typing import NamedTuple

import numpy as np

from distmoo.local.subproblem import Subproblem
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec

_INSIDE = 1e-9  # of a normalised inequality, since steps end on either side of what they aim at
_COARSEST = 1e-4  # the most error that is put down to the variables' last digits, or it would excuse a jump
# A normalised slope beyond it comes from a jump to a penalty, and its square would overflow.
_STEEPEST = 1e100


class Iterate(NamedTuple):
    """A point with its normalised values and slopes. The cost comes first, and then the rows."""

    point: Points
    values: Floats
    slopes: Floats
    steepness: Floats  # of each normalised objective
    rounding: float  # of the values, by their own last digits and by those of the variables


class Lifted:
    """Minimise values[0] + price · t, where values[1:] ≤ eases · t.

    The rows are the subproblem's, the inequalities, and each equality with both signs. Steps are in the free
    variables, and 1 is the frame's length.
    """

    def __init__(self, subproblem: Subproblem, spec: Spec, start: Points, J: Floats) -> None:
        """Constraints are normalised by their slopes J at the start, or by their values if those are larger."""
        k = spec.k
        frame = subproblem.frame
        self.spec = spec
        self.length = frame.length
        self._units = frame.length * spec.scale[spec.free]
        steepness = np.hypot.reduce(_finite(J[k:, spec.free]), axis=1) * frame.length
        sizes = np.maximum(steepness, abs(start.values[0, k : spec.judged]))
        self._origin = np.append(frame.origin, np.zeros(len(sizes)))
        self._scale = np.append(frame.scale, np.where(sizes > 0, sizes, 1.0))

        each = np.eye(spec.judged)
        own = np.vstack([subproblem.full_cost, subproblem.rows])[:, :-1]
        self.weights = own.max(axis=0)  # of the objectives
        self._combinations = np.vstack([own @ each[:k], each[k:], -each[spec.first_equality :]])
        inequalities = np.full(len(spec.inequalities), -_INSIDE)
        equalities = np.zeros(2 * len(spec.equalities))
        self._limits = np.concatenate([[0], subproblem.limits, inequalities, equalities])
        self.price = subproblem.cost[-1]
        self.eases = np.append(-subproblem.rows[:, -1], np.zeros(len(inequalities) + len(equalities)))
        self.is_eased = self.eases > 0
        self.equalities = slice(len(self.eases) - len(equalities), None)  # their rows

    def values(self, point: Points) -> Floats:
        normalised = (point.values[0, : self.spec.judged] - self._origin) / self._scale
        return self._combinations @ normalised - self._limits

    def iterate(self, point: Points, J: Floats) -> Iterate:
        """J is in unit variables."""
        spec = self.spec
        slopes = _finite(J[:, spec.free] * self.length / self._scale[:, None]).clip(-_STEEPEST, _STEEPEST)
        of_values = np.spacing(abs(point.values[0, : spec.judged])) / self._scale
        of_variables = abs(slopes) @ (np.spacing(abs(point.X[0, spec.free])) / self._units)
        steepness = np.linalg.norm(slopes[: spec.k], axis=1)
        rounding = float(of_values.max() + min(of_variables.max(), _COARSEST))
        return Iterate(point, self.values(point), self._combinations @ slopes, steepness, rounding)

    def excesses(self, values: Floats) -> Floats:
        """Of each row, with the least t that keeps those which it eases."""
        return values[1:] - self.eases * self._levels(values).max()

    def missing(self, excesses: Floats) -> Floats:
        """The excesses of the rows that are broken, and of both rows of each equality."""
        missing = np.maximum(excesses, 0)
        missing[self.equalities] = excesses[self.equalities]
        return missing

    def merit(self, values: Floats, penalties: Floats) -> float:
        """The cost plus each row's penalty times its excess, for the best t: an exact penalty function."""
        levels = self._levels(values)
        excesses = np.maximum(values[1:] - levels[:, None] * self.eases, 0)
        return float(values[0] + (self.price * levels + excesses @ penalties).min())

    def _levels(self, values: Floats) -> Floats:
        """For each eased row, the t at which it is tight."""
        if not self.is_eased.any():
            return np.zeros(1)
        return values[1:][self.is_eased] / self.eases[self.is_eased]

    def room(self, point: Points) -> tuple[Floats, Floats]:
        """The steps to the lower and to the upper bounds."""
        spec = self.spec
        x = point.X[0]
        return (spec.low - x)[spec.free] / self._units, (spec.high - x)[spec.free] / self._units

    def moved(self, point: Points, step: Floats) -> Floats:
        """A step to a bound ends exactly on it."""
        spec = self.spec
        free = spec.free
        down, up = self.room(point)
        X = point.X.copy()
        X[0, free] += step * self._units
        X[0, free] = np.where(step <= down, spec.low[free], np.where(step >= up, spec.high[free], X[0, free]))
        return spec.repair(X)


def _finite(slopes: Floats) -> Floats:
    return np.where(np.isfinite(slopes), slopes, 0.0)

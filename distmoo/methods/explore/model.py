"""A quasi-Newton model of every objective and constraint around one point.

At a kink it keeps a sample from each smooth piece, as a bundle method does.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from distmoo.methods.explore.samples import Sample
from distmoo.model.arrays import Floats

PRECISION = 1e-4  # of a solved point, at the coarsest
_NEAR = 0.002  # a function's scale is the gradient that it has about this far away
_LEVEL = 1e-200  # a smaller scale is only the last digit of a value of 0, and dividing by it overflows
_FINEST = PRECISION / 30
_FINER = 2e-3  # of the distance to an objective's own optimum: the precision where that is near
_OUT_OF_STEP = 0.15  # of the slopes along a line: a larger misfit of its values shows a corner or a jump
# A smooth optimum's error is of the second order. These leave room for the error of the slopes and of the Hessian.
_SMOOTH_SLOPE = 10
_SMOOTH_CURVATURE = 5
_INFORMATIVE = 10  # steps of the differences: a shorter move shows only their error
_STABLE_COSINE = 0.02  # between a move and its misfit, below which the rank-one update would explode


@dataclass(slots=True)
class Model:
    centre: Sample
    k: int
    hessians: Floats  # never changed in place, so that copies can share them
    weights: Floats
    pieces: list[Sample] = field(default_factory=list)  # from beyond kinks
    informed: bool = False  # whether the Hessians have seen a step
    _measured: tuple[Floats, Floats, Floats] | None = None  # Hessians, `inner`, and their curvatures

    @classmethod
    def around(cls, sample: Sample, k: int) -> "Model":
        width, n = sample.slopes.shape
        model = cls(sample, k, np.zeros((width, n, n)), np.zeros(width))
        model.weights[:k] = 1 / model.scales()[:k]
        return model

    def copy(self) -> "Model":
        return Model(self.centre, self.k, self.hessians, self.weights, list(self.pieces), self.informed)

    def curvatures(self) -> Floats:
        """The root mean square of each Hessian's eigenvalues, in the variables that are not at a bound."""
        inner = self.centre.inner
        if not (self._measured and self._measured[0] is self.hessians and self._measured[1] is inner):
            curvatures = np.sqrt((self.hessians**2 @ inner) @ inner / max(inner.sum(), 1))
            self._measured = self.hessians, inner, curvatures
        return self._measured[2]

    def scales(self, move: Floats | None = None) -> Floats:
        """The length of each gradient: nearby, so that it is never 0, or over the course of a move."""
        scales = self.centre.steepness + _NEAR * self.curvatures() + self.centre.slope_noise
        if move is not None:
            scales += abs(self.hessians @ move @ move) / (math.sqrt(move @ move) + 1e-300)
        scales[scales < _LEVEL] = 1.0
        return scales

    def precision(self) -> float:
        """To which an optimum here is solved: finer where the objectives are least nearby, as in wide bounds."""
        if self.pieces or self.centre.has_border:
            return PRECISION
        reach = max((self.centre.steepness / (self.curvatures() + 1e-200))[: self.k].tolist())
        return min(max(_FINER * reach, _FINEST), PRECISION)

    def holds(self) -> bytes:
        """Which constraints, bounds and kinks hold the centre. Where that changes, a family has a corner."""
        return (self.weights[self.k :] > 0).tobytes() + self.centre.inner.tobytes() + bytes(bool(self.pieces))

    def is_in_step_with(self, other: "Model") -> bool:
        """Whether the slopes at both centres account for the change between them, as along one smooth family."""
        k = self.k
        line = other.centre.u - self.centre.u
        first = self.centre.slopes[:k] @ line
        last = other.centre.slopes[:k] @ line
        change = (other.centre.values - self.centre.values)[:k]
        misfit = abs(change - (first + last) / 2) - self.doubt(PRECISION) - other.doubt(PRECISION)
        return bool((misfit <= _OUT_OF_STEP * (abs(first) + abs(last))).all())

    def doubt(self, precision: float) -> Floats:
        """How far each objective may be above the front, if the centre is within `precision` of an optimum.

        That is of the second order, except at a kink or against a constraint.
        """
        centre = self.centre
        k = self.k
        slopes = np.sqrt(centre.slopes[:k] ** 2 @ centre.inner)
        is_smooth = not (self.pieces or self.weights[k:].any())
        first_order = precision * slopes * (_SMOOTH_SLOPE * precision if is_smooth else 1.0)
        return first_order + _SMOOTH_CURVATURE * precision**2 * self.curvatures()[:k] + 2 * centre.noise[:k]

    def transported(self, sample: Sample, u: Floats) -> tuple[Floats, Floats]:
        """The values and slopes that the piece through this sample has at u."""
        move = u - sample.u
        change = self.hessians @ move
        return sample.values + (sample.slopes + 0.5 * change) @ move, sample.slopes + change

    def expansions(self) -> tuple[Floats, Floats]:
        """The values and slopes of every piece at the centre, whose own come first."""
        centre = self.centre
        if not self.pieces:
            return centre.values[None], centre.slopes[None]
        values, slopes = zip(*(self.transported(piece, centre.u) for piece in self.pieces), strict=True)
        below = centre.values - abs(centre.values - np.array(values))  # so that none cuts off the centre
        return np.vstack([centre.values, below]), np.array([centre.slopes, *slopes])

    def predict(self, move: Floats) -> Floats:
        values, slopes = self.expansions()
        return (values + (slopes + 0.5 * (self.hessians @ move)) @ move).max(axis=0)

    def learn(self, earlier: Sample, later: Sample) -> None:
        """Update each Hessian by the symmetric rank-one formula, or by Powell's where that would be unstable."""
        move = later.u - earlier.u
        squared = move @ move
        if squared <= (_INFORMATIVE * later.step) ** 2:
            return
        change = later.slopes - earlier.slopes
        if not (earlier.has_border and later.has_border):
            change[-1] = 0.0
        hessians = self.hessians
        if not self.informed:
            sizes = np.sqrt(np.einsum("ij,ij->i", change, change) / squared)
            hessians = sizes[:, None, None] * np.eye(len(move))
            self.informed = True
        misfit = change - hessians @ move
        lengths = np.sqrt(np.einsum("ij,ij->i", misfit, misfit))
        along = misfit @ move
        updated = hessians.copy()
        for i in np.flatnonzero(lengths > earlier.slope_noise + later.slope_noise + 1e-100).tolist():
            if abs(along[i]) > _STABLE_COSINE * lengths[i] * math.sqrt(squared):
                updated[i] += misfit[i, :, None] * (misfit[i] / along[i])
            else:
                half = (misfit[i] - 0.5 * along[i] / squared * move)[:, None] * (move / squared)
                updated[i] += half + half.T
        self.hessians = updated

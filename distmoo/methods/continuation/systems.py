"""Systems of equations R(z) = 0 whose solutions form a manifold, for a batch of points at a time.

The first n entries of z are the point, in the unit cube.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from distmoo.local.differences import PLAIN
from distmoo.methods.derivatives import jacobians_at
from distmoo.model.arrays import Arrays, Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.stage.sets import Evaluate

_STEEPEST = 1e100  # a slope beyond it comes from a jump to a penalty, and its square would overflow
_LONGEST_STEP = 0.25
_SINGULAR = 1e-14  # of the largest eigenvalue of MᵀM


class Linearised(NamedTuple):
    """R(z + B·a) ≈ residual + M·a, where B is `basis` on the point's entries and the identity on the rest."""

    residual: Floats
    M: Floats  # (m, equations, unknowns)
    basis: Floats  # (m, p, n)
    unused: Mask  # unknowns that must stay 0
    freedom: Ints  # the dimension of the manifold through each point
    sensitivity: Floats  # (m, 2): ‖DF‖∞ in the user's units, and in the unit cube


class System(ABC):
    """`spacing` is how far the entries of z after the point may change within one box."""

    dimension: int
    spacing: Floats
    differences = PLAIN
    resolution = 1e-9  # the shortest step that the values' rounding lets the corrector tell

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.span = spec.span

    def position(self, Z: Floats) -> Floats:
        return self.spec.repair(self.spec.low + Z[:, : self.spec.n] * self.span)

    def unit(self, X: Floats) -> Floats:
        return (X - self.spec.low) / self.spec.scale

    @abstractmethod
    def linearise(
        self, evaluate: Evaluate, Z: Floats, points: Points, J: Floats, sliding: bool
    ) -> Linearised:
        """With `sliding`, the directions along the manifold are wanted, also from its edge inwards."""

    @abstractmethod
    def admissible(self, Z: Floats) -> Floats:
        """The nearest values that z may take."""

    @abstractmethod
    def calls_to_linearise(self, probes: int) -> int:
        """The most calls for one point, if a Jacobian takes `probes`."""

    def on_edge(self, Z: Floats) -> Mask:
        """Which points end a curve."""
        return np.zeros(len(Z), bool)

    def switches(self, Z: Floats) -> Floats:
        """Linear functions of z. The equations are smooth as long as none changes its sign."""
        return Z[:, :0]

    def correct(self, evaluate: Evaluate, Z: Floats, tolerance: float, iterations: int) -> Arrays:
        """Gauss–Newton steps of least length, until they are below `tolerance`."""
        Z = self.admissible(Z)
        solved = np.zeros(len(Z), bool)
        values = np.full((len(Z), self.spec.width), np.nan)
        sensitivity = np.zeros((len(Z), 2))
        rows = np.arange(len(Z))
        for _ in range(iterations):
            rows, points, linear = self._linearised(evaluate, Z, rows, sliding=False)
            if len(rows) == 0:
                break
            step, misfit = self._newton(linear)
            length = abs(step).max(axis=1)
            done = points.feasible & (
                ((length < tolerance) & (misfit < 1e-4)) | (abs(linear.residual).max(axis=1) < 1e-12)
            )
            solved[rows] = done
            values[rows] = points.values
            sensitivity[rows] = linear.sensitivity
            going = ~done & (length > 0)
            rows = rows[going]
            step = (step * (_LONGEST_STEP / np.maximum(length, _LONGEST_STEP))[:, None])[going]
            Z[rows] = self.admissible(Z[rows] + step)
        return {"Z": Z[solved], "values": values[solved], "sensitivity": sensitivity[solved]}

    def tangents(self, evaluate: Evaluate, Z: Floats) -> Arrays:
        """(m, dimension, len(z)): directions that span the manifold at each point."""
        tangents = np.zeros((len(Z), self.dimension, Z.shape[1]))
        rows, _, linear = self._linearised(evaluate, Z, np.arange(len(Z)), sliding=True)
        if len(rows):
            tangents[rows] = _expanded(
                _spectrum(linear)[1][:, :, : self.dimension].transpose(0, 2, 1), linear.basis
            )
        return {"tangents": tangents}

    def _linearised(
        self, evaluate: Evaluate, Z: Floats, rows: Ints, sliding: bool
    ) -> tuple[Ints, Points, Linearised]:
        points = self._evaluate(evaluate, self.position(Z[rows]), sliding)
        rows = rows[points.valid]
        points = points[points.valid]
        J = jacobians_at(evaluate, points, self.differences)
        sound = np.isfinite(J).all(axis=(1, 2))
        rows = rows[sound]
        points = points[sound]
        linear = self.linearise(evaluate, Z[rows], points, J[sound], sliding)
        smooth = (abs(linear.M) < _STEEPEST).all(axis=(1, 2))
        return rows[smooth], points[smooth], Linearised(*(part[smooth] for part in linear))

    def _evaluate(self, evaluate: Evaluate, X: Floats, again: bool) -> Points:
        return evaluate.probe(X) if again else evaluate(X)

    def _newton(self, linear: Linearised) -> tuple[Floats, Floats]:
        """The step, which leaves out the directions along the manifold, and the residual that it would leave."""
        eigenvalues, vectors = _spectrum(linear)
        across = np.arange(eigenvalues.shape[1]) >= linear.freedom[:, None]
        gradient = (linear.residual[:, None] @ linear.M) * ~linear.unused[:, None]
        damping = _SINGULAR * eigenvalues[:, -1:] + 1e-300
        a = -(
            ((gradient @ vectors) * (across / (abs(eigenvalues) + damping))[:, None])
            @ vectors.transpose(0, 2, 1)
        )
        misfit = abs(linear.residual + (a @ linear.M.transpose(0, 2, 1))[:, 0]).max(axis=1)
        return _expanded(a, linear.basis)[:, 0], misfit


def _spectrum(linear: Linearised) -> tuple[Floats, Floats]:
    """Of MᵀM, in ascending order. Unused unknowns are set apart at the top, out of the null space."""
    M = linear.M * ~linear.unused[:, None, :]
    gram = M.transpose(0, 2, 1) @ M
    diagonal = np.arange(gram.shape[1])
    gram[:, diagonal, diagonal] += linear.unused * (1 + np.trace(gram, axis1=1, axis2=2))[:, None]
    return np.linalg.eigh(gram)


def _expanded(a: Floats, basis: Floats) -> Floats:
    return np.concatenate([a[:, :, : basis.shape[1]] @ basis, a[:, :, basis.shape[1] :]], axis=2)


def sensitivities(J: Floats, span: Floats) -> Floats:
    return np.column_stack([abs(J).sum(axis=2).max(axis=1), (abs(J) @ span).max(axis=1)])


class Zeros(System):
    """H(x) = 0 for a differentiable H (Schütze 2004, Remark 6.8.1 d)."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.dimension = max(int((self.span > 0).sum()) - spec.width, 0)
        self.spacing = np.empty(0)

    def admissible(self, Z: Floats) -> Floats:
        return np.clip(Z, 0, 1)

    def calls_to_linearise(self, probes: int) -> int:
        return 1 + probes

    def _evaluate(self, evaluate: Evaluate, X: Floats, again: bool) -> Points:
        return evaluate.probe(X)  # there is no front

    def linearise(
        self, evaluate: Evaluate, Z: Floats, points: Points, J: Floats, sliding: bool
    ) -> Linearised:
        m, n = Z.shape
        lengths = np.maximum(np.linalg.norm(J * self.span, axis=2), 1e-150)
        M = J * self.span / lengths[:, :, None]
        residual = points.values / lengths
        # At a bound that the correction would cross, the point stays on the bound.
        pull = (residual[:, None] @ M)[:, 0]
        held = np.zeros((m, n), bool) if sliding else ((Z <= 0) & (pull > 0)) | ((Z >= 1) & (pull < 0))
        freedom = np.maximum(self.dimension - held.sum(axis=1), 0)
        basis = np.broadcast_to(np.eye(n), (m, n, n))
        return Linearised(residual, M, basis, held | (self.span == 0), freedom, sensitivities(J, self.span))


class RoughZeros(Zeros):
    """H(x) = 0 for an H that is only continuous: predict along every axis, and correct by compass search."""

    def __init__(self, spec: Spec, width: float) -> None:
        super().__init__(spec)
        self._axes = np.eye(spec.n)[self.span > 0]
        self._width = width
        self.dimension = len(self._axes)

    def calls_to_linearise(self, probes: int) -> int:
        return 16 * (1 + 2 * len(self._axes))

    def tangents(self, evaluate: Evaluate, Z: Floats) -> Arrays:
        return {"tangents": np.tile(self._axes, (len(Z), 1, 1))}

    def correct(self, evaluate: Evaluate, Z: Floats, tolerance: float, iterations: int) -> Arrays:
        Z = self.admissible(Z)
        moves = np.vstack([self._axes, -self._axes])
        values = evaluate.probe(self.position(Z)).values
        steps = np.full(len(Z), self._width / 2)
        scale = np.zeros(len(Z))
        for _ in range(8 * iterations):
            rows = np.flatnonzero((steps > tolerance) & ~np.isnan(values[:, 0]))
            if len(rows) == 0 or len(moves) == 0:
                break
            trials = self.admissible(Z[rows, None] + steps[rows, None, None] * moves)
            found = evaluate.probe(self.position(trials.reshape(-1, self.spec.n))).values.reshape(
                *trials.shape[:2], -1
            )
            scale[rows] = np.nan_to_num(np.linalg.norm(found - values[rows, None], axis=2)).max(axis=1)
            norms = np.nan_to_num(np.linalg.norm(found, axis=2), nan=np.inf)
            best = norms.argmin(axis=1)
            better = norms.min(axis=1) < np.linalg.norm(values[rows], axis=1)
            Z[rows[better]] = trials[better, best[better]]
            values[rows[better]] = found[better, best[better]]
            steps[rows] *= np.where(better, 1.25, 0.25)
        # A minimum of |H| is a zero if the last, tiny poll changed H by as much as is left of it.
        solved = (steps <= tolerance) & (np.linalg.norm(values, axis=1) <= 4 * scale)
        return {"Z": Z[solved], "values": values[solved], "sensitivity": np.zeros((solved.sum(), 2))}

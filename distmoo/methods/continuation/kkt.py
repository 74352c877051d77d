"""The Karush–Kuhn–Tucker equations of a multi-objective problem (Schütze 2004, (6.2.4) and (6.9.40)).

z = (y, α, t, λ). Bounds and inequalities enter as in Robinson's normal map: x is y clipped to the bounds,
and y − x is the bounds' multiplier; max(t, 0) is an inequality's multiplier, and min(t, 0) its value.

    Σ αᵢ∇fᵢ + Σ max(tᵢ, 0)∇gᵢ + Σ λᵢ∇hᵢ + (y − x) = 0,   g = min(t, 0),   h = 0,   Σ αᵢ = 1,   α ≥ 0

No Hessian is formed. Its products with vectors come from differences of Jacobians, and with many
variables each Newton step is sought in a small Krylov space.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from distmoo.local.differences import PLAIN
from distmoo.methods.continuation.systems import Linearised, System, sensitivities
from distmoo.methods.derivatives import jacobians_at
from distmoo.model.arrays import Floats, Mask
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.stage.sets import Evaluate

_DENSE = 24  # variables, up to which the whole space is used
_KRYLOV = 40
_WEIGHT_SPACING = 0.2
_INSIDE = 1e-10  # inequalities are solved this far on the safe side, so that rounding leaves them feasible


class KKT(System):
    """`scales` divide the values, so that gradients in the unit cube are about 1 long.

    `noise` is the rounding of the values so scaled.
    """

    def __init__(self, spec: Spec, scales: Floats, parameters: Mask, noise: float = 0.0) -> None:
        super().__init__(spec)
        self.differences = PLAIN.for_noise(noise)
        if self.differences.central:
            self.resolution = 300 * noise / self.differences.step
        self._scales = scales
        self._parameters = parameters & (self.span > 0)
        self._first_equality = spec.first_equality
        self.dimension = spec.k - 1 + int(self._parameters.sum())
        self.spacing = np.append(np.full(spec.k, _WEIGHT_SPACING), np.full(spec.judged - spec.k, np.inf))
        self._size = spec.n if spec.n <= _DENSE else min(spec.n, _KRYLOV + spec.judged)

    def calls_to_linearise(self, probes: int) -> int:
        return 1 + probes + self._size * (probes and probes + 1)

    def admissible(self, Z: Floats) -> Floats:
        Z = Z.copy()
        n = self.spec.n
        Z[:, :n] = np.where(self._parameters, np.clip(Z[:, :n], 0, 1), Z[:, :n])
        weights = np.maximum(Z[:, n : n + self.spec.k], 0)
        Z[:, n : n + self.spec.k] = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        return Z

    def on_edge(self, Z: Floats) -> Mask:
        return (Z[:, self.spec.n : self.spec.n + self.spec.k] <= 0).any(axis=1) & (self.dimension == 1)

    def switches(self, Z: Floats) -> Floats:
        n = self.spec.n
        y = Z[:, :n][:, (self.span > 0) & ~self._parameters]
        return np.hstack([y, 1 - y, Z[:, n + self.spec.k : n + self._first_equality]])

    def lift(self, points: Points, J: Floats) -> Floats:
        """The z of each point whose multipliers fit best."""
        from scipy.optimize import lsq_linear

        spec = self.spec
        lifted = []
        for u, values, gradients in zip(
            self.unit(points.X),
            points.values[:, : self.spec.judged] / self._scales,
            self._scaled(J),
            strict=True,
        ):
            inner = (u > 0) & (u < 1) & ~self._parameters
            is_weight = np.arange(spec.judged) < spec.k
            is_equality = np.arange(spec.judged) >= self._first_equality
            used = is_weight | is_equality | (values > -0.02)
            A = np.vstack([gradients[used][:, inner].T, 10.0 * is_weight[used], 1e-6 * np.eye(used.sum())])
            multipliers = np.where(used, 0.0, values)
            wanted = 10.0 * (np.arange(len(A)) == inner.sum())
            multipliers[used] = lsq_linear(
                A, wanted, (np.where(is_equality[used], -np.inf, 0), np.inf), "bvls"
            ).x
            pull = np.where(used, multipliers, 0) @ gradients
            lifted.append(np.append(np.where(inner | self._parameters, u, u - pull), multipliers))
        return np.array(lifted).reshape(len(points), spec.n + spec.judged)

    def _scaled(self, J: Floats) -> Floats:
        return J * self.span / self._scales[:, None]

    def linearise(
        self, evaluate: Evaluate, Z: Floats, points: Points, J: Floats, sliding: bool
    ) -> Linearised:
        (m, _) = Z.shape
        n = self.spec.n
        k = self.spec.k
        width = self.spec.judged
        y = Z[:, :n]
        multipliers = Z[:, n:].copy()
        G = self._scaled(J)
        is_inequality = (np.arange(width) >= k) & (np.arange(width) < self._first_equality)
        slack = is_inequality & (multipliers < 0)
        weights = np.where(slack, 0.0, multipliers)
        inside = ((y > 0) & (y < 1) & (self.span > 0)) | self._parameters
        optimised = ~self._parameters
        stationarity = (
            (weights[:, None] @ G)[:, 0] + np.where(self.span > 0, y - np.clip(y, 0, 1), y)
        ) * optimised
        feasibility = (
            points.values[:, : self.spec.judged] / self._scales
            - np.where(slack, multipliers, 0.0)
            + _INSIDE * is_inequality
        )
        residual = np.hstack(
            [stationarity, feasibility[:, k:], weights[:, :k].sum(axis=1, keepdims=True) - 1]
        )

        curvature = self._curvature(evaluate, points, G, weights)
        axes = [np.broadcast_to(1.0 * (np.arange(n) == j), (m, n)) for j in np.flatnonzero(self._parameters)]
        seeds = [stationarity, *G.transpose(1, 0, 2), *axes] if n > _DENSE else []
        basis, images = self._subspace(
            lambda V: (curvature(V * inside) + V * ~inside) * optimised, seeds, m, evaluate
        )
        p = basis.shape[1]
        M = np.zeros((m, n + width - k + 1, p + width))
        M[:, :n, :p] = images.transpose(0, 2, 1)
        M[:, :n, p:] = (G * optimised * ~slack[:, :, None]).transpose(0, 2, 1)
        M[:, n:-1, :p] = G[:, k:] @ (basis * inside[:, None]).transpose(0, 2, 1)
        M[:, n + np.arange(width - k), p + np.arange(k, width)] = -1.0 * slack[:, k:]
        M[:, -1, p : p + k] = 1
        at_edge = (np.arange(width) < k) & (multipliers <= 0) & (not sliding)
        unused = np.hstack([~basis.any(axis=2), at_edge])
        freedom = self.dimension - at_edge.sum(axis=1)
        return Linearised(residual, M, basis, unused, freedom, sensitivities(J[:, :k], self.span))

    def _subspace(
        self, apply: Callable[[Floats], Floats], seeds: list[Floats], m: int, evaluate: Evaluate
    ) -> tuple[Floats, Floats]:
        """Orthonormal vectors and their images: the axes, or block Arnoldi from the seeds. Spare ones are 0."""
        n = self.spec.n
        basis, images = np.zeros((2, m, self._size, n))
        noise = 1e-6 if evaluate.problem.jacobian else 1e-3
        count = 0
        pending = list(seeds) or [np.broadcast_to(axis, (m, n)) for axis in np.eye(n)]
        while pending and count < self._size:
            vector = pending.pop(0)
            before = np.linalg.norm(vector, axis=1)
            for _ in range(2 if seeds else 0):
                vector = (
                    vector
                    - ((basis[:, :count] @ vector[:, :, None]).transpose(0, 2, 1) @ basis[:, :count])[:, 0]
                )
            length = np.linalg.norm(vector, axis=1)
            if (new := length > noise * before).any():
                basis[new, count] = vector[new] / length[new, None]
                images[:, count] = apply(basis[:, count])
                pending += [images[:, count]] if seeds else []
                count += 1
        return basis[:, :count], images[:, :count]

    def _curvature(
        self, evaluate: Evaluate, points: Points, G: Floats, weights: Floats
    ) -> Callable[[Floats], Floats]:
        """v -> the Hessian of the Lagrangian times v, in the unit cube."""
        if evaluate.problem.hessian:
            H = np.einsum("mi,miab->mab", weights / self._scales, evaluate.hessians(points))
            return lambda V: np.nan_to_num((H @ (V * self.span)[:, :, None])[:, :, 0] * self.span)
        step = 1e-6 if evaluate.problem.jacobian else max(1e-4, 10 * self.differences.step)
        U = self.unit(points.X)
        factors = (weights / self._scales)[:, None]
        here = (weights[:, None] @ G)[:, 0]

        def times(V: Floats) -> Floats:
            rows = np.flatnonzero(V.any(axis=1))
            product = np.zeros_like(V)
            ahead = U[rows] + step * V[rows]
            steps = np.where(((ahead < 0) | (ahead > 1)).any(axis=1), -step, step)[:, None]
            X = self.position(U[rows] + steps * V[rows])
            near = replace(points[rows], X=X) if evaluate.problem.jacobian else evaluate.probe(X)
            product[rows] = (
                (factors[rows] @ jacobians_at(evaluate, near, self.differences))[:, 0] * self.span
                - here[rows]
            ) / steps
            return np.where(np.isfinite(product), product, 0.0)

        return times

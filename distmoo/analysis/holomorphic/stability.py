"""Whether a delay equation is stable, by counting its characteristic roots in the right half-plane."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from distmoo.analysis.holomorphic.contour import Complex
from distmoo.analysis.holomorphic.half_plane import has_zero
from distmoo.model.arrays import Floats

_RATIO = 4.0
_FAINT = 1e-3  # a resonance that disturbs the leading power less is not looked for
_RADII = _RATIO ** np.arange(-50, 51)  # for any unit of time
_ARC = np.append(np.exp(0.5j * np.pi * np.array([0, -0.93, -0.5, 0.5, 0.93])), [-1j, 1j])


@dataclass
class Characteristic:
    """The stability test of `function(z, parameters)`."""

    function: Callable[..., Any]
    radius: float | None

    def __call__(self, parameters: Floats) -> bool:
        def g(z: Complex) -> Complex:
            try:
                values = np.asarray(self.function(z, parameters), complex)
            except Exception:  # it may take only one number at a time
                values = np.empty(0, complex)
            if values.shape != z.shape:
                values = np.array([self.function(one, parameters) for one in z], complex)
            return values

        with np.errstate(all="ignore"):
            return not any(has_zero(g, radius) for radius in ([self.radius] if self.radius else _radii(g)))


@dataclass
class DelaySystem:
    """The stability test of x' = Ax + Σ Bⱼ x(t − τⱼ), where `system(parameters)` is (A, [(B₁, τ₁), ...])."""

    system: Callable[..., Any]

    def __call__(self, parameters: Floats) -> bool:
        now, delayed = self.system(parameters)
        A = np.atleast_2d(now)
        terms = [(np.atleast_2d(B), float(delay)) for B, delay in delayed]
        if any(B.shape != A.shape or delay < 0 for B, delay in terms) or A.shape != A.T.shape:
            raise ValueError("the matrices must be square and of one size, and no delay negative")
        sizes = abs(A) + sum(abs(B) for B, _ in terms)
        static = A + sum(B for B, _ in terms)
        if _is_singular(static, sizes):
            return False  # a root at 0, which rounding would put on either side
        # An unstable root is an eigenvalue of A + Σ Bⱼ exp(−τⱼz), whose factors are at most 1 in size.
        radius = 1.1 * max(abs(np.linalg.eigvals(sizes)))
        rates = np.maximum(abs(np.linalg.eigvals(static)), 1e-17 * radius)

        def g(z: Complex) -> Complex:
            """The determinant, over a stable polynomial that keeps it near 1 with any number of states."""
            Z = z[:, None, None]
            sign, size = np.linalg.slogdet(
                Z * np.eye(len(A)) - A - sum(B * np.exp(-delay * Z) for B, delay in terms)
            )
            return sign * np.exp(size - np.log(z[:, None] + rates).sum(axis=1))

        return not has_zero(g, radius, entire=True)


def _is_singular(matrix: Floats, sizes: Floats) -> bool:
    """To within the rounding of entries of these sizes, whatever the states' units (Bauer's condition number)."""
    try:
        return max(abs(np.linalg.eigvals(abs(np.linalg.inv(matrix)) @ sizes))) > 1e14
    except np.linalg.LinAlgError:
        if not np.isfinite(sizes).all():
            raise ValueError("the matrices must be finite") from None
        return True


def _radii(g: Callable[[Complex], Complex]) -> list[float]:
    """The radius from which on the leading power outweighs the rest at all points that are tried, and larger ones.

    Those are for a resonance between these points, whose poles and zeros a much larger contour would not tell apart.
    """
    logs = np.log(g((_RADII[:, None] * _ARC).ravel())).reshape(len(_RADII), -1)
    top = np.flatnonzero(np.isfinite(logs).all(axis=1)).max(initial=1)
    degree = np.rint((logs[top, 0] - logs[top - 1, 0]).real / np.log(_RATIO))
    ratios = np.exp(logs - logs[top, 0] - degree * np.log(_RADII[:, None] * _ARC / _RADII[top]))[: top + 1]
    last = np.flatnonzero(~(abs(ratios - 1) < 0.7).all(axis=1)).max(initial=0)
    if last >= top - 1:
        raise ValueError(
            "no power of z leads the characteristic function, so give a radius for the unstable roots"
        )
    faint = np.flatnonzero(~(abs(ratios - 1) < _FAINT).all(axis=1)).max(initial=0)
    furthest = min(faint + 1, last + 7)
    return [2 * _RADII[i] for i in sorted({*range(last + 1, furthest, 3 if degree <= 0 else 99), furthest})]

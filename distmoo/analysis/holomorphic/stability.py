"""Whether a delay equation is stable, by counting its characteristic roots in the right half-plane."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from distmoo.analysis.holomorphic.contour import Complex
from distmoo.analysis.holomorphic.half_plane import has_zero
from distmoo.model.arrays import Floats

_RATIO = 4.0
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
            return not has_zero(g, self.radius or _radius(g))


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
        # An unstable root is an eigenvalue of A + Σ Bⱼ exp(−τⱼz), whose factors are at most 1 in size.
        radius = 1.1 * max(abs(np.linalg.eigvals(abs(A) + sum(abs(B) for B, _ in terms)))) or 1.0

        def g(z: Complex) -> Complex:
            z = z[:, None, None]
            return np.linalg.det(
                (z * np.eye(len(A)) - A - sum(B * np.exp(-delay * z) for B, delay in terms)) / radius
            )

        return not has_zero(g, radius, entire=True)


def _radius(g: Callable[[Complex], Complex]) -> float:
    """The radius from which on the leading power outweighs the rest, at all points that are tried."""
    logs = np.log(g((_RADII[:, None] * _ARC).ravel())).reshape(len(_RADII), -1)
    top = np.flatnonzero(np.isfinite(logs).all(axis=1)).max(initial=1)
    degree = np.rint((logs[top, 0] - logs[top - 1, 0]).real / np.log(_RATIO))
    ratios = np.exp(logs - logs[top, 0] - degree * np.log(_RADII[:, None] * _ARC / _RADII[top]))[: top + 1]
    last = np.flatnonzero(~(abs(ratios - 1) < 0.7).all(axis=1)).max(initial=0)
    if last >= top - 1:
        raise ValueError(
            "no power of z leads the characteristic function, so give a radius for the unstable roots"
        )
    return 2 * _RADII[last + 1]

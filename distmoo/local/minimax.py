"""The quadratic programme of one minimax step, for a model with a Hessian of each function."""

import math

import numpy as np

from distmoo.local.quadratic import least_distance
from distmoo.model.arrays import Floats

_STIFFNESS = 0.01  # the programme needs some curvature in t; this much changes the step by a percent at most


def minimax_step(factor: Floats, rows: Floats, offsets: Floats, goals: int) -> tuple[Floats, Floats] | None:
    """The d that minimises t + ½ dᵀHd, and the rows' multipliers; None if the constraints contradict each other.

    The first `goals` entries of `offsets + rows @ d` are at most t, and the others at most 0.
    `factor @ factor.T` is the inverse of H.
    """
    whitened = rows @ factor
    squares = np.einsum("ij,ij->i", whitened, whitened)
    highest = offsets[:goals].max()
    curvature = _STIFFNESS / max(squares[:goals].max(), 1e-30)
    root = math.sqrt(curvature)

    # With z = √c·factor⁻¹d and τ = 1 + ct, the objective is the length of (z, τ). Each column is a constraint on those.
    n = len(factor)
    columns = np.zeros((n + 2, len(rows)))
    columns[:n] = whitened.T * -root
    columns[n, :goals] = 1.0
    columns[n + 1] = offsets * curvature
    columns[n + 1, :goals] += 1 - highest * curvature
    if (solution := least_distance(columns)) is None:
        return None
    z, multipliers = solution
    total = multipliers[:goals].sum()
    return (factor @ z[:n] / root, multipliers / total) if total else None


def convex_spectrum(hessian: Floats, normals: Floats, floor: float) -> tuple[Floats, Floats]:
    """The curvatures and axes of a convex stand-in for this Hessian, which gives the same step where it can.

    On a concave front or against a bound, a Lagrangian may curve downwards along the `normals` of the active rows.
    Those rows fix the step in these directions, so curvature can be added there at no harm.
    """
    _, sizes, basis = np.linalg.svd(normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300))
    rank = int((sizes > 1e-3).sum())
    fixed = basis[:rank]
    curvatures, axes = np.linalg.eigh(basis[rank:] @ hessian @ basis[rank:].T)
    curvatures = np.maximum(abs(curvatures), floor)
    free = axes.T @ basis[rank:]
    coupling = fixed @ hessian @ free.T
    needed = (coupling / curvatures) @ coupling.T
    surplus, axes = np.linalg.eigh(fixed @ hessian @ fixed.T - needed)
    block = needed + (axes * np.maximum(abs(surplus), 0.02 * needed.trace())) @ axes.T
    cross = fixed.T @ coupling @ free
    return np.linalg.eigh((free.T * curvatures) @ free + cross + cross.T + fixed.T @ block @ fixed)

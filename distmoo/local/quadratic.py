"""Convex quadratic programmes, solved as least-distance problems (Lawson and Hanson 1974, §23)."""

import numpy as np

from distmoo.model.arrays import Floats

_CONTRADICTION = 1e-6  # a smaller residual puts the nearest point a million lengths away, which is rounding
# Of an elastic price: the curvature that the programme needs, and the most that it undercharges.
_STIFFNESS = 0.1


def least_distance(columns: Floats) -> tuple[Floats, Floats] | None:
    """The shortest z with a · z ≥ b for each column (a, b), and their multipliers; None if there is no such z.

    It is most accurate where z is about 1 long.
    """
    from scipy.optimize import nnls

    lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns)) + 1e-300
    target = np.zeros(len(columns))
    target[-1] = 1.0
    try:
        shares, residual = nnls(columns / lengths, target, maxiter=10 * columns.shape[1])
    except (RuntimeError, ValueError):  # it cycles, or the numbers have overflowed
        return None
    if residual < _CONTRADICTION:
        return None
    multipliers = shares / (lengths * residual**2)
    return columns[:-1] @ multipliers, multipliers


def quadratic_step(
    factor: Floats, gradient: Floats, rows: Floats, offsets: Floats
) -> tuple[Floats, Floats] | None:
    """The d that minimises gradient · d + ½ dᵀHd where offsets + rows @ d ≤ 0, and the rows' multipliers.

    `factor @ factor.T` is the inverse of H. None if the rows contradict each other.
    """
    # With z = factor⁻¹d + pull, the objective is half the squared length of z.
    pull = gradient @ factor
    normals = rows @ factor
    needed = offsets - normals @ pull
    lengths = np.linalg.norm(normals, axis=1)
    unit = (needed[lengths > 0] / lengths[lengths > 0]).max(initial=0) or 1.0
    if (solution := least_distance(np.vstack([-normals.T, needed / unit]))) is None:
        return None
    z, multipliers = solution
    return factor @ (unit * z - pull), unit * multipliers


def elastic_step(
    factor: Floats, gradient: Floats, rows: Floats, offsets: Floats, missing: Floats, price: float
) -> tuple[Floats, Floats] | None:
    """`quadratic_step` where the rows may leave a share s of what is `missing` to them, for about `price` · s."""
    n = len(factor)
    widened = np.pad(factor, (0, 1))
    widened[n, n] = 1 / np.sqrt(_STIFFNESS * price)
    share = np.eye(1, n + 1, n)
    rows = np.vstack([np.column_stack([rows, -missing]), -share, share])
    solution = quadratic_step(
        widened, np.append(gradient, (1 - _STIFFNESS) * price), rows, np.append(offsets, [0, -1])
    )
    return solution and (solution[0][:n], solution[1][:-2])

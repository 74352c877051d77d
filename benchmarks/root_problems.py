"""The systems of Schütze's thesis, §3.3, each with its Jacobian."""

import numba
import numpy as np

CLUSTERS = np.concatenate([centre + np.arange(-9, 11) / 1000 for centre in (0.1, 0.9)])


@numba.njit
def _product(t: float) -> tuple[float, float]:
    value, slope = 1.0, 0.0
    for root in CLUSTERS:
        value, slope = value * (t - root), slope * (t - root) + value
    return value, slope


@numba.njit
def clustered(x: np.ndarray) -> np.ndarray:
    g = (x - np.arange(1, len(x) + 1)) ** 2
    g[0], g[1] = np.sin(4 * x[1]) * _product(x[0])[0], np.sin(4 * x[0]) * _product(x[1])[0]
    return g


@numba.njit
def clustered_jacobian(x: np.ndarray) -> np.ndarray:
    J = np.diag(2 * (x - np.arange(1, len(x) + 1)))
    for i in range(2):
        value, slope = _product(x[i])
        J[i, i], J[i, 1 - i] = np.sin(4 * x[1 - i]) * slope, 4 * np.cos(4 * x[1 - i]) * value
    return J


def clustered_bounds(n: int) -> list[tuple[float, float]]:
    """The added variables' double root xᵢ = i lies off the centre of [i − 2.3, i + 3.7]."""
    return [(-3, 3)] * 2 + [(i - 2.3, i + 3.7) for i in range(3, n + 1)]


@numba.njit
def speciation(x: np.ndarray) -> np.ndarray:
    return -x.sum() + 100 * x + x**2 - x**3


@numba.njit
def speciation_jacobian(x: np.ndarray) -> np.ndarray:
    return np.diag(100 + 2 * x - 3 * x**2) - 1


@numba.njit
def trigonometric(x: np.ndarray) -> np.ndarray:
    return len(x) - np.cos(x).sum() + np.arange(1, len(x) + 1) * (1 - np.cos(x)) - np.sin(x)


@numba.njit
def trigonometric_jacobian(x: np.ndarray) -> np.ndarray:
    return np.diag(np.arange(1, len(x) + 1) * np.sin(x) - np.cos(x)) + np.sin(x)

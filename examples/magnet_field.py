"""The field of a cylindrical magnet of 1 T, 10 mm across and 10 mm high (Derby and Olbert 2010)."""

import numba
import numpy as np

RADIUS, HEIGHT = 0.005, 0.01
_MIDPOINTS = (np.arange(48) + 0.5) * np.pi / 96
COS2, SIN2 = np.cos(_MIDPOINTS) ** 2, np.sin(_MIDPOINTS) ** 2


@numba.njit
def elliptic(kc2: float, p: float, b: float) -> float:
    """Bulirsch's cel(kc, p, 1, b). The integrand is periodic, so off the magnet's wall midpoints are exact enough."""
    total = 0.0
    for i in range(len(COS2)):
        total += (COS2[i] + b * SIN2[i]) / ((COS2[i] + p * SIN2[i]) * np.sqrt(COS2[i] + kc2 * SIN2[i]))
    return total * np.pi / 2 / len(COS2)


def axis_of(pose: np.ndarray) -> np.ndarray:
    """A pose is a centre in metres, then a turn about x and one about y, in degrees."""
    alpha, beta = np.radians(pose[3:])
    return np.array([np.cos(alpha) * np.sin(beta), -np.sin(alpha), np.cos(alpha) * np.cos(beta)])


@numba.vectorize
def components(rho: float, height: float) -> complex:
    """The radial field, plus i times the axial one."""
    gamma, B = (RADIUS - rho) / (RADIUS + rho), 0j
    for sign in (1, -1):
        z = height + sign * HEIGHT / 2
        far = np.hypot(z, RADIUS + rho)
        kc2 = (z * z + (RADIUS - rho) ** 2) / far**2
        axial = z / (RADIUS + rho) * elliptic(kc2, gamma**2, gamma)
        B += sign * RADIUS / far * complex(elliptic(kc2, 1.0, -1.0), axial)
    return B / np.pi


def field(pose: np.ndarray, sensors: np.ndarray) -> np.ndarray:
    axis, offsets = axis_of(pose), sensors - pose[:3]
    heights = offsets @ axis
    outward = offsets - heights[:, None] * axis
    rho = np.maximum(np.linalg.norm(outward, axis=1), 1e-12)
    B = components(rho, heights)
    return B.imag[:, None] * axis + (B.real / rho)[:, None] * outward

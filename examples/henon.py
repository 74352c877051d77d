"""Cover the attractor of the Hénon map."""

import sys

import numba
import numpy as np

import distmoo as dm


@numba.njit
def henon(x: np.ndarray) -> tuple[float, float]:
    return 1 - 1.4 * x[0] ** 2 + x[1], 0.3 * x[0]


result = dm.attractor(henon, {"x": (-1.5, 1.5), "y": (-0.45, 0.45)}, depth=20)
print(result)
result.plot(sys.argv[1] if len(sys.argv) > 1 else "henon.png")

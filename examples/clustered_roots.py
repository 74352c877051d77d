"""Find 1,649 roots, of which 1,600 lie in four tiny clusters."""

import sys

import numba
import numpy as np
from matplotlib.figure import Figure

import distmoo as dm

CLUSTERS = np.concatenate([centre + np.arange(-9, 11) / 1000 for centre in (0.1, 0.9)])


@numba.njit
def g(x: np.ndarray) -> tuple[float, float]:
    return np.sin(4 * x[1]) * np.prod(x[0] - CLUSTERS), np.sin(4 * x[0]) * np.prod(x[1] - CLUSTERS)


found = dm.find_roots(g, [(-3, 3)] * 2)
print(found)
figure = Figure((10, 5), layout="constrained")
for axes, view, title in zip(
    figure.subplots(1, 2), [(-3, 3), (0.088, 0.113)], ["All roots", "One cluster"], strict=True
):
    axes.plot(*found.X.T, ".")
    axes.set(xlim=view, ylim=view, title=title)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "clustered_roots.png")

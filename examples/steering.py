"""Steer from one point in three directions of objective space, and then along the front."""

import sys

import numpy as np
from matplotlib.figure import Figure

import distmoo as dm

problem = dm.Problem(lambda x: (((x - 1) ** 2).sum(), ((x + 1) ** 2).sum()), [(-5, 5)] * 10)
start = [np.linspace(-2, 2, 10)]

figure = Figure(layout="constrained")
axes = figure.subplots(subplot_kw={"xlabel": "f1", "ylabel": "f2", "title": "Directed Search"})
for direction, spacing in [((-1, -1), 1.5), ((-1, -0.2), None), ((-0.2, -1), None)]:
    result = dm.minimize(problem, dm.DS(direction, spacing=spacing, angle=2), initial=start)
    axes.plot(*result.paths.F.T, "o", markersize=4, label=f"{direction}, {result.n_evaluations} evaluations")
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "steering.png")

"""Walk from one objective vector to another, around Tanaka's constraint."""

import sys

import numpy as np
from matplotlib.figure import Figure

import distmoo as dm


def wavy(x: np.ndarray) -> np.ndarray:
    return 1 + 0.1 * np.cos(16 * np.arctan2(x[0], x[1])) - x[0] ** 2 - x[1] ** 2


def jacobian(x: np.ndarray) -> list:
    turn = -1.6 * np.sin(16 * np.arctan2(x[0], x[1])) / (x @ x)
    return [[1, 0], [0, 1], [turn * x[1] - 2 * x[0], -turn * x[0] - 2 * x[1]]]


problem = dm.Problem(lambda x: (*x, wavy(x)), [(0, np.pi)] * 2, constraints=1, jacobian=jacobian)
figure = Figure(layout="constrained")
axes = figure.subplots(
    subplot_kw={"xlabel": "f1", "ylabel": "f2", "aspect": "equal", "title": "Grey is infeasible"}
)
grid = np.mgrid[0:1.25:300j, 0:1.25:300j]
axes.contourf(*grid, wavy(grid), [0, 2], colors="#dddddd")
for predictor in ("projection", "away"):
    result = dm.minimize(problem, dm.Control((1.1, 0.1), predictor=predictor), initial=[[0.1, 1.1]])
    print(label := f"{predictor}: {result.paths.status[-1]} in {result.n_evaluations} evaluations")
    axes.plot(*result.paths.F.T, ".-", label=label)
axes.legend(loc="lower left")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "constrained_walk.png")

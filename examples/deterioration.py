"""Some variables drift and cannot be set. The others bring the objectives back, as far as they can."""

import sys

import numpy as np
from matplotlib.figure import Figure

import distmoo as dm

spheres = dm.Problem(lambda x: (((x - 1) ** 2).sum(), ((x + 1) ** 2).sum()), [(-5, 5)] * 15)
product = dm.Problem(lambda x: (x[0], x[1], x[0] * x[1]), [(0, 10)] * 2, 3)
CASES = {
    "Two spheres": (spheres, np.full(15, 0.3), [-0.3] * 3),
    "Avigad's": (product, np.array([1.0, 3.0]), [1.2]),
}

figure = Figure((10, 4.5), layout="constrained")
for axes, (title, (problem, x, drift)) in zip(figure.subplots(1, 2), CASES.items(), strict=True):
    target, left_alone = problem.objective(x), x.copy()
    control, errors = dm.Control(target, fixed=[f"x{j}" for j in range(len(drift))]), []
    for period in range(1, 6):
        x[: len(drift)] += drift
        left_alone[: len(drift)] += drift
        end = dm.minimize(problem, control, initial=[x]).paths.ends
        x = end.X[0].copy()
        errors.append([np.linalg.norm(np.subtract(problem.objective(y), target)) for y in (left_alone, x)])
        print(f"{title}, period {period}: {end.status[0]}, {errors[-1][1]:.3g} from the target")
    axes.plot(range(1, 6), errors, "o-", label=["left alone", "controlled"])
    axes.set(title=title, xlabel="period", ylabel="distance from the target")
    axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "deterioration.png")

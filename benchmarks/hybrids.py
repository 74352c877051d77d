"""Tables 5.1 to 5.4 of the thesis on pattern search and its hybrids, on its six problems and on shifted ones."""

import numpy as np

import distmoo as dm
from distmoo.indicators import error_ratio, spacing

METHODS = {
    "DE-PS": dm.DEPS(),
    "PSO-PS": dm.PSOPS(),
    "PS(adaptive)": dm.DMS.paper(start="centre", cache=True, step_per_direction=True, expand=1),
    "PS": dm.DMS.paper(start="centre", cache=True),
    "DE": dm.MODE(),
}
PLAIN = [dm.problems.get(name) for name in ("zdt1", "zdt2", "zdt3", "zdt6", "uf1", "uf2")]


def tables(problems: list[dm.Problem], budget: int) -> None:
    runs = [(problem, seed) for problem in problems for seed in range(3)]
    fronts = {
        name: [dm.minimize(p, method, budget, seed=s, progress=False).F for p, s in runs]
        for name, method in METHODS.items()
    }
    print(f"{'':13}{'δ':>8}{'μ':>8}{'σ':>8}{'σ*':>8}   share dominated by {', '.join(METHODS)}")
    for name, own in fronts.items():
        dominated = [np.mean(list(map(error_ratio, own, other))) for other in fronts.values()]
        figures = (*np.mean(list(map(spacing, own)), axis=0), *dominated)
        print(f"{name:13}" + "".join(f"{figure:8.3f}" for figure in figures))


if __name__ == "__main__":
    for kind, problems in (
        ("plain", PLAIN),
        ("shifted", [dm.problems.shifted(problem, 1) for problem in PLAIN]),
    ):
        for budget in (2000, 30_000):
            print(f"\n{kind}, {budget} evaluations")
            tables(problems, budget)

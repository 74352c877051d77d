"""The default against pymoo's NSGA-II and NSGA-III, and against our own methods.

python benchmarks/default_quality.py [rivals] [ours] [--tuning]

Every solver is scored on all the feasible points that it has evaluated. Figures are medians of three seeds.
"""

import sys
from functools import cache

import numpy as np
from default_problems import TEST, TUNING
from default_scores import SEEDS, better_rival, problem_of, volume
from timing import report

import distmoo as dm

BUDGETS = 3000, 20_000
OURS = dm.NSGA2(), dm.NSGA3(), dm.MOEAD(), dm.DMS()


@cache
def volumes(name: str, method: object, budget: int) -> np.ndarray:
    """Of the whole front, and for the default of `subset(100)`."""
    rows = []
    for seed in SEEDS:
        result = dm.minimize(problem_of(name), method, budget, seed=seed, progress=False)
        parts = result, result.subset(100) if method is None else result
        rows.append([0 if result.status == "infeasible" else volume(name, part.F) for part in parts])
    return np.median(rows, axis=0)


def ratio(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """1 where neither has any volume."""
    return (ours + 1e-9) / (theirs + 1e-9)


def rivals(names: list[str]) -> None:
    print("Hypervolume over the better rival's, and that of subset(100) over the better population's")
    rows = []
    for name in names:
        rows.append(ratio(volumes(name, None, BUDGETS[-1]), better_rival(name)))
        print(f"{name:22}", *(f"{min(value, 999):8.3f}" for value in rows[-1]), flush=True)
    whole, subset = np.transpose(rows)
    report("share with 0.97 of the better rival's", (whole >= 0.97).mean(), at_least=0.9)
    report("least ratio", whole.min(), at_least=0.9, note=names[whole.argmin()])
    report("share ahead", (whole > 1).mean(), at_least=0.5, note=f"median ratio {np.median(whole):.3f}")
    report("least ratio of the subset", subset.min(), at_least=0.97, note=names[subset.argmin()])


def ours(names: list[str]) -> None:
    print(f"Hypervolume over that of the best of our others at {BUDGETS}, and its own growth between them")
    rows = []
    for name in names:
        default = np.array([volumes(name, None, budget)[0] for budget in BUDGETS])
        best = np.array([max(volumes(name, method, budget)[0] for method in OURS) for budget in BUDGETS])
        rows.append([*ratio(default, best), ratio(default[1], default[0])])
        print(f"{name:22}", *(f"{min(value, 999):8.3f}" for value in rows[-1]), flush=True)
    table = np.array(rows)
    report("share within 3% of the best", (table[:, :2] >= 0.97).mean(), at_least=0.85)
    report("least growth with the budget", table[:, 2].min(), at_least=0.99)


if __name__ == "__main__":
    for part in [word for word in sys.argv[1:] if word != "--tuning"] or ["rivals", "ours"]:
        globals()[part](list(TUNING if "--tuning" in sys.argv else TEST))

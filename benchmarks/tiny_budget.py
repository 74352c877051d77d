"""The default against Optuna's Gaussian process at 30, 60 and 100 evaluations. The rival needs torch.

python benchmarks/tiny_budget.py [the rival's seeds]

Each seed of the rival takes some 45 minutes, and is cached. Ours has three.
"""

import sys
import time
from functools import partial

import numpy as np
from default_problems import SMALL
from default_scores import SEEDS, problem_of, volume
from rival_cache import cached
from small_budget_rivals import Recorded, with_optuna
from timing import report

import distmoo as dm

BUDGETS = 30, 60, 100
RIVALS_SEEDS = range(int(sys.argv[1])) if sys.argv[1:] else SEEDS


def with_gp(name: str, seed: int) -> np.ndarray:
    """Its hypervolume at each budget, and its CPU seconds for the last."""
    recorded = Recorded(problem_of(name), BUDGETS[-1])
    began = time.process_time()
    with_optuna("GPSampler", recorded, seed)
    seconds = time.process_time() - began
    volumes = []
    for recorded.budget in BUDGETS:
        volumes.append(volume(name, recorded.feasible()))
    return np.array([*volumes, seconds])


def with_default(name: str, seed: int) -> np.ndarray:
    volumes = []
    for budget in BUDGETS:
        began = time.process_time()
        result = dm.minimize(problem_of(name), budget=budget, seed=seed, progress=False)
        seconds = time.process_time() - began
        volumes.append(volume(name, result.F if result.status != "infeasible" else result.F[:0]))
    return np.array([*volumes, seconds])


def compare(name: str) -> np.ndarray:
    theirs = np.median([cached(f"gp-{name}-{s}", partial(with_gp, name, s)) for s in RIVALS_SEEDS], axis=0)
    ours = np.median([with_default(name, s) for s in SEEDS], axis=0)
    print(f"{name:18}", *(f"{a:7.3f} {b:7.3f} |" for a, b in zip(ours, theirs, strict=True)), flush=True)
    return (ours + 1e-12) / (theirs + 1e-12)


if __name__ == "__main__":
    print(f"Ours and the rival's hypervolume at {BUDGETS} evaluations, and CPU seconds")
    compare("four-bar-truss")
    ratios = np.array([compare(name) for name in SMALL])
    for budget, column in zip(BUDGETS, ratios.T, strict=False):
        report(f"problems of 12 on which ours is as good at {budget}", (column >= 1).sum(), at_least=7)
    report("CPU time against the rival's, median", np.median(ratios[:, -1]), at_most=0.1)

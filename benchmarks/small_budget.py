"""The default method against NOMAD, pymoo and Optuna at 100 evaluations for each variable; and its own cost."""

import os
import subprocess
import sys
import time
from functools import partial

import moocore
import numpy as np
from rival_cache import cached
from small_budget_problems import ASIDE, TUNING
from small_budget_rivals import RIVALS, front_of
from timing import report

import distmoo as dm

SEEDS = range(3)


def long_run(problem: dm.Problem) -> np.ndarray:
    methods = dm.NSGA2(200), dm.MOEAD(200), dm.MODE(200)
    return moocore.filter_dominated(
        np.vstack([dm.minimize(problem, m, 60_000, progress=False).F for m in methods])
    )


def shortfalls(name: str, problem: dm.Problem, fronts: list[np.ndarray]) -> float:
    """The median share of the long run's hypervolume that is missing, up to 10% beyond its nadir."""
    best = cached(f"long-{name}", partial(long_run, problem))
    corner = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    whole = cached(f"volume-{name}", lambda: np.array(moocore.hypervolume(best, ref=corner)))
    return max(
        1 - np.median([moocore.hypervolume(F, ref=corner) if len(F) else 0 for F in fronts]) / whole, 1e-4
    )


def rivals(name: str, problem: dm.Problem) -> list[float]:
    budget = 100 * len(problem.bounds)
    return [
        shortfalls(
            name,
            problem,
            [cached(f"small-{r}-{name}-{s}", partial(front_of, r, problem, budget, s)) for s in SEEDS],
        )
        for r in RIVALS
    ]


def quality() -> None:
    table = {}
    print(f"{'shortfall':34} default", *(f"{rival:>7}" for rival in RIVALS))
    for name, make in (TUNING | ASIDE).items():
        problem = make()
        ours = [
            dm.minimize(problem, budget=100 * len(problem.bounds), seed=s, progress=False).F for s in SEEDS
        ]
        table[name] = [shortfalls(name, problem, ours), *rivals(name, problem)]
        print(f"{name:34}", *(f"{value:7.4f}" for value in table[name]), flush=True)
    for part, names in (("all", table), ("kept aside", ASIDE)):
        rows = np.array([table[name] for name in names])
        report(
            f"{part}: share at least as good as every rival",
            (rows[:, :1] <= rows).all(axis=1).mean(),
            at_least=0.75,
        )
        for rival, ratio in zip(RIVALS, np.exp(np.log(rows[:, :1] / rows[:, 1:]).mean(axis=0)), strict=True):
            report(f"{part}: shortfall against {rival}'s", ratio, at_most=0.6)


def cost() -> None:
    for name in ("zdt1-5", "dtlz2-4", "sphere-rosenbrock-8"):
        for budget in (500, 5000):
            began = time.perf_counter()
            result = dm.minimize(TUNING[name](), dm.DMS(model=True), budget, progress=False)
            each = 1e3 * (time.perf_counter() - began) / result.n_evaluations
            report(f"ms for each of {budget} evaluations, {name}", each, at_most=20)


def contention() -> None:
    """The model step's CPU time while other processes keep every core busy, against that alone."""

    def cpu_seconds() -> float:
        began = time.process_time()
        dm.minimize(dm.problems.get("dtlz2"), budget=300, progress=False)
        return time.process_time() - began

    alone = min(cpu_seconds() for _ in range(2))
    others = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(os.cpu_count())]
    try:
        beside = cpu_seconds()
    finally:
        for other in others:
            other.kill()
            other.wait()
    report(
        "CPU time on a busy machine, against that alone",
        beside / alone,
        at_most=1.3,
        note=f"{alone:.1f} s alone",
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["quality", "cost", "contention"]:
        globals()[part]()

"""How well rechecks tell a changed model from an unchanged one, and what a coarse run is worth to a finer model.

python benchmarks/rechecks.py [changed] [unchanged] [coarse] [parallel]
"""

import itertools
import logging
import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import engineering_problems as engineering
import moocore
import numpy as np
from small_budget_problems import ASIDE

import distmoo as dm

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from changed_models import KINDS, true_values

BUDGET = 600
SEEDS = range(3)
METHODS = {"default": None, "dms": dm.DMS(), "nsga2": dm.NSGA2(8), "grid": dm.CellMapping(6)}


def solve(*job: Any, **options: Any) -> dm.Result:
    return dm.minimize(*job, progress=False, **options)


def changed() -> None:
    """A factor of 1.015 moves every value of the front by 1% of its extent, or more."""
    outcomes = Counter[str]()
    for (make, change), method in itertools.product(KINDS, METHODS.values()):
        with tempfile.TemporaryDirectory() as name:
            run = Path(name, "run")
            solve(
                make(Path(name)), method, 36, run_dir=run, callback=lambda result: result.n_evaluations >= 16
            )
            problem = make(Path(name), **{change: 1.015})
            for options in ({"initial": run}, {"run_dir": run}):
                try:
                    result = solve(problem, method, 50, **options)
                except dm.InputError:
                    outcomes["refused"] += 1
                    continue
                is_new = np.allclose(result.F, true_values(result.X, 1.015), rtol=1e-9)
                outcomes["only new values" if is_new else f"OLD VALUES ({change}, {result.status})"] += 1
    print("Changed models:", dict(outcomes))


def distances(rng: np.random.Generator, spread: float = 0.0, **options: Any) -> dm.Problem:
    """In drawn units, with 1 to 3 objectives, a limit, and noise of this share of each value's unit."""
    n, k = rng.integers(2, 6), int(rng.integers(1, 4))
    centres = rng.uniform(-1, 1, (k + 1, n))
    units = 10 ** rng.uniform(-4, 6, k + 1)
    offsets = rng.uniform(0, 5, k + 1) * (rng.random(k + 1) < 0.5)

    def objective(x: np.ndarray) -> np.ndarray:
        return (((x - centres) ** 2).sum(axis=1) + offsets + rng.normal(0, spread, k + 1)) * units

    return dm.Problem(
        objective, [(-2, 2)] * n, k, limits={"g": (None, (n + offsets[k]) * units[k])}, **options
    )


def unchanged() -> None:
    refusals = dict.fromkeys(("three digits in a table", "jitter of 1e-9", "declared noise"), 0)
    for seed in range(200):
        rng = np.random.default_rng(seed)
        method = (dm.DMS(), dm.NSGA2(12))[seed % 2]
        problem = distances(rng)
        table = solve(problem, method, 150).to_arrow().to_pandas()
        rounded = (
            list(table) if seed % 4 < 2 else list(table)[len(problem.bounds) :]
        )  # the variables too, or not
        table[rounded] = table[rounded].map(lambda number: float(f"{number:.3g}"))
        refusals["three digits in a table"] += "starts only" in str(solve(problem, method, 5, initial=table))
        noisy = distances(rng, 10 ** rng.uniform(-3, 0), noisy=True, replicates=int(rng.integers(1, 4)))
        for kind, problem in (("jitter of 1e-9", distances(rng, 1e-9)), ("declared noise", noisy)):
            with tempfile.TemporaryDirectory() as run:
                solve(problem, method, 150, run_dir=run)
                try:
                    solve(problem, method, 155, run_dir=run)
                    refusals[kind] += "starts only" in str(solve(problem, method, 5, initial=run))
                except dm.InputError:
                    refusals[kind] += 1
    print("Unchanged models refused, of 200:", refusals)


def coarser(fine: dm.Problem) -> dm.Problem:
    """Its optima lie 1% of the ranges away, and its values are off by up to 5% of their spread in the box."""
    low, high = np.transpose(fine.bounds)
    rng = np.random.default_rng(0)
    shift = 0.01 * (high - low) * rng.choice([-1, 1], len(low))
    wave = rng.normal(size=len(low)) / (high - low)
    quartiles = np.percentile(fine.objective(rng.uniform(low, high, (200, len(low)))), [25, 75], axis=0)

    def objective(X: np.ndarray) -> np.ndarray:
        error = 0.05 * np.outer(np.cos(X @ wave), quartiles[1] - quartiles[0])
        return fine.objective(np.clip(X + shift, low, high)) + error

    return dm.Problem(objective, fine.bounds, fine.spec.k, len(fine.spec.constraints), vectorized=True)


def in_python(problem: dm.Problem) -> dm.Problem:
    """Vectorised. The calls of a compiled objective would not be listed."""
    if problem.vectorized:
        return problem
    return dm.Problem(
        lambda X: np.array([*map(problem.objective, X)]), problem.bounds, problem.spec.k, vectorized=True
    )


def calls_to_reach(result: dm.Result, volume: Callable[[np.ndarray], float], goal: float) -> float:
    """Rechecks included; twice the budget if it never does."""
    calls = result.evaluations
    is_good = np.isfinite(calls.F).all(axis=1) & (calls.G <= 0).all(axis=1)
    reached = (count for count in range(5, BUDGET + 1, 5) if volume(calls.F[:count][is_good[:count]]) >= goal)
    return next(reached, 2 * BUDGET) + result.n_repeated


def coarse() -> None:
    """The fine hypervolume is the median that fresh starts have at the end of the budget."""
    designs = ("four_bar_truss", "crashworthiness", "i_beam")
    groups = {
        "Test suites": {name: ASIDE[name] for name in list(ASIDE)[:6]},
        "Easy designs": {name: getattr(engineering, name) for name in designs},
    }
    for group, problems in groups.items():
        shares = [share_of_calls(name, in_python(make())) for name, make in problems.items()]
        print(f"{group}, the median share of a fresh start's calls: {np.median(shares):.2f}", flush=True)


def share_of_calls(name: str, fine: dm.Problem) -> float:
    fresh = [solve(fine, None, BUDGET, seed=seed) for seed in SEEDS]
    best = np.vstack([result.F for result in fresh])
    best = best[moocore.is_nondominated(best)]
    volume = moocore.Hypervolume(best.max(axis=0) + 0.1 * np.ptp(best, axis=0))
    goal = 0.99 * np.median([volume(result.F) for result in fresh])

    def has_arrived(result: dm.Result) -> bool:
        return len(result) > 0 and volume(result.F) >= goal

    firsts = [solve(coarser(fine), None, BUDGET, seed=seed) for seed in SEEDS]
    warm = [
        solve(fine, None, BUDGET, seed=seed, initial=firsts[seed], callback=has_arrived) for seed in SEEDS
    ]
    calls = [np.median([calls_to_reach(run, volume, goal) for run in runs]) for runs in (warm, fresh)]
    print(
        f"  {name}: {calls[0]:.0f} calls from the coarse run, {calls[1]:.0f} from a fresh start", flush=True
    )
    return calls[0] / calls[1]


def sharing(folder: Path, pause: float) -> dm.Problem:
    def objective(x: np.ndarray) -> tuple[float, float]:
        (folder / "temp.inp").write_text(" ".join(map(repr, x.tolist())))
        time.sleep(pause * os.urandom(1)[0] / 128)
        x = np.array((folder / "temp.inp").read_text().split(), float)
        return x @ x, (x - 1) @ (x - 1) + 0 * x[2]

    return dm.Problem(objective, [(-3, 3)] * 3)


def noisy(spread: float, whole: bool) -> dm.Problem:
    def objective(x: np.ndarray) -> np.ndarray:
        noise = np.random.default_rng().normal(0, 1, 2)
        return np.array([x @ x, (x - 1) @ (x - 1)]) + spread * (np.rint(noise) if whole else noise)

    return dm.Problem(objective, [(-3, 3)] * 3)


def parallel() -> None:
    def stops(problem: dm.Problem, seed: int) -> bool:
        try:
            solve(
                problem,
                [None, dm.DMS(), dm.NSGA2(20), dm.CellMapping(5)][seed % 4],
                150,
                seed=seed,
                workers=2,
            )
        except dm.RunError as error:
            return "disturb each other" in str(error)
        return False

    with tempfile.TemporaryDirectory() as name:
        stopped = sum(stops(sharing(Path(name), 0.002 * (1 + seed % 5)), seed) for seed in range(20))
    print(f"Runs on two workers that share a scratch file: {stopped} of 20 stop with the cause")
    stopped = sum(stops(noisy(10.0 ** -(seed % 5), whole=seed % 3 == 0), seed) for seed in range(60))
    print(f"Runs on two workers with undeclared noise: {stopped} of 60 are stopped")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (changed, unchanged, coarse, parallel)}
    for word in sys.argv[1:] or parts:
        parts[word]()

"""The default on problems with choices and on one with noise. Name parts to run only those."""

import math
import sys
from functools import cache, partial
from typing import Any

import numpy as np
from mixed_problems import PROBLEMS, Mixed
from rival_cache import cached
from timing import report

import distmoo as dm

BUDGETS = (200, 1000)
SEEDS = range(5)
POPULATIONS = (20, 50)  # of pymoo's GA, which is given the better one for each problem and budget


def ours(problem: Mixed, budget: int, seed: int, method: Any = None, shuffle: bool = False) -> np.ndarray:
    """The objectives of the front."""
    rng = np.random.default_rng(seed)
    variables = {
        name: dm.Choice([v.values[i] for i in rng.permutation(len(v.values))])
        if shuffle and isinstance(v, dm.Choice)
        else v
        for name, v in problem.variables.items()
    }
    limits = {f"figure {i}": (None, most) for i, most in enumerate(problem.most)}
    stated = dm.Problem(problem.function, variables, limits=limits, named=True)
    return dm.minimize(stated, method, budget, seed=seed, progress=False).F


def judged(problem: Mixed, x: dict[str, Any], log: list[list[float]]) -> tuple[list[float], list[float]]:
    """The objectives and the relative excesses. The log gets the objectives of a feasible point, and else NaN."""
    values = problem.function(x)
    excesses = [figure / most - 1 for figure, most in zip(values[2:], problem.most, strict=True)]
    log.append(list(values[:2]) if max(excesses, default=0) <= 0 else [math.nan] * 2)
    return list(values[:2]), excesses


def tpe(problem: Mixed, seed: int) -> np.ndarray:
    import optuna

    def suggested(trial: Any, name: str, v: Any) -> Any:
        if isinstance(v, dm.Choice):
            return trial.suggest_categorical(name, v.values)
        if isinstance(v, dm.Integer):
            return trial.suggest_int(name, v.low, v.high, log=v.log)
        return trial.suggest_float(name, v.low, v.high, log=v.log, step=v.step)

    def objective(trial: Any) -> list[float]:
        x = {name: suggested(trial, name, v) for name, v in problem.variables.items()}
        objectives, excesses = judged(problem, x, log)
        trial.set_user_attr("excesses", excesses)
        return objectives

    log: list[list[float]] = []
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    constraints = (lambda trial: trial.user_attrs["excesses"]) if problem.most else None
    sampler = optuna.samplers.TPESampler(seed=seed, constraints_func=constraints)
    optuna.create_study(directions=["minimize"] * 2, sampler=sampler).optimize(objective, max(BUDGETS))
    return np.array(log)


def mixed_ga(problem: Mixed, population: int, seed: int) -> np.ndarray:
    """pymoo has no log scales or steps, so it is given logarithms and counts of steps."""
    from pymoo.algorithms.moo.nsga2 import RankAndCrowding
    from pymoo.core import variable
    from pymoo.core.mixed import MixedVariableGA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    def searched(v: Any) -> tuple[Any, Any]:
        if isinstance(v, dm.Choice):
            return variable.Choice(options=list(range(len(v.values)))), lambda z: v.values[z]
        kind = round if isinstance(v, dm.Integer) else float
        if v.log:
            return variable.Real(bounds=(math.log(v.low), math.log(v.high))), lambda z: kind(math.exp(z))
        if v.step:
            return variable.Integer(
                bounds=(0, round((v.high - v.low) / v.step))
            ), lambda z: v.low + z * v.step
        return (variable.Real if kind is float else variable.Integer)(bounds=(v.low, v.high)), kind

    class Stated(ElementwiseProblem):
        def _evaluate(self, z: dict[str, Any], out: dict[str, Any]) -> None:
            out["F"], excesses = judged(
                problem, {name: read(z[name]) for name, (_, read) in kinds.items()}, log
            )
            out |= {"G": excesses} if excesses else {}

    log: list[list[float]] = []
    kinds = {name: searched(v) for name, v in problem.variables.items()}
    stated = Stated(
        vars={name: pair[0] for name, pair in kinds.items()}, n_obj=2, n_ieq_constr=len(problem.most)
    )
    minimize(
        stated, MixedVariableGA(population, survival=RankAndCrowding()), ("n_eval", max(BUDGETS)), seed=seed
    )
    return np.array(log)


@cache
def best_front(name: str) -> np.ndarray:
    runs = (ours(PROBLEMS[name], 60_000, seed, dm.NSGA2(300)) for seed in range(3))
    F = cached(f"mixed {name} front", lambda: np.vstack(list(runs)))
    return dm.FrontArchive().add(F, F).F


def share(name: str, F: np.ndarray) -> float:
    """Of the hypervolume of long runs, up to a tenth beyond their nadir."""
    best = best_front(name)
    reference = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    return dm.indicators.hypervolume(F[~np.isnan(F[:, 0])], reference) / dm.indicators.hypervolume(
        best, reference
    )


def rival(name: str, label: str, run: Any, budget: int) -> float:
    return np.median(
        [share(name, cached(f"mixed {name} {label} {seed}", partial(run, seed))[:budget]) for seed in SEEDS]
    )


def choices() -> None:
    for budget in BUDGETS:
        print(f"\n{budget:<4} evaluations  default      TPE       GA  shuffled  range of seeds")
        wins = steady = 0
        for name, problem in PROBLEMS.items():
            own = [share(name, ours(problem, budget, seed)) for seed in SEEDS]
            shuffled = np.median([share(name, ours(problem, budget, seed, shuffle=True)) for seed in SEEDS])
            rivals = [
                rival(name, "TPE", partial(tpe, problem), budget),
                max(
                    rival(name, f"GA {size}", partial(mixed_ga, problem, size), budget)
                    for size in POPULATIONS
                ),
            ]
            print(
                f"{name:16}",
                *(f"{x:8.4f}" for x in (np.median(own), *rivals, shuffled, np.ptp(own))),
                flush=True,
            )
            wins += np.median(own) >= max(rivals)
            steady += abs(shuffled - np.median(own)) <= np.ptp(own)
        report(f"{budget} evaluations, problems on which it matches both rivals", wins, at_least=5)
        report("  problems on which shuffled labels stay within the seeds' range", steady, at_least=6)


def noise() -> None:
    """Two spheres with normal noise, 8 replicates and 1,500 evaluations."""
    sigma = 0.2

    def true(X: np.ndarray) -> np.ndarray:
        return ((X[..., None, :] - [[0, 0], [2, 0]]) ** 2).sum(axis=-1)

    rows = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        noisy = dm.Problem(
            lambda x, r=rng: true(x) + r.normal(0, sigma, 2), [(-5, 5)] * 2, noisy=True, replicates=8
        )
        result, exact = (
            dm.minimize(problem, budget=1500, seed=seed, progress=False)
            for problem in (noisy, dm.Problem(true, noisy.bounds))
        )
        volumes = [dm.indicators.hypervolume(true(each.X), [4.4, 4.4]) for each in (result, exact)]
        rows.append((len(result), (true(result.X) - result.F).mean() / sigma, 1 - volumes[0] / volumes[1]))
    sizes, biases, losses = np.transpose(rows)
    report("noise, fewest points on the front in 10 seeds", sizes.min(), at_least=15)
    report(
        "  how much too good it is, in sigmas, at worst",
        biases.max(),
        at_most=0.6,
        note=f"mean {biases.mean():.2f}",
    )
    report("  true hypervolume lost, at worst", losses.max(), at_most=0.05, note=f"mean {losses.mean():.3f}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["choices", "noise"]:
        globals()[part]()

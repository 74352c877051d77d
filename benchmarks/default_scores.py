"""Hypervolumes on the problems of default_problems.py, and the rivals' cached results there."""

from functools import cache, partial

import moocore
import numpy as np
from default_problems import TEST, TUNING
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions
from rival_cache import cached

import distmoo as dm

CASES = TUNING | TEST
SEEDS = range(3)


@cache
def problem_of(name: str) -> dm.Problem:
    return CASES[name].make()


def long_runs(problem: dm.Problem) -> np.ndarray:
    """The ideal and the nadir point of several last populations."""
    methods = dm.NSGA2(200), dm.NSGA3(200), dm.MOEAD(200)
    results = [dm.minimize(problem, method, 100_000, progress=False) for method in methods]
    F = moocore.filter_dominated(np.vstack([result.subset(200).F for result in results]))
    return np.array([F.min(axis=0), F.max(axis=0)])


@cache
def frame_of(name: str) -> np.ndarray:
    problem = problem_of(name)
    if CASES[name].nadir is None:
        return cached(f"frame-{name}", partial(long_runs, problem))
    return np.array([np.zeros(problem.spec.k), np.full(problem.spec.k, CASES[name].nadir)])


def volume(name: str, F: np.ndarray) -> float:
    """From the ideal point to 10% beyond the nadir, as a share of that box; along seeded random directions."""
    ideal, nadir = frame_of(name)
    F = (F - ideal) / (1.1 * (nadir - ideal))
    F = F[(F < 1).all(axis=1)]
    if len(F) == 0:
        return 0.0
    return moocore.hv_approx(F, ref=np.ones(len(ideal)), nsamples=4000, seed=1, method="DZ2019-MC")


class ForPymoo(Problem):
    """Keeps the objectives of all the feasible points that are evaluated."""

    def __init__(self, problem: dm.Problem) -> None:
        spec = problem.spec
        super().__init__(spec.n, spec.k, spec.judged - spec.k, xl=spec.low, xu=spec.high)
        self.problem = problem
        self.feasible = []

    def _evaluate(self, X: np.ndarray, out: dict, *_: object, **__: object) -> None:
        objective = self.problem.objective
        values = objective(X) if self.problem.vectorized else np.array([objective(x) for x in X])
        out["F"], out["G"] = np.hsplit(values, [self.n_obj])
        self.feasible.append(out["F"][(out["G"] <= 0).all(axis=1)])


class WholeNumbers(RoundingRepair):
    def _do(self, problem: ForPymoo, X: np.ndarray, **_: object) -> np.ndarray:
        return problem.problem.spec.repair(X)


def with_pymoo(kind: str, name: str, seed: int) -> np.ndarray:
    """The hypervolume of all that it evaluates in 20,000 calls, and that of its last population."""
    problem = ForPymoo(problem_of(name))
    if kind == "nsga3":
        k = problem.n_obj
        directions = cached(f"directions-{k}", partial(get_reference_directions, "energy", k, 100, seed=1))
        algorithm = NSGA3(directions, repair=WholeNumbers())
    else:
        algorithm = NSGA2(100, repair=WholeNumbers())
    last = minimize(problem, algorithm, ("n_eval", 20_000), seed=seed).pop
    return np.array([volume(name, F) for F in (np.vstack(problem.feasible), last.get("F")[last.get("feas")])])


def better_rival(name: str) -> np.ndarray:
    medians = [
        np.median([cached(f"{kind}-{name}-{s}", partial(with_pymoo, kind, name, s)) for s in SEEDS], axis=0)
        for kind in ("nsga2", "nsga3")
    ]
    return np.max(medians, axis=0)

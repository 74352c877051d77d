"""Median IGD of the last population, against pymoo's NSGA-II and MOEA/D, on plain and shifted problems."""

import sys
from collections.abc import Iterator
from functools import partial

import moocore
import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions
from rival_cache import cached
from scipy.stats import mannwhitneyu
from timing import report

import distmoo as dm

BUDGET, SEEDS = 10_000, range(11)
SIZES = {2: 100, 3: 105}  # lattices of weights, which pymoo's MOEA/D needs


class ForPymoo(Problem):
    def __init__(self, problem: dm.Problem, k: int) -> None:
        low, high = np.transpose(problem.bounds)
        super().__init__(n_var=len(low), n_obj=k, xl=low, xu=high)
        self.objective = problem.objective

    def _evaluate(self, X: np.ndarray, out: dict, *_: object, **__: object) -> None:
        out["F"] = np.array([self.objective(x) for x in X])


def problems() -> Iterator[tuple[str, dm.Problem]]:
    for name in dm.problems.names():
        if name.startswith(("zdt", "dtlz", "wfg")):
            yield name, dm.problems.get(name)
            yield f"{name}-shifted", dm.problems.shifted(dm.problems.get(name), seed=1)


def with_pymoo(kind: str, problem: dm.Problem, k: int, seed: int) -> np.ndarray:
    weights = get_reference_directions("das-dennis", k, n_points=SIZES[k])
    algorithm = NSGA2(SIZES[k]) if kind == "nsga2" else MOEAD(weights)
    return minimize(ForPymoo(problem, k), algorithm, ("n_eval", BUDGET), seed=seed).pop.get("F")


def compare(kind: str) -> None:
    ratios = {}
    for name, problem in problems():
        front = dm.problems.reference_front(problem)
        k, ours, theirs = front.shape[1], [], []
        for seed in SEEDS:
            F = cached(f"pymoo-{kind}-{name}-{BUDGET}-{seed}", lambda: with_pymoo(kind, problem, k, seed))  # noqa: B023
            theirs.append(moocore.igd(F, ref=front))
            method = (dm.NSGA2 if kind == "nsga2" else dm.MOEAD)(SIZES[k])
            ours.append(
                moocore.igd(
                    dm.minimize(problem, method, BUDGET, seed=seed, progress=False).population.F, ref=front
                )
            )
        ratios[name] = np.median(ours) / np.median(theirs)
        print(
            f"{kind} {name:14} {np.median(ours):9.4f} {np.median(theirs):9.4f} {ratios[name]:5.2f}",
            flush=True,
        )
    worst = max(ratios, key=ratios.get)
    report(f"{kind}, worst ratio of median IGD", ratios[worst], at_most=1.1, note=worst)


def published_in_pymoo(problem: dm.Problem, k: int, seed: int) -> np.ndarray:
    algorithm = NSGA2(100, crossover=SBX(prob=0.9, eta=20), mutation=PM(prob=1.0, eta=20))
    algorithm.tournament_type = "comp_by_rank_and_crowding"
    return minimize(ForPymoo(problem, k), algorithm, ("n_eval", BUDGET), seed=seed).pop.get("F")


def compare_paper(name: str) -> None:
    """Whether a rank test can tell the IGDs of `NSGA2.paper()` from those of pymoo with the same operators."""
    problem = dm.problems.get(name)
    front = dm.problems.reference_front(problem)
    ours, theirs = [], []
    for seed in SEEDS:
        F = cached(
            f"pymoo-paper-{name}-{BUDGET}-{seed}", partial(published_in_pymoo, problem, front.shape[1], seed)
        )
        theirs.append(moocore.igd(F, ref=front))
        result = dm.minimize(problem, dm.NSGA2.paper(), BUDGET, seed=seed, progress=False)
        ours.append(moocore.igd(result.population.F, ref=front))
    note = f"ratio of medians {np.median(ours) / np.median(theirs):.2f}"
    report(f"{name}, Mann and Whitney's p", mannwhitneyu(ours, theirs).pvalue, at_least=0.01, note=note)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["nsga2", "moead", "paper"]:
        if part == "paper":
            for name in ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1", "dtlz2", "dtlz7"):
                compare_paper(name)
        else:
            compare(part)

"""Our population methods and the default against pymoo's, on pymoo's own problems with three objectives or more.

python benchmarks/many_objectives.py [budget] [solver ...]

Every solver is scored on all the feasible points that it has evaluated, by a seeded estimate of the hypervolume.
"""

import sys

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions
from rival_cache import cached

import distmoo as dm

SEEDS = range(3)
OURS = {"default": None, "nsga2": dm.NSGA2(), "nsga3": dm.NSGA3(), "moead": dm.MOEAD()}
# Each problem's name, objectives, variables, and the worst values of its true front.
PROBLEMS = [
    ("dtlz1", 3, 7, 0.5), ("dtlz1", 5, 9, 0.5), ("dtlz2", 4, 13, 1), ("dtlz2", 8, 17, 1), ("dtlz4", 10, 19, 1),
    ("wfg4", 3, 14, None), ("wfg4", 6, 20, None), ("wfg9", 4, 16, None), ("c2dtlz2", 5, 14, 1), ("c3dtlz4", 3, 7, 2),
]  # fmt: skip


def front_of(F: np.ndarray) -> np.ndarray:
    return F[moocore.is_nondominated(F)] if len(F) else F


def with_pymoo(kind: str, problem: object, budget: int, seed: int) -> np.ndarray:
    """The front of all evaluations, and then the last population, which a last column tells apart."""
    seen = []

    def note(algorithm: object) -> None:
        batch = algorithm.pop if algorithm.off is None else algorithm.off
        seen.append(batch.get("F")[batch.get("feas")])

    directions = get_reference_directions("energy", problem.n_obj, 100, seed=1) if kind == "nsga3" else None
    algorithm = NSGA3(directions) if kind == "nsga3" else NSGA2(100)
    last = minimize(problem, algorithm, ("n_eval", budget), seed=seed, callback=note).pop
    parts = [front_of(np.vstack(seen)), last.get("F")[last.get("feas")]]
    return np.vstack([np.column_stack([F, np.full(len(F), i)]) for i, F in enumerate(parts)])


def volume(F: np.ndarray, nadir: np.ndarray) -> float:
    F = F / (1.1 * nadir)
    F = F[(F < 1).all(axis=1)]
    return moocore.hv_approx(F, ref=np.ones(len(nadir)), nsamples=3000) if len(F) else 0.0


def compare(name: str, k: int, n: int, worst: float | None, budget: int, solvers: list[str]) -> None:
    problem = get_problem(name, n_var=n, n_obj=k)
    nadir = 2.0 * np.arange(1, k + 1) if worst is None else np.full(k, worst)
    rivals = []
    for kind in ("nsga2", "nsga3"):
        runs = [
            cached(
                f"many-{kind}-{name}-{k}-{budget}-{seed}",
                lambda kind=kind, seed=seed: with_pymoo(kind, problem, budget, seed),
            )
            for seed in SEEDS
        ]
        rivals.append(
            [np.median([volume(run[run[:, -1] == part, :-1], nadir) for run in runs]) for part in (0, 1)]
        )
    whole, population = np.maximum(np.max(rivals, axis=0), 1e-9)
    ratios = []
    for solver in solvers:
        results = [
            dm.minimize(dm.Problem.from_pymoo(problem), OURS[solver], budget, seed=seed, progress=False)
            for seed in SEEDS
        ]
        all_points = np.median([volume(result.F, nadir) for result in results])
        subset = np.median([volume(result.subset(100).F, nadir) for result in results])
        ratios.append(f"{solver} {all_points / whole:.3f} ({subset / population:.3f})")
    print(f"{name} with {k}: {', '.join(ratios)}", flush=True)


if __name__ == "__main__":
    print(
        "Hypervolume over the better rival's; in brackets, that of subset(100) over the better population's."
    )
    for entry in PROBLEMS:
        compare(*entry, int(sys.argv[1]) if sys.argv[1:] else 20_000, sys.argv[2:] or list(OURS))

"""`Explore` and the default against their rivals on problems with several families, and their other goals.

python benchmarks/families.py [part ...] [problem of the suite ...]
"""

import re
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np
from family_problems import TUNED, Landscape, from_suite, quadratics, random_wells, wells
from family_problems_unseen import UNSEEN
from few_calls import cost_of_epsilon, few_calls, own_time_of_the_default
from hard_landscapes import DRAWS, drawn
from multimodal_suite import SUITE
from rival_cache import cached
from scipy.spatial import KDTree
from scipy.stats import gmean
from timing import medians, report

import distmoo as dm
from distmoo.pareto.dominance import Dominators

PER_VARIABLE = 5000
SEEDS = range(5)
Objectives = Callable[[np.ndarray], np.ndarray]


def stated(landscape: Landscape, objectives: Objectives | None = None) -> dm.Problem:
    k = landscape.objectives(landscape.families[0]).shape[1]
    return dm.Problem(objectives or landscape.objectives, landscape.bounds, k, vectorized=True)


def run_ours(name: str, landscape: Landscape, objectives: Objectives, budget: int, seed: int) -> dm.Result:
    method = getattr(dm, name)()
    return dm.minimize(
        stated(landscape, objectives),
        method,
        budget=budget,
        epsilon=landscape.epsilon,
        seed=seed,
        progress=False,
    )


def run_pymoo(name: str, landscape: Landscape, objectives: Objectives, budget: int, seed: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.omni import OmniOptimizer
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Stated(Problem):
        def _evaluate(self, X: np.ndarray, out: dict[str, np.ndarray]) -> None:
            out["F"] = objectives(X)

    low, high = np.transpose(landscape.bounds)
    problem = Stated(n_var=len(low), n_obj=stated(landscape).spec.k, xl=low, xu=high)
    minimize(problem, OmniOptimizer() if name == "Omni-Optimizer" else NSGA2(), ("n_eval", budget), seed=seed)


SOLVERS = {
    "Explore": run_ours,
    "NearlyOptimalNSGA2": run_ours,
    "Omni-Optimizer": run_pymoo,
    "NSGA-II": run_pymoo,
}


def score(solver: str, landscape: Landscape, seed: int) -> np.ndarray:
    """The families found and the IGD, of all evaluated points that are nearly optimal against the true front.

    Then the number of families that the solver reports, if it does.
    """
    budget = PER_VARIABLE * len(landscape.bounds)
    batches = []

    def recorded(X: np.ndarray) -> np.ndarray:
        batches.append(X.copy())
        return landscape.objectives(X)

    result = SOLVERS[solver](solver, landscape, recorded, budget, seed)
    reported = len(result.families or ()) if solver == "Explore" else np.nan
    X = np.vstack(batches)[:budget]
    reference = np.vstack(landscape.families)
    X = X[Dominators(landscape.objectives(reference) + landscape.epsilon).survivors(landscape.objectives(X))]
    diagonal = np.linalg.norm(np.ptp(landscape.bounds, axis=1))
    if len(X) == 0:
        return np.array([0, diagonal, reported])
    distances = [KDTree(X).query(family)[0] for family in landscape.families]
    found = sum(part.min() < 0.01 * diagonal for part in distances)
    return np.array([found, np.concatenate(distances).mean(), reported])


def rival_scores(name: str, landscape: Landscape, solver: str) -> list[np.ndarray]:
    return [
        cached(f"families {name} {solver} {seed}", partial(score, solver, landscape, seed)) for seed in SEEDS
    ]


def compare(
    problems: dict[str, Landscape], seeds: range = SEEDS
) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """Print the medians. Return our IGD over that of the best rival, and our count of families on each of `seeds`."""
    print(f"\n{'families found, IGD':26}", *(f"{solver:>20}" for solver in SOLVERS))
    ratios, reported = {}, {}
    for name, landscape in problems.items():
        ours = np.array([score("Explore", landscape, seed) for seed in seeds])
        theirs = [rival_scores(name, landscape, solver) for solver in SOLVERS if solver != "Explore"]
        rows = [np.median(scores, axis=0)[:2] for scores in (ours, *theirs)]
        ratios[name] = rows[0][1] / min(igd for _, igd in rows[1:])
        reported[name] = ours[:, 2].astype(int)
        cells = (f"{found:10.0f} {igd:9.4f}" for found, igd in rows)
        print(f"{name:20} of {len(landscape.families):<3}", *cells, f"{ratios[name]:6.2f}", flush=True)
    return ratios, reported


def suite(*names: str) -> None:
    """The CEC 2020 problems and the polygons, or those named."""
    ratios, reported = compare(from_suite(*names or SUITE), range(10))
    for name, found in reported.items():
        known = SUITE[name]
        note = f"{found.tolist()} for {known.families}"
        if known.slivers:
            note += f", of which {known.slivers} are slivers"
        report(
            f"{name}, seeds of 10 with the exact count", sum(found == known.families), at_least=9, note=note
        )
        report("  IGD over the best rival's", ratios[name], at_most=1)


def draws() -> None:
    """A wrong count is honest if some family is not confirmed."""
    outcomes: Counter[str] = Counter()
    for seed in DRAWS:
        landscape = drawn(seed)
        budget = PER_VARIABLE * landscape.problem.spec.n
        families = dm.minimize(landscape.problem, dm.Explore(), budget, progress=False).families or ()
        if len(families) == landscape.families:
            outcomes["exact"] += 1
        else:
            outcomes["silent" if all(family.confirmed for family in families) else "honest"] += 1
            print(f"  {seed}: {len(families)} of {landscape.families}; {landscape.description}", flush=True)
    report("drawn landscapes, share with the exact count", outcomes["exact"] / len(DRAWS), at_least=0.95)
    report("  share with a wrong count, all confirmed", outcomes["silent"] / len(DRAWS), at_most=0.01)


def budgets() -> None:
    """The true families that are found, as the median of ten seeds."""
    for name, landscape in (from_suite("squares", "mmf10", "mmf16_l3") | {"O(3)": TUNED["O(3)"]}).items():
        trees = [KDTree(family) for family in landscape.families]
        reach = 0.02 * np.linalg.norm(np.ptp(landscape.bounds, axis=1))
        found = []
        for budget in (300, 1000, 3000, 10_000):
            counts = []
            for seed in range(10):
                families = explored(landscape, budget, seed).families
                near = [[np.median(tree.query(each.X)[0]) < reach for each in families] for tree in trees]
                counts.append(np.any(near, axis=1).sum())
            found.append(float(np.median(counts)))
        report(f"{name}, least gain with more budget", min(np.diff(found)), at_least=0, note=str(found))


def rivals() -> None:
    ratios, _ = compare(TUNED)
    small = [ratio for name, ratio in ratios.items() if len(TUNED[name].bounds) <= 3]
    report("IGD over the best rival's, 2 and 3 variables", gmean(small), at_most=0.5)
    report("IGD over the best rival's, O(5)", ratios["O(5)"], at_most=0.7)


def unseen() -> None:
    """The problems that were written after the tuning."""
    ratios, _ = compare(UNSEEN)
    small = [ratio for name, ratio in ratios.items() if len(UNSEEN[name].bounds) <= 3]
    report("IGD over the best rival's, unseen problems of 2 and 3 variables", gmean(small), at_most=0.5)


def explored(landscape: Landscape, budget: int, seed: int) -> dm.Result:
    return dm.minimize(
        stated(landscape), dm.Explore(), budget=budget, epsilon=landscape.epsilon, seed=seed, progress=False
    )


def holds_all(result: dm.Result, landscape: Landscape, reach: float = 0.1) -> bool:
    """Whether the nearly optimal families are the known ones, with a point within `reach` of each of theirs."""
    good = [family.X for family in result.families if family.nearly_optimal]
    distances = KDTree(np.vstack(good)).query(np.vstack(landscape.families))[0]
    return len(good) == len(landscape.families) and distances.max() < reach


def counts() -> None:
    for n, budget in ((10, 15_000), (25, 50_000)):
        results = (explored(wells(n), budget, seed) for seed in range(10))
        right = sum(len(result.families) == 5 and holds_all(result, wells(n)) for result in results)
        report(f"W({n}), seeds of 10 with exactly the five families", right, at_least=9)
    for name, budget in (("O(3)", 15_000), ("SYM-PART, rotated", 10_000)):
        right = sum(holds_all(explored(TUNED[name], budget, seed), TUNED[name]) for seed in range(10))
        report(f"{name}, seeds of 10 with all the best families", right, at_least=10)


def basins() -> None:
    """Ten problems each with round wells and with wells whose axes differ tenfold in stiffness."""
    for condition in (1, 10):
        found = []
        errors = []
        for seed in range(10):
            landscape, true_shares = random_wells(12, 12, condition, np.random.default_rng(seed))
            result = explored(landscape, 20_000, seed)
            middles = KDTree([family.mean(axis=0) for family in landscape.families])
            shares = np.zeros(len(true_shares))
            for family in result.families:
                shares[middles.query(family.X.mean(axis=0))[1]] = family.basin_share
            large = true_shares >= 0.04
            starts = int(re.search(r"Starts +([\d,]+)", str(result))[1].replace(",", ""))
            found.extend(shares[large] > 0)
            errors.extend(
                ((shares - true_shares) / np.sqrt(true_shares * (1 - true_shares) / starts + 1e-12))[large]
            )
        report(
            f"random wells, condition {condition}, share found of those with 4%",
            np.mean(found),
            at_least=0.95,
        )
        report(
            "  basin shares, r.m.s. error in standard errors",
            np.sqrt(np.mean(np.square(errors))),
            at_most=1.2,
        )


def convex() -> None:
    sizes = (2, 3, 4, 6, 8, 12, 16, 20)
    landscapes = [quadratics(n, np.random.default_rng([n, seed])) for n in sizes for seed in range(4)]
    right = [
        holds_all(result := explored(each, 1000 * len(each.bounds), 0), each) and len(result.families) == 1
        for each in landscapes
    ]
    report("rotated quadratics, share with one whole family", np.mean(right), at_least=1)


def own_time() -> None:
    for name, budget in (
        ("W(10)", 15_000),
        ("SYM-PART, rotated", 10_000),
        ("O(3)", 15_000),
        ("O(5)", 25_000),
    ):
        seconds = medians(partial(explored, TUNED[name], budget, 0), rounds=3)[0]
        report(f"{name}, ms for each evaluation", 1000 * seconds / budget, at_most=0.2)


def workers() -> None:
    """Run it where Ray can reach only the loopback interface."""
    landscape = wells(10)
    objectives = landscape.objectives

    def sleeping(x: np.ndarray) -> np.ndarray:
        time.sleep(0.1)
        return objectives(x[None])[0]

    def seconds(budget: int) -> float:
        problem = dm.Problem(sleeping, landscape.bounds)
        began = time.perf_counter()
        dm.minimize(problem, dm.Explore(), budget=budget, workers=8, progress=False)
        return time.perf_counter() - began

    seconds(8)  # starts Ray
    report(
        "8 workers on calls of 0.1 s, share busy",
        (4000 - 8) * 0.1 / 8 / (seconds(4000) - seconds(8)),
        at_least=0.85,
    )


def continuation() -> None:
    covered = {0.0: [], 1e7: []}
    for seed in range(10):
        landscape = quadratics(3, np.random.default_rng(seed))
        for offset, shares in covered.items():
            problem = stated(landscape, lambda X, f=landscape.objectives, c=offset: f(X) + c)
            boxes = dm.minimize(problem, dm.Continuation(21), progress=False).boxes
            shares.append(boxes.contains(landscape.families[0]).mean())
    report("Continuation, least share of a curve covered", min(covered[0.0]), at_least=0.995)
    report("  its largest change with 10^7 added", abs(np.subtract(*covered.values())).max(), at_most=0.01)


PARTS = (
    few_calls,
    cost_of_epsilon,
    own_time_of_the_default,
    counts,
    basins,
    convex,
    continuation,
    own_time,
    workers,
    rivals,
    unseen,
    suite,
    draws,
    budgets,
)

if __name__ == "__main__":
    named = [word for word in sys.argv[1:] if word in SUITE]
    parts = [globals()[word] for word in sys.argv[1:] if word not in SUITE]
    for part in parts or ([suite] if named else PARTS):
        part(*named if part is suite else ())

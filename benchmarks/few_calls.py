"""The default's families on a simulator's budget, against pymoo and Optuna. These are parts of families.py."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from default_problems import TEST
from default_scores import problem_of, volume
from few_calls_problems import TUNING, Known
from few_calls_problems_unseen import UNSEEN
from rival_cache import cached
from scipy.spatial import KDTree
from scipy.stats import gmean
from small_budget_rivals import Recorded, nsga2, omni, with_optuna
from timing import report, seconds

import distmoo as dm
from distmoo.pareto.dominance import Dominators

SEEDS = range(3)
NEAR = 0.05  # of the box's diagonal, with the same choices
GOALS = {60: 0.5, 150: 0.8, 1000: 0.98}  # the share of the families, by the calls for each variable
RIVALS = {"Omni-Optimizer": omni, "NSGA-II": nsga2, "TPE": partial(with_optuna, "TPESampler")}


def distances(known: Known, X: np.ndarray) -> np.ndarray:
    """From each true family to each point, as shares of the diagonal."""
    spec = known.problem.spec
    units = np.where(spec.choice, 1e-3, spec.scale * np.sqrt(spec.n))
    return np.array([KDTree(family / units).query(X / units)[0] for family in known.families])


def ours(known: Known, budget: int, seed: int) -> tuple[int, int]:
    """The true families that it reports, and all that it reports. Each stands for the one nearest to its median."""
    result = dm.minimize(known.problem, budget=budget, epsilon=known.epsilon, seed=seed, progress=False)
    found = set()
    for family in result.families or ():
        table = distances(known, family.X)
        nearest = np.median(table, axis=1).argmin()
        found |= {nearest} if table[nearest].min() < NEAR else set()
    return len(found), len(result.families or ())


def theirs(rival: Callable, known: Known, budget: int, seed: int) -> int:
    """The true families that have one of its nearly optimal points near them."""
    rival(recorded := Recorded(known.problem, budget), seed)
    F = recorded.feasible()
    if len(F) == 0:
        return 0
    X = recorded.feasible_designs()[Dominators(F + known.epsilon).survivors(F)]
    return (distances(known, X).min(axis=1) < NEAR).sum()


def rivals_share(name: str, known: Known, rival: str) -> float:
    run = partial(theirs, RIVALS[rival], known, 150 * known.problem.spec.n)
    counts = [cached(f"few-{name}-{rival}-{seed}", partial(run, seed)) for seed in SEEDS]
    return np.mean(counts) / len(known.families)


def shares_found(half: str, problems: dict[str, Callable[[], Known]]) -> dict[int, float]:
    """Of each problem's families, as means over seeds and then over problems."""
    print(f"\n{half:16}", *(f"{calls:>7}n" for calls in GOALS))
    shares, counts = [], []
    for name, make in problems.items():
        known = make()
        counts.append(
            [[ours(known, calls * known.problem.spec.n, seed) for seed in SEEDS] for calls in GOALS]
        )
        shares.append(np.mean(counts[-1], axis=1)[:, 0] / len(known.families))
        print(f"{name:16}", *(f"{share:8.2f}" for share in shares[-1]), flush=True)
    means = dict(zip(GOALS, np.mean(shares, axis=0), strict=True))
    for calls, (true, listed) in zip(GOALS, np.sum(counts, axis=(0, 2)), strict=True):
        report(f"share found with {calls} calls for each variable", means[calls], at_least=GOALS[calls])
        report("  share of those listed that are false or repeats", 1 - true / listed, at_most=0.05)
    return means


def few_calls() -> None:
    own = shares_found("unseen", UNSEEN)[150]
    rivals = {
        rival: np.mean([rivals_share(name, make(), rival) for name, make in UNSEEN.items()])
        for rival in RIVALS
    }
    note = ", ".join(f"{rival} finds {share:.2f}" for rival, share in rivals.items())
    report(
        "misses at 150 over the best rival's", (1 - own) / (1 - max(rivals.values())), at_most=0.5, note=note
    )
    shares_found("tuning", TUNING)


def cost_of_epsilon(calls: tuple[int, ...] = (150, 1000)) -> None:
    """On the problems of default_quality.py with up to 30 variables. Volumes are medians of three seeds."""
    names = [name for name in TEST if problem_of(name).spec.n <= 30]
    for each in calls:
        figures = np.array(
            [[_front_figures(name, each, epsilon) for epsilon in (None, "5%")] for name in names]
        )
        volumes, counts, unlabelled, milliseconds = np.moveaxis(figures, 3, 0)
        plain, near = np.median(volumes, axis=2).T
        ratios = (near + 1e-3) / (plain + 1e-3)  # a few have next to no volume either way
        note = ", ".join(
            f"{names[i]} {ratios[i]:.2f}" for i in np.argsort(ratios) if abs(ratios[i] - 1) > 0.05
        )
        report(f"{each} calls for each variable, hypervolume with epsilon", gmean(ratios), at_least=0.97)
        report("  share of the problems with 0.95", (ratios >= 0.95).mean(), at_least=0.9, note=note)
        report("  points of the fronts without a family", unlabelled.sum(), at_most=0)
        for kind, spreads in zip(("without", "with"), np.ptp(counts, axis=2).T, strict=True):
            report(
                f"  share whose seeds agree within one family, {kind} epsilon",
                (spreads <= 1).mean(),
                at_least=0.8,
            )
        report("  ms for each call with epsilon, at most", milliseconds[:, 1].max(), at_most=30)


def own_time_of_the_default() -> None:
    for name in ("zdt1", "dtlz2", "kursawe"):
        run = partial(dm.minimize, dm.problems.get(name), budget=100_000, epsilon="5%", progress=False)
        report(f"{name}, ms for each of 100,000 calls with epsilon", seconds(run) / 100, at_most=0.3)


def _front_figures(name: str, each: int, epsilon: str | None) -> list[list[float]]:
    problem = problem_of(name)
    rows = []
    for seed in SEEDS:
        began = time.process_time()
        result = dm.minimize(
            problem, budget=each * problem.spec.n, epsilon=epsilon, seed=seed, progress=False
        )
        milliseconds = 1000 * (time.process_time() - began) / result.n_evaluations
        family = result.to_arrow()["family"].to_numpy() if len(result.F) else np.empty(0)
        rows.append([volume(name, result.F), len(set(family)), (family < 0).sum(), milliseconds])
    return rows

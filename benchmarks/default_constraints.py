"""The default under equalities, against Continuation; and on 222 whole numbers, against their exact optimum."""

import sys
from collections.abc import Callable

import numpy as np
from timing import report

import distmoo as dm
from distmoo.pareto.frame import normalised
from distmoo.pareto.profiles import volume

SEEDS = range(3)


def shares(n: int) -> dm.Problem:
    return dm.Problem(lambda x: (x @ np.arange(1, n + 1), x @ x, x.sum() - 1), [(0, 1)] * n, equalities=1)


def two_bowls(n: int, equalities: Callable[[np.ndarray], list[float]]) -> dm.Problem:
    a, b = np.random.default_rng(n).uniform(-1, 1, (2, n))
    count = len(equalities(a))
    return dm.Problem(
        lambda x: ((x - a) @ (x - a), (x - b) @ (x - b), *equalities(x)), [(-2, 2)] * n, equalities=count
    )


def on_planes(x: np.ndarray) -> list[float]:
    return [x.sum() - 1, x[::2].sum() - 2 * x[1], x @ np.cos(np.arange(len(x))) - 0.5]


EQUALITIES = {
    "six shares": shares(6),
    "twenty shares": shares(20),
    "three planes, 12": two_bowls(12, on_planes),
    "sphere, 4": two_bowls(4, lambda x: [x @ x - 1]),
    "sphere, 20": two_bowls(20, lambda x: [x @ x - 4]),
    "sphere and plane, 8": two_bowls(8, lambda x: [x @ x - 2, x.sum() - 0.5]),
    "wave and cubic, 10": two_bowls(
        10, lambda x: [x[0] - np.sin(x[1:4].sum()), x[4] + x[5] ** 3 - x[6] * x[7]]
    ),
}


def feasible_front(problem: dm.Problem, method: object, budget: int, seed: int) -> np.ndarray:
    result = dm.minimize(problem, method, budget, seed=seed, progress=False)
    return result.F[:0] if result.status == "infeasible" else result.F


def distinct(F: np.ndarray) -> int:
    """Points that differ only by a probe's step count as one."""
    return len(np.unique(F.round(3), axis=0))


def equalities() -> None:
    for name, problem in EQUALITIES.items():
        fronts = {
            budget: [feasible_front(problem, None, budget, seed) for seed in SEEDS]
            for budget in (400, 2500, 20_000)
        }
        counts = [min(map(distinct, each)) for each in fronts.values()]
        report(f"{name}, fewest points", min(counts), at_least=10, note=str(counts))
        traced = feasible_front(problem, dm.Continuation(6 * problem.spec.n), 200_000, 0)
        ours = np.median([volume(normalised(F, traced)) for F in fronts[20_000]])
        report(
            f"{name}, volume against Continuation's", ours / volume(normalised(traced, traced)), at_least=0.98
        )


def whole_numbers() -> None:
    """The rows of A share no variable and both objectives rise in each, so the true front is one point."""
    i = np.arange(222)
    j = np.arange(54)[:, None]
    A = (7 * i + 11 * j + i * j) % 17 == 0
    weights = i % 5 + 1
    sums = A @ (i % 4)
    best = np.zeros(222)
    for row, total in zip(A, sums, strict=True):
        while best[row].sum() < total - 2:
            best[np.where(row & (best < 5), weights * (2 * best + 1), np.inf).argmin()] += 1

    def objective(x: np.ndarray) -> np.ndarray:
        return np.r_[x.sum(), weights @ x**2, abs(A @ x - sums) - 2]

    problem = dm.Problem(objective, [dm.Integer(0, 5)] * 222, constraints=54)
    first = [len(feasible_front(problem, None, 1000, seed)) for seed in SEEDS]
    report("feasible points at 1,000", min(first), at_least=1)
    fronts = [feasible_front(problem, None, 20_000, seed) for seed in SEEDS]
    note = f"least values {[F.min(axis=0).tolist() for F in fronts]}, optimum {objective(best)[:2].tolist()}"
    report("points on the front at 20,000", min(map(len, fronts)), at_least=20, note=note)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["equalities", "whole_numbers"]:
        globals()[part]()

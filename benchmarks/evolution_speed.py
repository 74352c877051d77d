"""NSGA-II and MOEA/D beside their rivals on ZDT1, and very large populations."""

import sys
from functools import partial

import genoxide as gx
import numba
import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from timing import medians, report, seconds

import distmoo as dm


@numba.njit
def zdt1(x: np.ndarray) -> tuple[float, float]:
    """As a user would write it."""
    g = 1 + 9 * x[1:].sum() / (len(x) - 1)
    return x[0], g * (1 - np.sqrt(x[0] / g))


ZDT1 = dm.Problem(zdt1, [(0, 1)] * 30)
ours = partial(dm.minimize, progress=False)


def with_genoxide(size: int, budget: int) -> None:
    problem = gx.problems.Zdt1(30)
    variation = {
        "crossover": gx.SimulatedBinaryCrossover(15),
        "mutation": gx.PolynomialMutation(20, rate=1 / 30),
    }
    gx.Nsga2(problem.genome, objectives=problem.objectives, population_size=size, seed=1, **variation).run(
        problem, evaluations=budget
    )


def with_pygmo(size: int, budget: int) -> None:
    pygmo.algorithm(pygmo.moead(gen=budget // size - 1, seed=1)).evolve(
        pygmo.population(pygmo.zdt(1, 30), size, seed=1)
    )


def rivals() -> None:
    for size, budget in ((100, 25_000), (1000, 100_000)):
        nsga2, moead = (partial(ours, ZDT1, kind(size), budget) for kind in (dm.NSGA2, dm.MOEAD))
        nsga2(), moead()
        a, b, c, d = medians(
            nsga2, partial(with_genoxide, size, budget), moead, partial(with_pygmo, size, budget), rounds=21
        )
        pymoo = partial(minimize, get_problem("zdt1"), NSGA2(size), ("n_eval", budget), seed=1)
        fast, slow = medians(nsga2, pymoo)
        report(
            f"NSGA2({size}), speed against genoxide",
            b / a,
            at_least=2 if size == 100 else 3,
            note=f"{a * 1e3:.0f} ms, {b * 1e3:.0f} ms",
        )
        report(f"NSGA2({size}), speed against pymoo", slow / fast, at_least=30, note=f"{slow:.1f} s")
        report(
            f"MOEAD({size}), speed against pygmo",
            d / c,
            at_least=2,
            note=f"{c * 1e3:.0f} ms, {d * 1e3:.0f} ms",
        )


def large() -> None:
    for name in ("zdt1", "dtlz2"):
        took = seconds(partial(ours, dm.problems.get(name), dm.NSGA2(100_000), 500_000))
        print(f"      five generations of 100,000 on {name}: {took:.1f} s")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["rivals", "large"]:
        globals()[part]()

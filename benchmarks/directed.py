"""Directed search by itself and within NSGA-II and MOEA/D, beside the figures of Alvarado's thesis."""

import sys
from functools import partial

import moocore
import numpy as np
from timing import report

import distmoo as dm

THESIS_CALLS = {None: "100 + 10 J", 5: 2130, 10: 1921, 15: 1617, 20: 1709, 25: 1641}
# What the thesis's tables leave open, as in the MOEA/D that it builds on: Zhang, Liu and Li's of 2009.
OPEN = {"variation": "de", "replacements": 3, "allocation": True, "normalise": False}
THESIS_IGD = (0.01439, 0.02381, 0.02877, 0.1242, 0.7280, 0.2778, 0.01298, 0.1011, 0.1339, 1.2965)


def spheres() -> None:
    a = np.array([[1.0], [-1.0]])
    problem = dm.Problem(
        lambda x: ((x - a) ** 2).sum(axis=1), [(-5, 5)] * 100, jacobian=lambda x: 2 * (x - a)
    )
    front = 100 * (np.linspace(-1, 1, 100_001)[:, None] - a.T) ** 2
    for r, thesis in THESIS_CALLS.items():
        row = []
        for condition in (1e2, 1e4):
            method = (
                dm.DDS((-1, -1), condition=condition, neighbours=r)
                if r
                else dm.DS((-1, -1), condition=condition)
            )
            runs = []
            for seed in range(5):
                start = np.random.default_rng(seed).uniform(-5, 5, (1, 100))
                result = dm.minimize(problem, method, initial=start, seed=seed, progress=False)
                first, last = (np.linalg.norm(front - F, axis=1).min() for F in result.paths.F[[0, -1]])
                runs.append([result.n_evaluations, last / first])
            row += [*np.median(runs, axis=0)]
        print("{:8} κ 100: {:.0f} calls, {:.2%} left; κ 10^4: {:.0f} calls, {:.4%} left; thesis {}".format(
            f"DDS {r}" if r else "DS", *row, thesis))  # fmt: skip


def nsga2() -> None:
    problem = dm.problems.get("zdt1")
    front = dm.problems.reference_front(problem)
    plain, memetic = (
        np.mean(
            [
                moocore.avg_hausdorff_dist(dm.minimize(problem, method, 2000, seed=s).F, front)
                for s in range(30)
            ]
        )
        for method in (dm.NSGA2(), dm.NSGA2(local_search=dm.DDS()))
    )
    report(
        "Δp on ZDT1, with DDS against without",
        memetic / plain,
        at_most=0.85,
        note=f"{memetic:.3f}, {plain:.3f}",
    )


def mean_igd(problem: dm.Problem, method: dm.MOEAD) -> float:
    front = dm.problems.reference_front(problem)
    runs = (dm.minimize(problem, method, 50_000, seed=seed, progress=False) for seed in range(11))
    return np.mean([moocore.igd(result.population.F, front) for result in runs])


def moead() -> None:
    search, table = dm.DDS(neighbours=7, interval=15, share=10 / 300), []
    method = partial(dm.MOEAD, 300, mutation=1 / 30, **OPEN)
    print("      plain  with DDS   thesis")
    for number, thesis in enumerate(THESIS_IGD, 1):
        problem = dm.problems.get(f"uf{number}")
        table.append([mean_igd(problem, method()), mean_igd(problem, method(local_search=search)), thesis])
        print("UF{:<2} {:.4f}    {:.4f}   {:.4f}".format(number, *table[-1]), flush=True)
    plain, memetic, thesis = np.transpose(table)
    report("problems at or below the thesis", (memetic <= thesis).sum(), at_least=8)
    report("worst ratio to plain MOEAD", (memetic / plain).max(), at_most=1.1)


def rhythm() -> None:
    """With no setting but the population."""
    for number in (1, 3, 7):
        problem = dm.problems.get(f"uf{number}")
        plain, memetic = (
            mean_igd(problem, dm.MOEAD(300, local_search=search)) for search in (None, dm.DDS())
        )
        report(
            f"UF{number}, IGD with DDS()", memetic, at_most=THESIS_IGD[number - 1], note=f"plain {plain:.4f}"
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["spheres", "nsga2", "moead", "rhythm"]:
        globals()[part]()

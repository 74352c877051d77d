"""Roots found and calls needed, beside Schütze's thesis; and times against cxroots and scipy's multi-start."""

import logging
import sys
import time
import warnings

import numpy as np
import root_problems as systems
from scipy.optimize import root
from scipy.spatial import KDTree
from timing import medians, report

import distmoo as dm


def counts() -> None:
    cases = [
        ("clustered", systems.clustered_bounds(n), 1649, most)
        for n, most in ((2, 4e7), (5, 4e7), (10, 9.6e7))
    ]
    cases += [
        ("speciation", [(-40, 40)] * 8, 6561, 5.9e7),
        ("trigonometric", [(-0.3, 0.8)] * 10, 10, 137_900),
    ]
    for name, bounds, roots, most in cases:
        found = dm.find_roots(
            getattr(systems, name), bounds, getattr(systems, f"{name}_jacobian"), progress=False
        )
        note = f"{len(found.X)} of {roots} roots"
        report(f"calls for {name} in {len(bounds)} variables", found.n_evaluations, at_most=most, note=note)


def multistart() -> None:
    job = systems.clustered, systems.clustered_bounds(2), systems.clustered_jacobian
    truth = dm.find_roots(*job, progress=False).X
    tree = KDTree(truth)

    def found_by_scipy(allowed: float, seed: int) -> int:
        rng = np.random.default_rng(seed)
        seen = set()
        end = time.perf_counter() + allowed
        while time.perf_counter() < end:
            ends = np.nan_to_num([root(job[0], x, jac=job[2]).x for x in rng.uniform(-3, 3, (200, 2))])
            seen |= set(tree.query(ends, distance_upper_bound=1e-5)[1]) - {len(truth)}
        return len(seen)

    (ours,) = medians(lambda: dm.find_roots(*job, progress=False), rounds=3)
    found = np.median([found_by_scipy(2 * ours, seed) for seed in range(3)])
    note = f"we find {len(truth)} in {ours:.1f} s"
    report("roots that scipy's multi-start finds in twice our time", found, at_most=len(truth) / 2, note=note)


def chamber() -> None:
    import cxroots

    logging.disable(logging.WARNING)  # cxroots logs each cut that it has to repeat

    def g(z: complex) -> complex:
        return z * z - 0.19435 * z + 1000.41 * np.exp(-0.005 * z) + 522463

    def slope(z: complex) -> complex:
        return 2 * z - 0.19435 - 0.005 * 1000.41 * np.exp(-0.005 * z)

    sides = (-15000, 5000), (-15000, 15000)
    with warnings.catch_warnings(action="ignore"):
        ours, theirs = medians(
            lambda: dm.find_complex_roots(g, *sides, slope, progress=False),
            lambda: cxroots.Rectangle(*sides).roots(g, slope),
            rounds=3,
        )
    report("speed against cxroots", theirs / ours, at_least=100, note=f"{ours * 1e3:.0f} ms, {theirs:.0f} s")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["counts", "multistart", "chamber"]:
        globals()[part]()

"""Memory and growth of box collections, continuation in 1,000 variables, and the archives."""

import multiprocessing
import resource
import sys
import time
from functools import partial

import numba
import numpy as np
from timing import medians, report

import distmoo as dm
from distmoo.pareto.dynamic import DominanceTree

G3 = dm.problems.get("g3")


def one_step(depth: int) -> None:
    """Make all 2^depth boxes, evaluate them, and select."""
    dm.minimize(G3, dm.Sampling(depth, bisections=depth, points="centre"), progress=False)


def _peak() -> float:
    one_step(24)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def size() -> None:
    with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
        report("GB for a step over 1.7·10^7 boxes, the whole process", fresh_process.apply(_peak), at_most=2)
    one_step(12)
    small, large = medians(partial(one_step, 21), partial(one_step, 24))
    report(
        "time for ten times the boxes, from 2^21 and 2^24",
        large / small * 10 / 8,
        at_most=13,
        note=f"{large:.2f} s",
    )


def continuation() -> None:
    began = time.perf_counter()
    result = dm.minimize(dm.problems.get("s1", n=1000), dm.Continuation(7000), progress=False)
    report("seconds for S1 with n = 1000", time.perf_counter() - began, at_most=60)
    report("its boxes", len(result.boxes), at_least=1000)


@numba.njit
def linear_list(F: np.ndarray) -> int:
    members, count = np.empty_like(F), 0
    for f in F:
        a, refused = 0, False
        while a < count and not refused:
            no_worse = no_better = True
            for i in range(len(f)):
                no_worse &= members[a, i] <= f[i]
                no_better &= members[a, i] >= f[i]
            refused = no_worse
            if no_better and not refused:
                count -= 1
                members[a] = members[count]
            else:
                a += 1
        if not refused:
            members[count] = f
            count += 1
    return count


def archives() -> None:
    rng = np.random.default_rng(0)
    for k in (3, 4, 5):
        for inner in (0.5, 0.95):
            w = rng.random((100_000, k))
            F = -rng.uniform(inner, 1, (len(w), 1)) * w / np.linalg.norm(w, axis=1, keepdims=True)
            assert linear_list(F[:999]) == len(dm.FrontArchive().add(F[:999], F[:999]))
            tree, plain = medians(lambda: DominanceTree(k).offer(F, 0), partial(linear_list, F), rounds=1)  # noqa: B023
            report(
                f"the tree's speed against a list, k = {k}, r = {inner}",
                plain / tree,
                at_least=1,
                note=f"{tree:.2f} s",
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["size", "continuation", "archives"]:
        globals()[part]()

"""Speed, memory and scaling of cell mapping on the convex problem. Name parts to run only those."""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import moocore
import numba
import numpy as np
import psutil
from timing import medians, report, seconds

import distmoo as dm

CONVEX = dm.problems.get("convex")
WITHOUT_FAMILIES = "bd51cdd"


def whole_job(cells: float, problem: dm.Problem = CONVEX, **where: object) -> None:
    result = dm.minimize(problem, dm.CellMapping(round(cells**0.5)), epsilon=0.5, progress=False, **where)
    table, groups = result.cells, result.groups
    # Columns are joined on first use, and that belongs to the job.
    _ = (
        table.image,
        table.group,
        table.period,
        table.steps,
        getattr(table, "family", None),
        result.nearly_optimal.X,
    )
    _ = groups.X, groups.F, groups.basin_size, groups.period, groups.globally_optimal


def speed() -> None:
    axis = -3 + (np.arange(3162) + 0.5) * 6 / 3162
    x, y = (grid.ravel() for grid in np.meshgrid(axis, axis, indexing="ij"))
    F = np.column_stack([(x - 1) ** 2 + (y - 1) ** 4, (x + 1) ** 2 + (y + 1) ** 2])
    whole_job(1e7)
    ours, theirs = medians(partial(whole_job, 1e7), partial(moocore.is_nondominated, F))
    report(
        "10^7 cells, time against moocore's filter",
        ours / theirs,
        at_most=0.5,
        note=f"{ours:.2f} s, {theirs:.2f} s",
    )


def _large_job() -> tuple[float, float, float]:
    whole_job(1e7)
    before = psutil.Process().memory_info().rss
    whole_job(1e8)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    small, large = medians(partial(whole_job, 1e7), partial(whole_job, 1e8), rounds=3)
    return small, large, (peak - before) / 1e8


def size() -> None:
    with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
        small, large, each = fresh_process.apply(_large_job)
    report("10^8 cells, time against 10^7", large / small, at_most=12, note=f"{large:.2f} s, {small:.2f} s")
    report("10^8 cells, peak bytes a cell", each, at_most=32)


def _cost_of_job() -> tuple[float, float]:
    """Seconds on one worker and peak bytes a cell, once the libraries and kernels are loaded."""
    whole_job(1e5)
    before = psutil.Process().memory_info().rss
    time = seconds(partial(whole_job, 1e7, workers=1))
    return time, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 - before) / 1e7


def families() -> None:
    """Against the last release without them, which git provides."""
    with tempfile.TemporaryDirectory() as release:
        root = Path(__file__).parent.parent
        archive = subprocess.run(
            ["git", "archive", WITHOUT_FAMILIES, "distmoo"], cwd=root, stdout=subprocess.PIPE, check=True
        )
        subprocess.run(["tar", "-x", "-C", release], input=archive.stdout, check=True)
        turns = [[_in_fresh_process(folder) for folder in (root, release)] for _ in range(10)]
    (now, peak), (before, old_peak) = np.median(turns[1:], axis=0)  # the first turn compiles
    report(
        "10^7 cells, time beyond the release without families",
        now / before - 1,
        at_most=0.25,
        note=f"{now:.2f} s, {before:.2f} s",
    )
    report("10^7 cells, bytes a cell beyond it", peak - old_peak, at_most=4, note=f"to {old_peak:.1f}")


def _in_fresh_process(folder: Path | str) -> tuple[float, float]:
    """With the distmoo in this folder. A second job would reuse memory that the first has left to malloc."""
    with (
        mock.patch.object(sys, "path", [str(folder), *sys.path]),
        multiprocessing.get_context("spawn").Pool(1) as process,
    ):
        return process.apply(_cost_of_job)


def rough() -> None:
    """Pure noise, in which most cells are candidates."""
    noise = dm.Problem(lambda X: np.random.default_rng().random((len(X), 2)), [(0, 1)] * 2, vectorized=True)
    small, large = (partial(dm.minimize, noise, dm.CellMapping(side), progress=False) for side in (316, 1000))
    count = len(large().families)
    few, many = medians(small, large, rounds=3)
    report("noise, 10^6 cells against 10^5", many / few, at_most=13, note=f"{many:.1f} s, {count:,} families")


@numba.njit
def slow_convex(x: np.ndarray) -> tuple[float, float]:
    burden = x[0]
    for _ in range(900):
        burden = np.cos(burden)
    return (x[0] - 1) ** 2 + (x[1] - 1) ** 4 + 1e-300 * burden, (x[0] + 1) ** 2 + (x[1] + 1) ** 2


def scaling() -> None:
    problem = dm.Problem(slow_convex, [(-3, 3)] * 2)
    for name, cluster in (("threads", None), ("Ray", "local")):
        whole_job(1e5, problem, workers=2, cluster=cluster)
        one, two = medians(
            *(partial(whole_job, 5e5, problem, workers=n, cluster=cluster) for n in (1, 2)), rounds=3
        )
        report(
            f"two workers against one, {name}",
            one / two,
            at_least=1.7,
            note=f"{one / 0.5:.1f} µs a cell on one",
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["size", "speed", "families", "rough", "scaling"]:
        globals()[part]()

"""Speed and memory of cell mapping. Name parts to run only those."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import moocore
import numba
import numpy as np
from timing import in_fresh_process, medians, memory, report, seconds

import distmoo as dm

CONVEX = dm.problems.get("convex")


@numba.njit
def quadratics(x: np.ndarray) -> tuple[float, float]:
    """In any number of variables."""
    first = second = 0.0
    for j in range(len(x)):
        first += (x[j] - 1) ** 2
        second += (x[j] + 1) ** 2
    return first, second


def whole_job(
    cells: float, problem: dm.Problem = CONVEX, epsilon: float = 0.5, **where: object
) -> list[np.ndarray]:
    """Columns are joined on first use, and that belongs to the job."""
    method = dm.CellMapping(round(cells ** (1 / len(problem.bounds))))
    result = dm.minimize(problem, method, epsilon=epsilon, progress=False, **where)
    table = result.cells
    groups = result.groups
    return [
        *(table.image, table.group, table.period, table.steps, table.family),
        *(
            result.nearly_optimal.X,
            groups.X,
            groups.F,
            groups.basin_size,
            groups.period,
            groups.globally_optimal,
        ),
    ]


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


def _stored_job(cells: float, folder: str) -> tuple[float, int]:
    dm.minimize(CONVEX, dm.CellMapping(300), progress=False)
    job = partial(dm.minimize, CONVEX, dm.CellMapping(round(cells**0.5)), run_dir=folder, progress=False)
    return seconds(job), memory("VmHWM")


def _look_at(folder: str) -> int:
    result = dm.load(folder)
    result.plot(Path(folder, "plot.png"))
    result.report(Path(folder, "report.html"))
    return memory("VmHWM")


def size() -> None:
    """Needs 20 GB in the temporary directory. Peaks are those of the whole process."""
    with tempfile.TemporaryDirectory() as folder:
        small, _ = in_fresh_process(_stored_job, 1e8, f"{folder}/small")
        large, peak = in_fresh_process(_stored_job, 1e9, f"{folder}/large")
        report(
            "10^9 cells, time against 10^8", large / small, at_most=12, note=f"{large:.0f} s, {small:.1f} s"
        )
        report("10^9 cells, peak bytes a cell", peak / 1e9, at_most=6)
        report(
            "GB to open, plot and report it",
            in_fresh_process(_look_at, f"{folder}/large") / 1e9,
            at_most=2,
        )


def rough() -> None:
    """Pure noise, in which most cells are candidates."""
    noise = dm.Problem(lambda X: np.random.default_rng().random((len(X), 2)), [(0, 1)] * 2, vectorized=True)
    small, large = (partial(dm.minimize, noise, dm.CellMapping(side), progress=False) for side in (316, 1000))
    count = len(large().families)
    few, many = medians(small, large, rounds=3)
    report("noise, 10^6 cells against 10^5", many / few, at_most=13, note=f"{many:.1f} s, {count:,} families")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["size", "speed", "rough"]:
        globals()[part]()

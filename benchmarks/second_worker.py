"""What a second worker gains. Name parts to run only those."""

import sys
import time
from collections.abc import Callable
from functools import partial

import numba
import numpy as np
from cell_mapping import whole_job
from timing import in_fresh_process, report, seconds

import distmoo as dm

PROCESSES = 4
ROUNDS = 2  # in each of them
PLACES = {"threads": None, "Ray": "local"}


@numba.njit
def slow_convex(x: np.ndarray) -> tuple[float, float]:
    burden = x[0]
    for _ in range(900):
        burden = np.cos(burden)
    return (x[0] - 1) ** 2 + (x[1] - 1) ** 4 + 1e-300 * burden, (x[0] + 1) ** 2 + (x[1] + 1) ** 2


@numba.njit
def compiled_busy(x: np.ndarray) -> tuple[float, float]:
    burden = x[0]
    for _ in range(80_000):
        burden = np.cos(burden)
    return (x**2).sum() + 1e-300 * burden, ((x - 1) ** 2).sum()


def _cells_job(cluster: str | None) -> Callable[..., object]:
    return partial(whole_job, 5e5, dm.Problem(slow_convex, [(-3, 3)] * 2), cluster=cluster)


def _boxes_job(cluster: str | None, method: str, is_slow: bool) -> Callable[..., object]:
    problem = dm.Problem(slow_convex, [(-3, 3)] * 2) if is_slow else dm.problems.get("g3")
    depth = 21 if is_slow else 24
    return partial(dm.minimize, problem, getattr(dm, method)(depth), cluster=cluster, progress=False)


def _islands_job(is_compiled: bool) -> Callable[..., object]:
    # Local, or Ray's workers would look for it in their main module.
    def busy(x: np.ndarray) -> tuple[float, float]:
        end = time.process_time() + 1e-3
        while time.process_time() < end:
            pass
        return x @ x, (x - 1) @ (x - 1)

    problem = dm.Problem(compiled_busy if is_compiled else busy, [(-2, 2)] * 5)
    return partial(dm.minimize, problem, dm.Islands(dm.NSGA2(), 2), 8000, progress=False)


def _times(make_job: Callable[..., Callable[..., object]], *args: object) -> list[list[float]]:
    """On one worker and on two, for each round."""
    job = make_job(*args)
    job(workers=2)
    return [[seconds(partial(job, workers=count)) for count in (1, 2)] for _ in range(ROUNDS)]


def _compare(what: str, *job: object) -> None:
    one, two = np.median(
        [times for _ in range(PROCESSES) for times in in_fresh_process(_times, *job)], axis=0
    )
    report(f"two workers against one, {what}", one / two, at_least=1.5, note=f"{one:.2f} s to {two:.2f} s")


def cells() -> None:
    for place, cluster in PLACES.items():
        _compare(f"cell mapping, {place}", _cells_job, cluster)


def boxes() -> None:
    for method, is_slow in (("Subdivision", True), ("Sampling", True), ("Subdivision", False)):
        for place, cluster in PLACES.items():
            objective = "a slow" if is_slow else "a free"
            _compare(f"{method} of {objective} objective, {place}", _boxes_job, cluster, method, is_slow)


def islands() -> None:
    _compare("two islands, compiled, threads", _islands_job, True)
    _compare("two islands, Python, Ray", _islands_job, False)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["cells", "boxes", "islands"]:
        globals()[part]()

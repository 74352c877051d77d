"""The CPU time that an empty kernel cache adds to a first run, against the release's."""

import tempfile
import time

import numpy as np
from release import CLONE, in_fresh_process, quadratics, released
from timing import report

import distmoo as dm

GOALS = {"CellMapping": 0.35, "NSGA2": 0.35, "the default with a small budget": 1.0}


def first_run(name: str) -> float:
    began = time.process_time()
    problem = dm.Problem(quadratics, [(-3, 3)] * 2)
    if name == "CellMapping":
        dm.minimize(problem, dm.CellMapping(200), epsilon=0.1, progress=False)
    elif name == "NSGA2":
        dm.minimize(problem, dm.NSGA2(), 5000, progress=False)
    else:
        dm.minimize(problem, budget=100, progress=False)
    return time.process_time() - began


def added(name: str) -> list[float]:
    """Now, and in the release."""
    seconds = []
    for folder in (CLONE, released()):
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (in_fresh_process(folder, first_run, name, NUMBA_CACHE_DIR=cache) for _ in range(2))
        seconds.append(cold - warm)
    return seconds


if __name__ == "__main__":
    for name, goal in GOALS.items():
        now, before = np.median([added(name) for _ in range(3)], axis=0)
        report(
            f"{name}, against the release", now / before, at_most=goal, note=f"{now:.1f} s, {before:.1f} s"
        )

"""The CPU time that an empty kernel cache adds to a first run."""

import tempfile
import time

import numpy as np
from cell_mapping import quadratics
from timing import in_fresh_process

import distmoo as dm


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


def added(name: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (in_fresh_process(first_run, name, NUMBA_CACHE_DIR=cache) for _ in range(2))
    return cold - warm


if __name__ == "__main__":
    for name in ("CellMapping", "NSGA2", "the default with a small budget"):
        print(f"{name}: {np.median([added(name) for _ in range(3)]):.1f} s")

"""The CPU time of a whole process whose kernel cache is empty, and of the next one. Name jobs to run only those."""

import contextlib
import io
import sys
import tempfile
import time

from timing import in_fresh_process

import distmoo as dm
from distmoo.cli.main import main

DEMO = "run rudolph --method cell-mapping --cells 200 --epsilon 0.15 --plot rudolph.png"


def design() -> dm.Problem:
    return dm.Problem(
        lambda x: (x[0] ** 2 + x[1] ** 2, (x[0] - 2) ** 2 + x[1] ** 2),
        {"width": (-5, 5), "height": (-5, 5)},
        objectives=["cost", "weight"],
    )


def readme() -> None:
    result = dm.minimize(design(), dm.CellMapping(cells=100), epsilon=0.5, run_dir="runs/first")
    result.plot("first.png")
    result.report("first.html")


JOBS = {
    "readme": readme,
    "demo": lambda: main(DEMO.split()),
    "default": lambda: dm.minimize(design(), budget=300),
    "nsga2": lambda: dm.minimize(dm.problems.get("zdt1"), dm.NSGA2(), 25_000),
    "grid": lambda: dm.minimize(dm.problems.get("convex"), dm.CellMapping(3162), epsilon=0.5),
}


def cpu_time(name: str) -> float:
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.suppress(SystemExit),  # with which the command line ends
    ):
        JOBS[name]()
    return time.process_time()


if __name__ == "__main__":
    for name in sys.argv[1:] or JOBS:
        with tempfile.TemporaryDirectory() as cache:
            first, second = (in_fresh_process(cpu_time, name, NUMBA_CACHE_DIR=cache) for _ in range(2))
        print(f"{name}: {first:.1f} s, and then {second:.1f} s", flush=True)

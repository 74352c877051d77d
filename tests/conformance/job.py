"""A stored run in a process of its own: job.py CASE FOLDER BUDGET SECONDS [unchecked]."""

import sys
import time
from pathlib import Path

from cases import CASES
from support import BOX, CallLog, two_spheres

import distmoo as dm

if __name__ == "__main__":
    name, folder, budget, seconds, *unchecked = sys.argv[1:]

    def objective(x):
        time.sleep(float(seconds))
        return two_spheres(x)

    problem = dm.Problem(CallLog(Path(folder, "calls.log")).around(objective), BOX)
    CASES[name].solve(problem, budget=int(budget), run_dir=Path(folder, "run"), recheck=not unchecked)

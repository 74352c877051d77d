"""Whether a grid counts the true families on landscapes that are not tidy, and what rounding costs it.

python benchmarks/grid_families.py [suite] [draws] [rounding]
"""

import sys
from collections import Counter

import numpy as np
from hard_landscapes import CELLS, DRAWS, drawn
from multimodal_suite import SUITE
from timing import medians, report

import distmoo as dm


def mapped(problem: dm.Problem, cells: int) -> dm.Result:
    return dm.minimize(problem, dm.CellMapping(cells), progress=False)


def suite() -> None:
    for name, known in SUITE.items():
        counts = [len(mapped(known.problem, cells).families) for cells in known.cells]
        print(f"{name}: {known.families} families; on grids of {known.cells}: {counts}", flush=True)


def draws() -> None:
    outcomes: Counter[str] = Counter()
    for seed in DRAWS:
        landscape = drawn(seed)
        result = mapped(landscape.problem, CELLS[landscape.problem.spec.n])
        count = len(result.families or ())
        outcomes["exact" if count == landscape.families else f"wrong and {result.status}"] += 1
        if count != landscape.families:
            print(f"  {seed}: {count} of {landscape.families}; {landscape.description}", flush=True)
    print(f"Of {len(DRAWS)} draws:", dict(outcomes))


def rounding() -> None:
    def objective(X: np.ndarray) -> np.ndarray:
        return np.column_stack([(X**2).sum(axis=1), ((X - [1, 0]) ** 2).sum(axis=1)]).round(1)

    problem = dm.Problem(objective, [(-2, 2)] * 2, vectorized=True)
    small, large = medians(lambda: mapped(problem, 316), lambda: mapped(problem, 1000))
    report(
        "rounded to one decimal, 10^6 cells against 10^5", large / small, at_most=13, note=f"{large:.1f} s"
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["suite", "draws", "rounding"]:
        globals()[part]()

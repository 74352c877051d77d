"""The methods that the conformance suite runs, each at a small size."""

from dataclasses import dataclass

import pytest

import distmoo as dm


@dataclass
class Case:
    method: object
    budget: int = 400
    probes: bool = False  # calls the objective at points that enter no set
    continuous: bool = False  # refuses whole numbers
    ends: bool = False  # has an end of its own within the budget
    leads: bool = False  # stands for its family in the tests that start processes

    def solve(self, problem, **options):
        return dm.minimize(problem, self.method, **{"budget": self.budget, "seed": 1, **options})


CASES = {
    "cell-mapping": Case(dm.CellMapping(15), ends=True, leads=True),
    "cell-mapping-probed": Case(dm.CellMapping(11, finite_differences=True), probes=True, ends=True),
    "dms": Case(dm.DMS(), leads=True),
    "dms-orthogonal": Case(dm.DMS(poll="orthogonal", opportunistic=True, sufficient_decrease=1e-3)),
    "subdivision": Case(
        dm.Subdivision(8, count=2, steps=3), 800, probes=True, continuous=True, ends=True, leads=True
    ),
    "sampling": Case(dm.Sampling(8, count=6), 600, continuous=True, ends=True),
    "recover": Case(
        dm.Chain(dm.Sampling(8, count=4), dm.Recover(count=2, steps=3)), 900, probes=True, continuous=True
    ),
    "refine": Case(
        dm.Chain(dm.CellMapping(8), dm.RefineCells(4), dm.RefineInCell(3)), 900, probes=True, continuous=True
    ),
    "continuation": Case(dm.Continuation(10, starts=6), 900, probes=True, continuous=True, ends=True),
    "chain": Case(dm.Chain((dm.DMS(poll="random"), 100), dm.DMS())),
}
LEADING = [name for name, case in CASES.items() if case.leads]
POINTWISE = [name for name, case in CASES.items() if case.method._proposes_points()]

every_method = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
every_family = pytest.mark.parametrize("name", LEADING)
every_point_method = pytest.mark.parametrize("case", [CASES[name] for name in POINTWISE], ids=POINTWISE)

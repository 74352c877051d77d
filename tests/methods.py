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

    def solve(self, problem, **options):
        return dm.minimize(problem, self.method, **{"budget": self.budget, "seed": 1, **options})


CASES = {
    "cell-mapping": Case(dm.CellMapping(15)),
    "cell-mapping-probed": Case(dm.CellMapping(11, finite_differences=True), probes=True),
}

every_method = pytest.mark.parametrize("case", CASES.values(), ids=CASES)

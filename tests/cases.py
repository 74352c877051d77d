"""The methods that the conformance suite runs, each at a small size."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pytest

import distmoo as dm
from distmoo.methods.portfolio.portfolio import Portfolio

_PAGE = Path(__file__).parents[1] / "docs/own-methods.md"
MANUALS_METHOD = re.search(r"^```python\n(.*?)^```", _PAGE.read_text(), re.M | re.S)[1]
exec(MANUALS_METHOD, _names := {"__name__": __name__})
Mutate = _names["Mutate"]


@dataclass
class Case:
    method: object
    budget: int = 400
    probes: bool = False  # calls the objective at points that enter no set
    continuous: bool = False  # refuses whole numbers
    ends: bool = False  # has an end of its own within the budget
    leads: bool = False  # stands for its kind, and so takes every test

    options: dict = field(default_factory=dict)  # of minimize, which the method needs

    def solve(self, problem, **options):
        return dm.minimize(
            problem, self.method, **{"budget": self.budget, "seed": 1, **self.options, **options}
        )


CASES = {
    "cell-mapping": Case(dm.CellMapping(15), ends=True, leads=True),
    "cell-mapping-probed": Case(dm.CellMapping(11, finite_differences=True), probes=True, ends=True),
    "own": Case(Mutate(), leads=True),
    "dms": Case(dm.DMS(), leads=True),
    "dms-model": Case(dm.DMS(model=True), 120),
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
    "continuation": Case(
        dm.Continuation(10, starts=6), 900, probes=True, continuous=True, ends=True, leads=True
    ),
    "explore": Case(dm.Explore(), leads=True),
    "chain": Case(dm.Chain((dm.DMS(poll="random"), 100), dm.DMS())),
    "nsga2": Case(dm.NSGA2(20), leads=True),
    "nsga2-paper": Case(dm.NSGA2.paper(population=20)),
    "portfolio": Case(Portfolio(dm.DMS(), 0, 12), leads=True),
    "nsga3": Case(dm.NSGA3(20)),
    "moead": Case(dm.MOEAD(20, allocation=True)),
    "nsga2-dds": Case(dm.NSGA2(20, local_search=dm.DDS(share=0.2)), continuous=True),
    "moead-deep-dds": Case(dm.MOEAD(20, local_search=dm.DDS(share=0.2, interval=4)), continuous=True),
    "islands-ds-hcs": Case(
        dm.Islands([dm.MOEAD(10, local_search=dm.DS()), dm.NSGA2(10, local_search=dm.HCS())], interval=3),
        continuous=True,
    ),
    "ds": Case(dm.DS(spacing=0.5, starts=4), continuous=True, leads=True),
    "dds": Case(dm.DDS(), continuous=True),
    "hcs": Case(dm.HCS(), continuous=True),
    "control": Case(dm.Control((0, 0), starts=6, stride=0.2), continuous=True),
    "weighted-sum": Case(dm.WeightedSum(6), continuous=True),
    "epsilon-constraint": Case(dm.EpsilonConstraint(6), continuous=True),
    "tchebycheff": Case(dm.Tchebycheff(6), continuous=True, leads=True),
    "goal-attainment": Case(dm.GoalAttainment(6), continuous=True),
    "nbi": Case(dm.NBI(6), continuous=True),
    "mode": Case(dm.MODE(20)),
    "mopso": Case(dm.MOPSO(20)),
    "deps": Case(dm.DEPS(20)),
    "psops": Case(dm.PSOPS(20, swarm_evaluations=200)),
    "nearly-optimal-nsga2": Case(dm.NearlyOptimalNSGA2(20), options={"epsilon": 0.1}),
    "islands": Case(dm.Islands([dm.NSGA2(10), dm.MOEAD(10), dm.MOPSO(10)], interval=3), leads=True),
    "islands-nearly-optimal": Case(
        dm.Islands([dm.NearlyOptimalNSGA2(10)] * 3 + [dm.NSGA2(10)], interval=2),
        800,
        options={"epsilon": 0.1},
    ),
    "ea-subdivision": Case(dm.EASubdivision(8, population=4, generations=1), 600, continuous=True, ends=True),
    "static-recover": Case(
        dm.Chain((dm.NSGA2(10), 100), dm.StaticRecover(8, rounds=2)), 600, continuous=True
    ),
    "dynamic-recover": Case(dm.Chain((dm.NSGA2(10), 100), dm.DynamicRecover(8)), 600, continuous=True),
    "dra": Case(dm.Chain((dm.NSGA2(10), 100), dm.DRA(8)), continuous=True),
    "dra2": Case(dm.DRA2(8, explorers=10), continuous=True),
}
LEADING = [name for name, case in CASES.items() if case.leads]


# One for each way in which the runtime hands out work.
_RUNTIME_PATHS = ("dms", "cell-mapping", "subdivision", "islands")


def unless(is_usual):
    """The marks of a test that runs only with `-m exhaustive`, unless it is among the usual ones."""
    return [] if is_usual else [pytest.mark.exhaustive]


def methods_where(condition):
    chosen = [
        pytest.param(case, id=name, marks=unless(case.leads))
        for name, case in CASES.items()
        if condition(case)
    ]
    return pytest.mark.parametrize("case", chosen)


every_method = pytest.mark.parametrize("case", CASES.values(), ids=CASES)  # for smoke tests
leading_methods = methods_where(lambda case: True)
leading_point_methods = methods_where(lambda case: case.method.proposes_points())
every_runtime_path = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=unless(name in _RUNTIME_PATHS)) for name in LEADING]
)

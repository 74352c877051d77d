"""PSO-PS, from §4.4 of the thesis on pattern search and its hybrids for electromagnetic design."""

import dataclasses
from dataclasses import KW_ONLY, dataclass

from distmoo.methods.base import Method, Staged
from distmoo.methods.chain import Chain
from distmoo.methods.direct.dms import DMS
from distmoo.methods.evolution.swarm import MOPSO
from distmoo.model import checks
from distmoo.model.machine import Limits
from distmoo.model.problem import Problem


@dataclass(frozen=True)
class PSOPS(Staged):
    """PSO-PS: a swarm, whose best points then start a pattern search.

    Its result has the front of both searches.

    Args:
        population: the swarm's size.
        swarm_evaluations: the swarm's share; by default half of the first budget.

    Examples:
        >>> problem = dm.problems.get("zdt1", n=5)
        >>> result = dm.minimize(problem, dm.PSOPS(20), budget=400)
        >>> front = result.F
    """

    population: int = 50
    _: KW_ONLY
    swarm_evaluations: int | None = None

    method_name = "psops"
    revision = 3

    def __post_init__(self) -> None:
        self._set("population", checks.whole, 4)
        self._set("swarm_evaluations", checks.whole, self.population, optional=True)

    def resolved(self, problem: Problem, budget: int | None) -> "PSOPS":
        share = self.swarm_evaluations or max((budget or 0) // 2, self.population)
        return dataclasses.replace(self, swarm_evaluations=share)

    def _chain(self, problem: Problem) -> Chain:
        return Chain(
            (MOPSO(self.population), self.swarm_evaluations), DMS(step=0.125, tolerance=1e-9)
        ).resolved(problem, None)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        self._chain(problem).check_problem(problem, limits)

    def has_own_end(self) -> bool:
        return False

    def proposes_points(self) -> bool:
        return True

    def stages_for(self, problem: Problem) -> tuple[tuple[Method, int | None], ...]:
        return self._chain(problem).stages

"""The method for a user who names none."""

from dataclasses import dataclass

from distmoo.methods.base import Method
from distmoo.methods.direct.dms import DMS
from distmoo.methods.evolution.moead import MOEAD
from distmoo.methods.evolution.nsga2 import NSGA2
from distmoo.methods.explore.explore import MOST_OBJECTIVES, Explore
from distmoo.model.problem import Problem, is_compiled, runs_apart

_MODELLED_VARIABLES = 30
_RANKED_OBJECTIVES = 3  # with more, nearly no point dominates another, and NSGA-II stops converging
_SMALL_BUDGET = 1000
_SMALL_FOR_A_SIMULATOR = 10_000
_EXPLORED_VARIABLES = 50
_TO_EXPLORE = 1000  # evaluations for each variable


@dataclass(frozen=True)
class Default(Method):
    """Stands for a choice that depends on the problem and the first budget alone, so that a run can resume."""

    method_name = "default"

    def for_run(
        self, problem: Problem, budget: int | None, has_epsilon: bool, begun_with: str | None
    ) -> Method:
        """A stored run goes on with the method that it has `begun_with`, whatever today's choice would be."""
        if begun_with == NSGA2.method_name:
            return NSGA2()
        if has_epsilon and begun_with in (None, Explore.method_name):
            return self._with_epsilon(problem, budget)
        return self

    def _with_epsilon(self, problem: Problem, budget: int | None) -> Method:
        """A user who asks for the nearly optimal designs wants all their families, where the budget can find them."""
        spec = problem.spec
        free = spec.free
        is_suited = not (problem.noisy or spec.equalities or spec.discrete.any() or spec.k > MOST_OBJECTIVES)
        is_affordable = 0 < len(free) <= _EXPLORED_VARIABLES and (budget or 0) >= _TO_EXPLORE * len(free)
        return Explore() if is_suited and is_affordable else self

    def resolved(self, problem: Problem, budget: int | None) -> Method:
        spec = problem.spec
        objective = problem.objective
        free = len(spec.free)
        if objective is None or runs_apart(problem):
            small = _SMALL_FOR_A_SIMULATOR
        else:
            small = _SMALL_BUDGET if is_compiled(objective) else max(2 * _SMALL_BUDGET, 100 * free)
        method: Method = DMS()
        if budget is not None and budget <= small and free <= _MODELLED_VARIABLES:
            method = DMS(model=True)
        elif budget is not None and budget > _SMALL_BUDGET and spec.k > 1:
            method = NSGA2() if spec.k <= _RANKED_OBJECTIVES else MOEAD()
        return method.resolved(problem, budget)

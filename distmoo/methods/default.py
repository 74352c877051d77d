"""The method for a user who names none."""

from dataclasses import dataclass

from distmoo.methods.base import Method
from distmoo.methods.direct.dms import DMS
from distmoo.methods.evolution.moead import MOEAD
from distmoo.methods.evolution.nsga2 import NSGA2
from distmoo.methods.explore.explore import MOST_OBJECTIVES, Explore
from distmoo.methods.portfolio.portfolio import Portfolio
from distmoo.model.problem import Problem, is_compiled, runs_apart

_MODELLED_VARIABLES = 30
_TINY_BUDGET = 150
_GAUSSIAN_EVALUATIONS = 100
_GAUSSIAN_COLUMNS = 15  # variables, each with a length to fit; and values, each with a process
_SMALL_BUDGET = 1000
_SMALL_FOR_A_SIMULATOR = 3000
# With noise no portfolio follows, and replicates take much of a budget.
_SMALL_WITH_NOISE = 2000
_SMALL_FOR_A_NOISY_SIMULATOR = 10_000
_LEAST_MODELLED = 100  # evaluations, below which the models' opening is not worth its time
_CALLS_FOR_A_REPAIR = 5
_RANKED_OBJECTIVES = 3  # with more, nearly no point dominates another, and NSGA-II stops converging
_EXPLORED_VARIABLES = 50
_TO_EXPLORE = 1000  # evaluations for each variable


@dataclass(frozen=True)
class Default(Method):
    """Stands for a choice that depends on the problem and the first budget alone, so that a run can resume."""

    method_name = "default"

    def with_epsilon(self, problem: Problem, budget: int | None) -> Method:
        """A user who asks for the nearly optimal designs wants all their families, where the budget can find them."""
        spec = problem.spec
        free = spec.free
        is_suited = not (problem.noisy or spec.equalities or spec.discrete.any() or spec.k > MOST_OBJECTIVES)
        is_affordable = 0 < len(free) <= _EXPLORED_VARIABLES and (budget or 0) >= _TO_EXPLORE * len(free)
        return Explore() if is_suited and is_affordable else self

    def resolved(self, problem: Problem, budget: int | None) -> Method:
        return _choice(problem, budget).resolved(problem, budget)


def _choice(problem: Problem, budget: int | None) -> Method:
    spec = problem.spec
    if budget is None:
        return DMS()
    modelled = _modelled(problem, budget)
    if modelled == budget and (problem.noisy or not spec.equalities):
        return _for_a_small_budget(problem, budget)
    if problem.noisy:  # a gain that is luck would mislead the portfolio
        if spec.k == 1 or budget <= _SMALL_BUDGET:
            return DMS()
        return NSGA2() if spec.k <= _RANKED_OBJECTIVES else MOEAD()
    children = budget / _CALLS_FOR_A_REPAIR if spec.equalities else budget
    population = min(max(round(children ** (2 / 3) / 7), 8), 200)
    return Portfolio(population, 0 if spec.equalities else modelled)


def _for_a_small_budget(problem: Problem, budget: int) -> DMS:
    spec = problem.spec
    if budget > _TINY_BUDGET or problem.noisy or max(len(spec.free), spec.judged) > _GAUSSIAN_COLUMNS:
        return DMS(model=True)
    starts = min(max(budget // 3, spec.n + 2), 2 * spec.n + 4)
    return DMS(model=True, starts=starts, gaussian=_GAUSSIAN_EVALUATIONS)


def _modelled(problem: Problem, budget: int) -> int:
    """The evaluations for the model step, at milliseconds each: all of a small budget, and fewer of a larger."""
    free = len(problem.spec.free)
    objective = problem.objective
    if objective is None or runs_apart(problem):
        small = _SMALL_FOR_A_NOISY_SIMULATOR if problem.noisy else _SMALL_FOR_A_SIMULATOR
    elif is_compiled(objective):
        small = _SMALL_BUDGET
    else:
        small = max(_SMALL_WITH_NOISE if problem.noisy else _SMALL_BUDGET, 100 * free)
    if free > _MODELLED_VARIABLES or small**2 < _LEAST_MODELLED * budget:
        return 0
    return min(small**2 // budget, budget)

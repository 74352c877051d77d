"""The method for a user who names none."""

from dataclasses import dataclass

import numpy as np

from distmoo.methods.base import Method
from distmoo.methods.direct.dms import DMS
from distmoo.methods.portfolio.portfolio import Portfolio
from distmoo.model.problem import Problem, is_compiled, runs_apart

# The model step costs milliseconds for each proposal. It has all of a small budget, and fewer calls of a larger one.
_SMALL_BUDGET = 1000
_SMALL_FOR_A_SIMULATOR = 3000
_SMALL_FOR_EACH_VARIABLE = 100
_SMALL_WITH_NOISE = 2000  # since replicates take much of a budget
_SMALL_FOR_A_NOISY_SIMULATOR = 10_000
_MODELLED_VARIABLES = 30  # with more, a model costs more and helps less, and so a small budget shrinks
_LEAST_MODELLED = 100  # evaluations, and 3 for each variable: fewer are not worth an opening
_LEAST_FOR_EACH_VARIABLE = 3
# Gaussian processes cost more still, and fade in the same way.
_TINY_BUDGET = 150
_GAUSSIAN_EVALUATIONS = 100
_GAUSSIAN_COLUMNS = 15  # variables, each with a length to fit; and values, each with a process

_CALLS_FOR_A_REPAIR = 5
_POPULATIONS = (8, 200)  # the least and the most members


@dataclass(frozen=True)
class Default(Method):
    """Stands for settings that depend on the problem and the first budget alone, so that a run can resume."""

    method_name = "default"

    def resolved(self, problem: Problem, budget: int | None) -> Method:
        if budget is None:
            return Portfolio(DMS(), None, _POPULATIONS[0]).resolved(problem, None)
        spec = problem.spec
        children = budget / _CALLS_FOR_A_REPAIR if spec.equalities else budget
        population = int(np.clip(round(children ** (2 / 3) / 7), *_POPULATIONS))
        starts = min(max(budget // 3, spec.n + 2), 2 * spec.n + 4)
        opening = DMS(model=True, starts=starts, gaussian=_gaussian(problem, budget))
        return Portfolio(opening, _modelled(problem, budget), population).resolved(problem, budget)


def _fading(size: float, usual: float, power: int) -> float:
    """1 up to the usual size, and ever less beyond it."""
    return (usual / max(size, usual)) ** power


def _gaussian(problem: Problem, budget: int) -> int:
    columns = max(len(problem.spec.free), problem.spec.judged)
    share = _fading(budget, _TINY_BUDGET, 5) * _fading(columns, _GAUSSIAN_COLUMNS, 6)
    return 0 if problem.noisy else int(share * _GAUSSIAN_EVALUATIONS)


def _modelled(problem: Problem, budget: int) -> int:
    """It may be more than the budget, for a run that is given more later. No model keeps an equality."""
    free = len(problem.spec.free)
    objective = problem.objective
    if problem.spec.equalities and not problem.noisy:
        return 0
    if objective is None or runs_apart(problem):
        small = _SMALL_FOR_A_NOISY_SIMULATOR if problem.noisy else _SMALL_FOR_A_SIMULATOR
    elif is_compiled(objective):
        small = _SMALL_BUDGET
    else:
        small = max(_SMALL_WITH_NOISE if problem.noisy else _SMALL_BUDGET, _SMALL_FOR_EACH_VARIABLE * free)
    small = round(small * _fading(free, _MODELLED_VARIABLES, 3))
    modelled = round(small * _fading(budget, max(small, 1), 1))
    return modelled if modelled >= max(_LEAST_MODELLED, _LEAST_FOR_EACH_VARIABLE * free) else 0

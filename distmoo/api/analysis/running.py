"""Running an analysis, whose function is no objective."""

from typing import Any

from distmoo.api.run.request import Request
from distmoo.api.run.running import run
from distmoo.methods.base import Method
from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.outcome import Outcome
from distmoo.model.problem import Problem
from distmoo.model.variables import read_variables


def map_problem(
    role: str, function: Any, bounds: Any, vectorized: bool, jacobian: Any = None, count: int = 0
) -> Problem:
    """A function with `count` values, or one for each variable, in the form that the runtime evaluates."""
    variables = read_variables(bounds)
    for variable in variables:
        if variable.log or variable.step or variable.labels:
            raise InputError(
                f"{variable.name} has a log scale, a step or choices, which only a Problem takes; give (low, high)."
            )
    size = count or len(variables)
    names = [f"{role}[{i}]" for i in range(size)]
    problem = Problem(
        checks.function(role, function), bounds, names, jacobian=jacobian, vectorized=vectorized
    )
    problem.role = (
        f"function {role}",
        f"equations={count} are declared" if count else f"{size} are needed, one for each variable",
    )
    return problem


def analyse(
    problem: Problem, method: Method, seed: Any, workers: Any, cluster: Any, run_dir: Any, progress: Any
) -> Outcome:
    return run(
        Request(
            problem, method, seed=seed, workers=workers, cluster=cluster, run_dir=run_dir, progress=progress
        )
    )

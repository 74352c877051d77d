"""Jacobians for a step of a method: the problem's own, or else by differences."""

from collections.abc import Callable

import numpy as np

from distmoo.descent.differences import forward_differences
from distmoo.descent.flow import Flow
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.runtime.evaluate import Evaluate
from distmoo.runtime.objective import Objective


def jacobians_at(evaluate: Evaluate, points: Points) -> Floats:
    own = own_jacobians(evaluate)
    return own(points.X) if own else forward_differences(evaluate.probe, points, evaluate.spec)


def own_jacobians(source: Evaluate | Objective) -> Callable[[Floats], Floats] | None:
    return source.jacobians if source.problem.jacobian else None


def probes_for_jacobian(problem: Problem) -> int:
    return 0 if problem.jacobian else len(problem._spec.free)


def flow_of(evaluate: Evaluate, widths: Floats, unit: bool = True) -> Flow:
    spec = evaluate.spec
    return Flow(evaluate, lambda points: jacobians_at(evaluate, points), spec.low, spec.high, widths, unit)


def check_continuous(name: str, problem: Problem, equalities: bool = False) -> None:
    """Refuse whole numbers, and equalities unless the method can follow them."""
    spec = problem._spec
    for j in np.flatnonzero(spec.integer & (spec.span > 0))[:1]:
        raise InputError(
            f"{name} cannot keep {spec.variable_names[j]} a whole number; use DMS, NSGA2 or CellMapping."
        )
    if spec.equalities and not equalities:
        raise InputError(f"{name} cannot hold the equality {spec.equalities[0]}; use Continuation.")

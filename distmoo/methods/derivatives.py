"""Jacobians for a step of a method: the problem's own, or else by differences."""

import numpy as np

from distmoo.descent.differences import PLAIN, Differences, finite_differences
from distmoo.descent.flow import Flow
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.stage.sets import Evaluate


def jacobians_at(evaluate: Evaluate, points: Points, differences: Differences = PLAIN) -> Floats:
    if evaluate.problem.jacobian:
        return evaluate.jacobians(points.X)
    return finite_differences(evaluate.probe, points, evaluate.spec, differences)


def probes_for_jacobian(problem: Problem, differences: Differences = PLAIN) -> int:
    return 0 if problem.jacobian else len(problem.spec.free) * (1 + differences.central)


def flow_of(evaluate: Evaluate, widths: Floats, unit: bool = True) -> Flow:
    spec = evaluate.spec
    return Flow(evaluate, lambda points: jacobians_at(evaluate, points), spec.low, spec.high, widths, unit)


def check_continuous(name: str, problem: Problem, equalities: bool = False) -> None:
    """Refuse whole numbers, and equalities unless the method can follow them."""
    spec = problem.spec
    for j in np.flatnonzero(spec.integer & (spec.span > 0))[:1]:
        raise InputError(
            f"{name} cannot keep {spec.variable_names[j]} a whole number; use DMS, NSGA2 or CellMapping."
        )
    if spec.equalities and not equalities:
        raise InputError(f"{name} cannot hold the equality {spec.equalities[0]}; use Continuation.")

"""Jacobians and the flow for a method's step that calls `evaluate`, and which problems have slopes."""

import numpy as np

from distmoo.local.differences import PLAIN, Differences, jacobians
from distmoo.local.flow import Flow
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import answered
from distmoo.stage.sets import Evaluate


def jacobians_at(evaluate: Evaluate, points: Points, differences: Differences = PLAIN) -> Floats:
    own = evaluate.jacobians if evaluate.problem.jacobian else None
    return answered(jacobians(points, evaluate.spec, own, differences), evaluate.probe)


def probes_for_jacobian(problem: Problem, differences: Differences = PLAIN) -> int:
    return 0 if problem.jacobian else len(problem.spec.ordered) * (1 + differences.central)


def flow_of(evaluate: Evaluate, widths: Floats, unit: bool = True) -> Flow:
    spec = evaluate.spec
    return Flow(evaluate, lambda points: jacobians_at(evaluate, points), spec.low, spec.high, widths, unit)


def check_continuous(name: str, problem: Problem, equalities: bool = False) -> None:
    """Refuse variables that are not continuous, and equalities unless the method can follow them."""
    spec = problem.spec
    for j in np.flatnonzero(spec.discrete)[:1]:
        variable = problem.coordinates.stated.variables[j]
        kind = (
            "a choice"
            if variable.labels
            else "a whole number of steps"
            if variable.step
            else "a whole number"
        )
        others = "DMS or NSGA2" if variable.log else "DMS, NSGA2 or CellMapping"
        raise InputError(f"{name} cannot keep {variable.name} {kind}; use {others}.")
    if not equalities:
        check_no_equalities(name, problem)


def check_no_equalities(name: str, problem: Problem) -> None:
    if equalities := problem.spec.equalities:
        raise InputError(f"{name} cannot hold the equality {equalities[0]}; use Continuation.")

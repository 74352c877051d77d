"""Reading a pymoo problem, by its attributes alone, so that pymoo itself is no dependency."""

from typing import Any

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.variables import Choice, Integer


def pymoo_arguments(problem: Any) -> dict[str, Any]:
    if not all(hasattr(problem, name) for name in ("evaluate", "n_obj", "n_ieq_constr", "n_eq_constr")):
        raise InputError(f"{problem!r} is no pymoo problem; give an instance of pymoo.core.problem.Problem.")
    named = getattr(problem, "vars", None) or {}
    whole = problem.vtype in (int, bool)
    if named:
        bounds: Any = {name: _bounds(variable) for name, variable in named.items()}
    elif problem.xl is None or problem.xu is None:
        raise InputError("The pymoo problem has no bounds; set its xl and xu.")
    else:
        bounds = [
            Integer(int(a), int(b)) if whole else (a, b) for a, b in zip(problem.xl, problem.xu, strict=True)
        ]

    def evaluate(rows: Any) -> Floats:
        return np.hstack(problem.evaluate(rows, return_values_of=["F", "G", "H"]))

    def objective(X: Floats) -> Floats:
        rows = np.atleast_2d(X).astype(problem.vtype if whole else float)
        return evaluate(rows) if X.ndim == 2 else evaluate(rows)[0]

    def named_objective(x: dict[str, Any]) -> Floats:
        is_batch = all(isinstance(column, np.ndarray) for column in x.values())
        rows = zip(*x.values(), strict=True) if is_batch else [x.values()]
        points = [{name: _value(named[name], v) for name, v in zip(x, row, strict=True)} for row in rows]
        return evaluate(np.array(points)) if is_batch else evaluate(np.array(points))[0]

    counts = {
        "objectives": problem.n_obj,
        "constraints": problem.n_ieq_constr,
        "equalities": problem.n_eq_constr,
    }
    return {
        "objective": named_objective if named else objective,
        "named": bool(named),
        "bounds": bounds,
        **counts,
        "vectorized": not problem.elementwise,
        "equality_tolerance": 1e-4,
    }


def _value(variable: Any, x: Any) -> Any:
    return x if hasattr(variable, "options") else variable.vtype(x)


def _bounds(variable: Any) -> Any:
    if hasattr(variable, "options"):
        return Choice(list(variable.options))
    return (
        Integer(0, 1)
        if variable.vtype is bool
        else Integer(*variable.bounds)
        if variable.vtype is int
        else variable.bounds
    )

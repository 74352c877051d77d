"""What the user wants solved."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from distmoo.model import checks
from distmoo.model.command import Command
from distmoo.model.errors import InputError
from distmoo.model.pymoo import pymoo_arguments
from distmoo.model.spec import Spec, read_names, read_objectives, read_variables


class Problem:
    """An objective with its bounds, and the meaning of the values that it returns.

    Args:
        objective: `x -> objectives, then constraints, then equalities`, as one flat sequence. Any
            callable, a numba `@njit` function (the compiled path), or a `Command`; None for `Optimizer`.
        bounds: `[(low, high), ...]` or `{"name": (low, high)}`; `Integer(low, high)` for a whole number.
        objectives: a count, names, or `{"mass": "min", "range": "max"}`.
        constraints: a count or names; feasible where g <= 0.
        equalities: a count or names; feasible where |h| <= `equality_tolerance`.
        feasible: a cheap yes/no test of x; where it says no, the objective is not called.
        jacobian: `x -> one row for each value that the objective returns`.
        vectorized: the objective takes an (m, n) array and returns (m, k).
        timeout: seconds after which a call is stopped, and fails.
        retries: how often a failed point is tried again, within the budget.
        noisy: the same x may give other values, so a point may be evaluated again.
        hessian: `x -> an (n, n) matrix for each value`. Only `Continuation` uses it.
    """

    @checks.suggesting
    def __init__(
        self,
        objective: Any,
        bounds: Any,
        objectives: int | Sequence[str] | Mapping[str, str] = 2,
        constraints: int | Sequence[str] = 0,
        equalities: int | Sequence[str] = 0,
        feasible: Callable[..., Any] | None = None,
        jacobian: Callable[..., Any] | None = None,
        vectorized: bool = False,
        timeout: float | None = None,
        retries: int = 0,
        noisy: bool = False,
        equality_tolerance: float = 1e-8,
        hessian: Callable[..., Any] | None = None,
    ) -> None:
        if not (callable(objective) or objective is None or isinstance(objective, Command)):
            raise InputError(f"objective is {objective!r}; give a function or a Command.")
        self.objective = objective
        self.timeout = None if timeout is None else checks.positive("timeout", timeout)
        self.retries = checks.whole("retries", retries, 0)
        self.feasible = None if feasible is None else checks.function("feasible", feasible)
        self.jacobian = None if jacobian is None else checks.function("jacobian", jacobian)
        self.hessian = None if hessian is None else checks.function("hessian", hessian)
        self.vectorized = checks.flag("vectorized", vectorized)
        self.noisy = checks.flag("noisy", noisy)
        self.builtin_name: str | None = None  # of a built-in problem
        self.true_front: Callable[[int], Any] | None = None  # about so many points of the true front
        # Of a function that is no objective: its name, and what it returns.
        self.role: tuple[str, str] | None = None
        self.spec = Spec(
            read_variables(bounds),
            *read_objectives(objectives),
            read_names("constraints", constraints, "g"),
            read_names("equalities", equalities, "h"),
            checks.number("equality_tolerance", equality_tolerance, 0),
        )
        if isinstance(objective, Command):
            if vectorized:
                raise InputError("A Command takes one point at a time; leave out vectorized=True.")
            objective.program.check(self.spec)

    @classmethod
    def from_pymoo(cls, problem: Any, **options: Any) -> "Problem":
        """A pymoo problem as it is. `options` are further arguments of `Problem`, such as `timeout`."""
        return cls(**{**pymoo_arguments(problem), **options})

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """(low, high) for each variable."""
        return [(variable.low, variable.high) for variable in self.spec.variables]

    def __repr__(self) -> str:
        spec = self.spec
        return f"Problem({spec.n} variables, {spec.k} objectives, {spec.width - spec.k} constraints)"


def runs_compiled(problem: Problem) -> bool:
    """Whether its objective is called from compiled code, in the worker's own process."""
    return is_compiled(problem.objective) and not problem.timeout


def is_compiled(function: object) -> bool:
    """Whether this is a numba function, found without importing numba."""
    dispatchers = sys.modules.get("numba.core.dispatcher")
    return dispatchers is not None and isinstance(function, dispatchers.Dispatcher)

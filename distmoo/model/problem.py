"""What the user wants solved."""

import copy
import dataclasses
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from distmoo.model import checks
from distmoo.model.coordinates import Coordinates
from distmoo.model.errors import InputError
from distmoo.model.external import External
from distmoo.model.limits import Limit, read_ends
from distmoo.model.pymoo import pymoo_arguments
from distmoo.model.spec import Spec, read_names, read_objectives
from distmoo.model.variables import Choice, are_mistakable, by_name, read_variables

_MOST_LISTED = 6  # values of a choice, in a message


class Problem:
    """An objective with its variables, and the meaning of the values that it returns.

    Args:
        objective: `x -> its values`, by name (a mapping, a namedtuple, a Series) or as one flat sequence:
            objectives, constraints, limited figures, equalities, outputs. Any callable, a numba `@njit` function
            (the compiled path), or a `Command`; None for `Optimizer`.
        bounds: a list or a dict by name, of `(low, high)`, `Real`, `Integer` or `Choice`.
        objectives: a count, names, or `{"mass": "min", "range": "max"}`.
        constraints: a count or names; feasible where g <= 0.
        equalities: a count or names; feasible where |h| <= `equality_tolerance`.
        feasible: a cheap yes/no test of x; where it says no, the objective is not called.
        jacobian: `x -> one row for each value that the objective returns`. Those of outputs may be left out.
        vectorized: the objective takes an (m, n) array and returns (m, k).
        timeout: seconds after which a call is stopped, and fails.
        retries: how often a failed point is tried again, within the budget.
        noisy: the same x may give other values. They are averaged.
        hessian: `x -> an (n, n) matrix for each value`. Only `Continuation` uses it.
        limits: `{"stress": (None, 150)}`: the range in which a returned figure, or an objective, must lie.
        outputs: names of further values, which are recorded and not optimised.
        named: the functions get x as a dict by name, of floats, ints and the choices' own values.
            A choice of numbers needs it.
        replicates: with noise, how many values a point needs before it may be on the front.
        cpus, gpus: what one call needs. They are reserved, and named in its environment.
        outage_wait: seconds to wait when a command or a timed function fails even at a point that worked before.
            With 0, every failure is taken to be the point's own.

    Examples:
        >>> def bar(x):
        ...     return {"mass": 2 * x["area"], "sag": 50 / x["area"], "stress": 900 / x["area"]}
        >>> problem = dm.Problem(bar, {"area": (1, 20)}, ["mass", "sag"], limits={"stress": (None, 150)}, named=True)
        >>> result = dm.minimize(problem, dm.DMS(), budget=50)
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
        *,
        limits: Mapping[str, tuple[float | None, float | None]] | None = None,
        outputs: int | Sequence[str] = 0,
        named: bool = False,
        replicates: int = 1,
        cpus: int | None = None,
        gpus: int | None = None,
        outage_wait: float | str = 900,
    ) -> None:
        if not (callable(objective) or objective is None or isinstance(objective, External)):
            raise InputError(f"objective is {objective!r}; give a function or a Command.")
        self.objective = objective
        self.timeout = None if timeout is None else checks.positive("timeout", timeout)
        self.retries = checks.whole("retries", retries, 0)
        self.feasible = None if feasible is None else checks.function("feasible", feasible)
        self.jacobian = None if jacobian is None else checks.function("jacobian", jacobian)
        self.hessian = None if hessian is None else checks.function("hessian", hessian)
        self.vectorized = checks.flag("vectorized", vectorized)
        self.named = checks.flag("named", named)
        self.noisy = checks.flag("noisy", noisy)
        self.replicates = checks.whole("replicates", replicates)
        self.cpus: int | None = None
        self.gpus: int | None = None
        self.outage_wait = 0.0
        _set_needs(self, cpus, gpus, outage_wait)
        self.builtin_name: str | None = None  # of a built-in problem
        self.title: str | None = None  # of a study
        self.true_front: Callable[[int], Any] | None = None  # about so many points of the true front
        # Of a function that is no objective: its name, and what it returns.
        self.role: tuple[str, str] | None = None
        spec = Spec(
            read_variables(bounds),
            *read_objectives(objectives),
            read_names("constraints", constraints, "g"),
            read_names("equalities", equalities, "h"),
            checks.number("equality_tolerance", equality_tolerance, 0),
            outputs=read_names("outputs", outputs, "y"),
        )
        self.coordinates = Coordinates(_with_limits(spec, limits))
        self.spec = self.coordinates.searched  # as methods see it
        self.choices = {
            name: tuple(entry.values) for name, entry in by_name(bounds).items() if isinstance(entry, Choice)
        }
        declared = (
            (objectives, spec.objectives),
            (constraints, spec.constraints),
            (equalities, spec.equalities),
        )
        # The names that the user did not choose.
        self.numbered = {
            name
            for given, names in (*declared, (outputs, spec.outputs))
            if checks.is_number(given)
            for name in names
        }
        _check_parts_agree(self)

    @classmethod
    def from_pymoo(cls, problem: Any, **options: Any) -> "Problem":
        """A pymoo problem as it is. `options` are further arguments of `Problem`, such as `timeout`."""
        return cls(**{**pymoo_arguments(problem), **options})

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """(low, high) for each variable, in its own units. Those of a choice are its first and last index."""
        return [(variable.low, variable.high) for variable in self.coordinates.stated.variables]

    @property
    def external(self) -> External | None:
        """The objective, if it runs as a program."""
        return self.objective if isinstance(self.objective, External) else None

    def __repr__(self) -> str:
        spec = self.spec
        return f"Problem({spec.n} variables, {spec.k} objectives, {spec.judged - spec.k} constraints)"


def _with_limits(spec: Spec, given: Any) -> Spec:
    limits = []
    for name, ends in read_ends(given).items():
        if name in spec.variable_names:
            raise InputError(f"limits has the variable {name}; narrow its bounds instead.")
        if name in spec.constraints + spec.equalities:
            raise InputError(f"{name} has a limit and is a constraint too; name it only under limits.")
        limits.append(Limit(name, *ends, excess=f"{name}_excess", figure=name))
    return dataclasses.replace(spec, limits=tuple(limits))


def _check_parts_agree(problem: Problem) -> None:
    stated = problem.coordinates.stated
    if problem.replicates > 1 and not problem.noisy:
        raise InputError(f"replicates is {problem.replicates}, which only noise calls for; add noisy=True.")
    _check_arguments(problem)
    if problem.hessian and not problem.jacobian and any(variable.log for variable in stated.variables):
        raise InputError("On a log scale a hessian needs the jacobian too; give both, or neither.")
    if problem.external:
        if problem.vectorized:
            raise InputError("A Command takes one point at a time; leave out vectorized=True.")
        problem.external.check(stated)


def _check_arguments(problem: Problem) -> None:
    """That the problem's functions can take what they are given. A command always gets the choices' own values."""
    functions = {
        role: function
        for role in ("objective", "feasible", "jacobian", "hessian")
        if (function := getattr(problem, role)) is not None and not isinstance(function, External)
    }
    any_compiled = any(map(is_compiled, functions.values()))
    if problem.named and any_compiled:
        raise InputError("A compiled function takes an array, and no dict; leave out named=True, or @njit.")
    for name, values in problem.choices.items():
        if functions and not problem.named and are_mistakable(values):
            listed = ", ".join(map(str, values[:_MOST_LISTED])) + ", …" * (len(values) > _MOST_LISTED)
            raise InputError(
                f"{name} is a choice of numbers ({listed}), but `{next(iter(functions))}` would get the index, "
                f"0 to {len(values) - 1}, in place of the number. {'Remove @njit and add' if any_compiled else 'Add'} "
                f"named=True, and read x[{name!r}]. Or make it an Integer: with a step, or as an index "
                "into your own list."
            )


def _set_needs(problem: Problem, cpus: Any, gpus: Any, outage_wait: Any) -> None:
    if cpus is not None:
        problem.cpus = checks.whole("cpus", cpus)
    if gpus is not None:
        problem.gpus = checks.whole("gpus", gpus, 0) or None
    if outage_wait is not None:
        problem.outage_wait = 0.0 if outage_wait in (0, "0") else checks.seconds("outage_wait", outage_wait)


def with_needs(problem: Problem, cpus: Any, gpus: Any, outage_wait: Any) -> Problem:
    """A copy with those of them that are not None."""
    other = copy.copy(problem)
    _set_needs(other, cpus, gpus, outage_wait)
    return other


def restated(problem: Problem, stated: Spec) -> Problem:
    """A copy with these variables and values."""
    other = copy.copy(problem)
    other.coordinates = Coordinates(stated)
    other.spec = other.coordinates.searched
    return other


def runs_apart(problem: Problem) -> bool:
    """Whether each call runs in a child process, which can be stopped and has an environment of its own."""
    return bool(problem.external or problem.timeout or problem.cpus or problem.gpus)


def runs_compiled(problem: Problem) -> bool:
    """Whether its objective is called from compiled code, in the worker's own process."""
    return is_compiled(problem.objective) and not runs_apart(problem)


def is_compiled(function: object) -> bool:
    """Whether this is a numba function, found without importing numba."""
    extending = sys.modules.get("numba.extending")
    return extending is not None and extending.is_jitted(function)

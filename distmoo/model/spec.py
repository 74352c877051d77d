"""A problem without its code: what is stored with a run, and what methods see."""

import json
import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from distmoo.model import checks
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.errors import InputError
from distmoo.model.limits import Limit
from distmoo.model.variables import Variable


@dataclass(frozen=True)
class Spec:
    """Names, bounds and senses.

    The values of a point are its objectives, its inequalities (the constraints, then each limit's excess) and its
    equalities. Those are the `judged` ones. The limited figures and the outputs follow, and are only carried along.
    """

    variables: tuple[Variable, ...]
    objectives: tuple[str, ...]
    maximised: tuple[bool, ...]
    constraints: tuple[str, ...] = ()
    equalities: tuple[str, ...] = ()
    equality_tolerance: float = 1e-8
    limits: tuple[Limit, ...] = ()
    outputs: tuple[str, ...] = ()
    # In search coordinates: the variables that are logarithms of whole numbers.
    whole_powers: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        name, count = Counter(self.variable_names + self.value_names).most_common(1)[0]
        if count > 1:
            raise InputError(
                f"The name {name!r} is used {count} times; give each variable and value its own."
            )

    def with_fixed(self, fixed: Mask, x: Floats) -> "Spec":
        """The same, but the `fixed` variables cannot move from their values in x."""
        variables = (
            replace(variable, low=value, high=value) if is_fixed else variable
            for variable, value, is_fixed in zip(self.variables, x.tolist(), fixed, strict=True)
        )
        return replace(self, variables=tuple(variables))

    @cached_property
    def n(self) -> int:
        return len(self.variables)

    @cached_property
    def k(self) -> int:
        return len(self.objectives)

    @cached_property
    def first_equality(self) -> int:
        return self.k + len(self.inequalities)

    @cached_property
    def judged(self) -> int:
        return self.first_equality + len(self.equalities)

    @cached_property
    def width(self) -> int:
        return len(self.value_names)

    @cached_property
    def variable_names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @cached_property
    def inequalities(self) -> tuple[str, ...]:
        return self.constraints + tuple(
            limit.excess for limit in self.limits if not limit.is_declared_constraint
        )

    @cached_property
    def value_names(self) -> tuple[str, ...]:
        figures = tuple(limit.figure for limit in self._further_limits if limit.figure)
        return self.objectives + self.inequalities + self.equalities + figures + self.outputs

    @cached_property
    def returned(self) -> tuple[str, ...]:
        """The names of what the objective returns, in the order of a flat sequence."""
        figures = tuple(limit.name for limit in self._further_limits if not limit.is_declared_constraint)
        return self.objectives + self.constraints + figures + self.equalities + self.outputs

    @property
    def _further_limits(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.name not in self.objectives + self.outputs]

    @cached_property
    def sources(self) -> Ints:
        """For each value, the returned one that it comes from."""
        limited = {column: limit.name for limit in self.limits for column in (limit.excess, limit.figure)}
        places = {name: i for i, name in enumerate(self.returned)}
        return np.array([places[limited.get(name, name)] for name in self.value_names])

    @cached_property
    def figures(self) -> dict[str, int]:
        """The column that holds each returned value as it was returned, if one does."""
        columns = {limit.name: limit.figure for limit in self.limits}
        names = ((name, columns.get(name, name)) for name in self.returned)
        return {name: self.value_names.index(column) for name, column in names if column}

    @cached_property
    def shown(self) -> list[int]:
        """The columns that people read: all but an excess whose figure is there."""
        hidden = {limit.excess for limit in self.limits if limit.figure}
        return [i for i, name in enumerate(self.value_names) if name not in hidden]

    @cached_property
    def shown_names(self) -> list[str]:
        """A figure goes by its own name, and an excess says that it is one."""
        names = {
            limit.figure or limit.excess: limit.name + "_excess" * (not limit.figure) for limit in self.limits
        }
        return [names.get(self.value_names[i], self.value_names[i]) for i in self.shown]

    def column_names(self, matrix: str) -> Sequence[str]:
        """For the columns of a table's matrix with this key."""
        if matrix in ("X", "values"):
            return self.variable_names if matrix == "X" else self.value_names
        if matrix == "errors":
            names = [f"{self.value_names[i]}_error" for i in self.shown]
        else:
            names = [f"{matrix}_{name}" for name in self.variable_names]
        taken = {*self.variable_names, *self.value_names}
        return [unused(name, taken) for name in names]

    def values_from(self, returned: Floats) -> Floats:
        """The rows of values for rows as the objective returns them."""
        if not self.limits:
            return returned
        values = returned.take(self.sources, axis=1)
        for limit in self.limits:
            column = self.value_names.index(limit.excess)
            values[:, column] = limit.excess_of(values[:, column])
        return values

    @cached_property
    def violation_weights(self) -> Floats:
        """For each judged value. They put limits of any units on one scale."""
        scales = {limit.excess: limit.scale for limit in self.limits}
        return np.array([1 / scales.get(name, 1.0) for name in self.value_names[: self.judged]])

    @cached_property
    def low(self) -> Floats:
        return np.array([variable.low for variable in self.variables], dtype=float)

    @cached_property
    def high(self) -> Floats:
        return np.array([variable.high for variable in self.variables], dtype=float)

    @cached_property
    def span(self) -> Floats:
        return self.high - self.low

    @cached_property
    def scale(self) -> Floats:
        """The span, with 1 for a fixed variable, so that it can be divided by."""
        return np.where(self.span > 0, self.span, 1.0)

    @cached_property
    def free(self) -> Ints:
        """The variables that are not fixed."""
        return np.flatnonzero(self.span)

    @cached_property
    def integer(self) -> Mask:
        """The whole numbers, choices included."""
        return np.array([variable.integer for variable in self.variables])

    @cached_property
    def choice(self) -> Mask:
        return np.array([bool(variable.labels) for variable in self.variables])

    @cached_property
    def choices(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.variables if variable.labels}

    @cached_property
    def ordered(self) -> Ints:
        """The free variables along which there is a slope."""
        return np.flatnonzero(self.span * ~self.choice)

    @cached_property
    def discrete(self) -> Mask:
        """The free variables that do not take every number between their bounds."""
        return (self.integer | np.isin(np.arange(self.n), self.whole_powers)) & (self.span > 0)

    @cached_property
    def signs(self) -> Floats:
        """Factors that turn the user's values into minimised ones, and back."""
        return np.array([-1.0 if flag else 1.0 for flag in self.maximised] + [1.0] * (self.width - self.k))

    @cached_property
    def size(self) -> float:
        """The number of different points, which is finite if every free variable is discrete."""
        return math.prod(
            round(10**v.high) - round(10**v.low) + 1 if j in self.whole_powers else v.count
            for j, v in enumerate(self.variables)
        )

    def levels(self, j: int) -> Floats:
        """All the values of a variable that is discrete or fixed."""
        variable = self.variables[j]
        if j in self.whole_powers:
            return np.log10(np.arange(round(10**variable.low), round(10**variable.high) + 1))
        return variable.low + np.arange(variable.count)

    def only_feasible(self, values: Floats) -> Floats:
        """The values, with NaN first in each row that is not feasible."""
        if self.judged == self.k:
            return values
        masked = values.copy()
        for j in range(self.k, self.judged):
            excess = values[:, j] if j < self.first_equality else abs(values[:, j]) - self.equality_tolerance
            masked[excess > 0, 0] = np.nan
        return masked

    def repair(self, X: Floats) -> Floats:
        """The nearest points within the bounds, with whole numbers where they are needed."""
        X = np.clip(np.where(self.integer, np.rint(X), X) if self.integer.any() else X, self.low, self.high)
        return self.with_whole_powers(X)

    def with_whole_powers(self, X: Floats) -> Floats:
        """The nearest points whose logarithms of whole numbers are that, so that one design is one point."""
        if not self.whole_powers:
            return X
        X = X.copy()
        X[..., self.whole_powers] = np.log10(np.rint(10 ** X[..., self.whole_powers]))
        return np.clip(X, self.low, self.high)

    def from_unit(self, U: Floats) -> Floats:
        """Points from the unit cube, which each value of a whole number takes an equal share of."""
        return self.repair(self.low - 0.5 * self.integer + U * (self.span + self.integer))

    def to_json(self, whole: bool = False) -> dict[str, Any]:
        """Unless it is `whole`, it leaves out the features that the problem does not use."""
        data = json.loads(json.dumps(asdict(self)))
        del data["whole_powers"]
        for entry in () if whole else (data, *data["variables"]):
            for key in ("limits", "outputs", "log", "step", "labels"):
                if not entry.get(key, True):
                    del entry[key]
        return data

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Spec":
        return cls(
            tuple(
                Variable(**entry | {"labels": tuple(entry.get("labels", ()))}) for entry in data["variables"]
            ),
            tuple(data["objectives"]),
            tuple(data["maximised"]),
            tuple(data["constraints"]),
            tuple(data["equalities"]),
            data["equality_tolerance"],
            tuple(Limit(**entry) for entry in data.get("limits", ())),
            tuple(data.get("outputs", ())),
        )


def unused(name: str, taken: Collection[str]) -> str:
    """A name of ours gets an underscore where the user has taken it."""
    return unused(name + "_", taken) if name in taken else name


def read_names(what: str, given: Any, prefix: str, least: int = 0) -> tuple[str, ...]:
    """Names from a count, a name, or several names."""
    if isinstance(given, str):
        given = [given]
    if not checks.is_sequence(given):
        return tuple(f"{prefix}{i + 1}" for i in range(checks.whole(what, given, least)))
    if len(given) < least:
        raise InputError(f"{what} is empty; give at least {least}.")
    return tuple(checks.name(what, name) for name in given)


def read_objectives(given: Any) -> tuple[tuple[str, ...], tuple[bool, ...]]:
    """The objectives' names, and whether each is maximised."""
    senses = given if isinstance(given, Mapping) else {}
    names = read_names("objectives", list(given) if isinstance(given, Mapping) else given, "f", least=1)
    for name, word in senses.items():
        if sense_of(word) is None:
            checks.choice(f"The sense of {name}", word, ("min", "max"))
    return names, tuple(sense_of(senses.get(name)) == "max" for name in names)


def sense_of(word: Any) -> str | None:
    """Either "min" or "max", however it is spelt; None for anything else."""
    found = isinstance(word, str) and re.fullmatch(r"(min|max)(imi[sz]e|imum)?", word.strip().lower())
    return found[1] if found else None

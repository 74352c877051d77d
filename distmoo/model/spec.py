"""A problem without its code: what is stored with a run, and what methods see."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from distmoo.model import checks
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.errors import InputError


@dataclass(frozen=True)
class Integer:
    """The bounds of a variable that takes whole numbers, both ends included."""

    low: int
    high: int


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float
    integer: bool = False


@dataclass(frozen=True)
class Spec:
    """Names, bounds and senses. The values of a point are its objectives, constraints, then equalities."""

    variables: tuple[Variable, ...]
    objectives: tuple[str, ...]
    maximised: tuple[bool, ...]
    constraints: tuple[str, ...] = ()
    equalities: tuple[str, ...] = ()
    equality_tolerance: float = 1e-8

    def __post_init__(self) -> None:
        name, count = Counter(self.variable_names + self.value_names).most_common(1)[0]
        if count > 1:
            raise InputError(
                f"The name {name!r} is used {count} times; give each variable and value its own."
            )

    @cached_property
    def n(self) -> int:
        return len(self.variables)

    @cached_property
    def k(self) -> int:
        return len(self.objectives)

    @cached_property
    def width(self) -> int:
        return len(self.value_names)

    @cached_property
    def variable_names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @cached_property
    def value_names(self) -> tuple[str, ...]:
        return self.objectives + self.constraints + self.equalities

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
        return np.array([variable.integer for variable in self.variables])

    @cached_property
    def signs(self) -> Floats:
        """Factors that turn the user's values into minimised ones, and back."""
        return np.array([-1.0 if flag else 1.0 for flag in self.maximised] + [1.0] * (self.width - self.k))

    @cached_property
    def size(self) -> float:
        """The number of different points, which is finite if every free variable is a whole number."""
        counts = (v.high - v.low + 1 if v.integer or v.high == v.low else math.inf for v in self.variables)
        return math.prod(counts)

    def only_feasible(self, values: Floats) -> Floats:
        """The values, with NaN first in each row that is not feasible."""
        if self.width == self.k:
            return values
        masked = values.copy()
        first_equality = self.k + len(self.constraints)
        for j in range(self.k, self.width):
            excess = values[:, j] if j < first_equality else abs(values[:, j]) - self.equality_tolerance
            masked[excess > 0, 0] = np.nan
        return masked

    def repair(self, X: Floats) -> Floats:
        """The nearest points within the bounds, with whole numbers where they are needed."""
        return np.clip(
            np.where(self.integer, np.rint(X), X) if self.integer.any() else X, self.low, self.high
        )

    def from_unit(self, U: Floats) -> Floats:
        """Points from the unit cube, which each value of a whole number takes an equal share of."""
        return self.repair(self.low - 0.5 * self.integer + U * (self.span + self.integer))

    def to_json(self) -> dict[str, Any]:
        return {
            key: list(value) if isinstance(value, tuple) else value for key, value in asdict(self).items()
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Spec":
        return cls(
            tuple(Variable(**variable) for variable in data["variables"]),
            tuple(data["objectives"]),
            tuple(data["maximised"]),
            tuple(data["constraints"]),
            tuple(data["equalities"]),
            data["equality_tolerance"],
        )


def read_variables(bounds: Any) -> tuple[Variable, ...]:
    if checks.is_sequence(bounds):
        bounds = {f"x{i}": pair for i, pair in enumerate(bounds)}
    if not isinstance(bounds, Mapping) or not bounds:
        raise InputError(f"bounds is {bounds!r}; give [(low, high), ...] or {{'name': (low, high), ...}}.")
    return tuple(_read_variable(_read_name("bounds", name), pair) for name, pair in bounds.items())


def _read_variable(name: str, pair: Any) -> Variable:
    integer = isinstance(pair, Integer)
    ends = (pair.low, pair.high) if integer else pair
    if not (checks.is_sequence(ends) and len(ends) == 2 and all(map(checks.is_number, ends))):
        raise InputError(f"The bounds of {name} are {pair!r}; give a pair of numbers, (low, high).")
    low, high = map(float, ends)
    stated = f"The bounds of {name} are ({low:g}, {high:g})"
    if not math.isfinite(high - low):
        raise InputError(f"{stated}; give finite numbers.")
    if low > high:
        raise InputError(f"{stated}; put the lower one first.")
    if integer and not (low.is_integer() and high.is_integer() and max(-low, high) <= 2**53):
        raise InputError(f"{stated}; an Integer needs whole numbers no larger than 2**53.")
    return Variable(name, low, high, integer)


def read_names(what: str, given: Any, prefix: str, least: int = 0) -> tuple[str, ...]:
    """Names from a count, a name, or several names."""
    if isinstance(given, str):
        given = [given]
    if not checks.is_sequence(given):
        return tuple(f"{prefix}{i + 1}" for i in range(checks.whole(what, given, least)))
    if len(given) < least:
        raise InputError(f"{what} is empty; give at least {least}.")
    return tuple(_read_name(what, name) for name in given)


def read_objectives(given: Any) -> tuple[tuple[str, ...], tuple[bool, ...]]:
    """The objectives' names, and whether each is maximised."""
    senses = given if isinstance(given, Mapping) else {}
    names = read_names("objectives", list(given) if isinstance(given, Mapping) else given, "f", least=1)
    chosen = (
        checks.choice(f"The sense of {name}", senses.get(name, "min"), ("min", "max")) for name in names
    )
    return names, tuple(sense == "max" for sense in chosen)


def _read_name(what: str, name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{what} has the name {name!r}; a name is a text that is not empty.")
    return str(name)

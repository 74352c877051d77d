"""The kinds of variable that a user can state."""

import enum
import math
import numbers
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np

from distmoo.model import checks
from distmoo.model.errors import InputError

Label: TypeAlias = str | int | float | bool  # a choice's value as it is stored and shown
_MOST_STEPS = 1e12


@dataclass(frozen=True)
class Real:
    """A variable that takes any number from `low` to `high`.

    Args:
        log: search evenly in its logarithm, as for a rate between 1e-6 and 1e-1.
        step: take only `low`, `low + step`, and so on up to `high`.

    Examples:
        >>> bounds = {"rate": dm.Real(1e-6, 1e-1, log=True), "gauge": dm.Real(1, 5, step=0.5)}
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None


@dataclass(frozen=True)
class Integer:
    """A variable that takes whole numbers, both ends included.

    Args:
        log: search evenly in its logarithm.
        step: take only `low`, `low + step`, and so on up to `high`.

    Examples:
        >>> bounds = {"plies": dm.Integer(1, 64), "teeth": dm.Integer(12, 60, step=4)}
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int | None = None


@dataclass(frozen=True)
class Choice:
    """A variable that takes one of `values`, which have no order. In `X` it is the index of its value.

    A choice of numbers needs `named=True`, with which the problem's functions get the value itself.

    Examples:
        >>> bounds = {"alloy": dm.Choice(["steel", "aluminium"]), "width": (5, 40)}
    """

    values: Sequence[Any]


@dataclass(frozen=True)
class Variable:
    """A choice counts as a whole number from 0, with `labels`."""

    name: str
    low: float
    high: float
    integer: bool = False
    log: bool = False
    step: float | None = None
    labels: tuple[Label, ...] = ()

    @property
    def count(self) -> float:
        """The number of its values."""
        if self.step:  # the slack keeps an end that rounding has moved
            return math.floor((self.high - self.low) / self.step * (1 + 1e-13) + 1e-9) + 1
        return self.high - self.low + 1 if self.integer or self.high == self.low else math.inf

    def shown(self, x: float) -> Label:
        return self.labels[int(x)] if self.labels else int(x) if self.integer else float(x)

    def allowed(self) -> str:
        """Its values, in words."""
        if self.labels:
            return f"one of {', '.join(map(repr, self.labels[:12]))}{', …' * (len(self.labels) > 12)}"
        steps = f" in steps of {self.step:g}" if self.step else ""
        return f"a {'whole ' * self.integer}number from {self.low:g} to {self.high:g}{steps}"


def label_of(value: Any, index: int) -> Label:
    """It is the same in every process, as an object's address is not."""
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral) and abs(int(value)) < 2**53:
        return int(value)
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return float(value)
    text = str(getattr(value, "__name__", value))
    is_anonymous = text == "<lambda>" or (" at 0x" in text and not isinstance(value, str))
    return f"{type(value).__name__} {index}" if is_anonymous else text


def are_mistakable(values: Sequence[Any]) -> bool:
    """Whether a choice's values are numbers other than their indices, which a function could take for them."""
    are_numbers = all(
        isinstance(v, numbers.Number | np.bool_) and not isinstance(v, enum.Enum) for v in values
    )
    return are_numbers and any(value != index for index, value in enumerate(values))


def by_name(bounds: Any) -> Mapping[Any, Any]:
    if checks.is_sequence(bounds):
        bounds = {f"x{i}": entry for i, entry in enumerate(bounds)}
    if not isinstance(bounds, Mapping) or not bounds:
        raise InputError(f"bounds is {bounds!r}; give [(low, high), ...] or {{'name': (low, high), ...}}.")
    return bounds


def read_variables(bounds: Any) -> tuple[Variable, ...]:
    return tuple(
        _read_variable(checks.name("bounds", name), entry) for name, entry in by_name(bounds).items()
    )


def _read_variable(name: str, entry: Any) -> Variable:
    if isinstance(entry, Choice):
        return _read_choice(name, entry.values)
    if not isinstance(entry, Real | Integer):
        return Variable(name, *_read_ends(name, entry, entry))
    low, high = _read_ends(name, entry, (entry.low, entry.high))
    integer = isinstance(entry, Integer)
    log = checks.flag(f"log of {name}", entry.log)
    stated = f"The bounds of {name} are ({low:g}, {high:g})"
    if integer and not (low.is_integer() and high.is_integer() and max(-low, high) <= 2**53):
        raise InputError(f"{stated}; an Integer needs whole numbers no larger than 2**53.")
    if log and low <= 0:
        raise InputError(f"{stated}; a log scale needs bounds above 0.")
    step = None if entry.step is None else _read_step(name, entry.step, high - low, integer)
    if log and step:
        raise InputError(f"{name} has both log and step={step:g}; give one of them.")
    return Variable(name, low, high, integer, log, step)


def _read_ends(name: str, entry: Any, ends: Any) -> tuple[float, float]:
    if not (checks.is_sequence(ends) and len(ends) == 2 and all(map(checks.is_number, ends))):
        is_listing = checks.is_sequence(entry) and (len(entry) > 2 or any(isinstance(e, str) for e in entry))
        raise InputError(
            f"The bounds of {name} are {entry!r}; give a pair of numbers, (low, high)"
            f"{', or a Choice of these values' * is_listing}."
        )
    low, high = map(float, ends)
    stated = f"The bounds of {name} are ({low:g}, {high:g})"
    if not math.isfinite(high - low):
        raise InputError(f"{stated}; give finite numbers.")
    if low > high:
        raise InputError(f"{stated}; put the lower one first.")
    return low, high


def _read_step(name: str, given: Any, span: float, integer: bool) -> float | None:
    step = float((checks.whole if integer else checks.positive)(f"The step of {name}", given))
    if integer and step == 1:
        return None
    if span > 0 and not 1 - 1e-9 <= span / step <= _MOST_STEPS:
        raise InputError(
            f"The step of {name} is {step:g}, and its range is {span:g}; give a step that fits into the range, "
            f"at most {_MOST_STEPS:g} times."
        )
    return step


def _read_choice(name: str, values: Any) -> Variable:
    if isinstance(values, set | frozenset):
        raise InputError(f"The choice {name} is a set, whose order changes from run to run; give a list.")
    if isinstance(values, str | bytes) or not hasattr(values, "__len__") or len(values) == 0:
        raise InputError(f"The choice {name} has {values!r}; give a list of its values.")
    labels = [label_of(value, i) for i, value in enumerate(values)]
    kinds = set(map(type, labels))
    if len(kinds) > 1 and kinds != {int, float}:  # a column has one type
        labels = [str(label) for label in labels]
    for label in labels:
        checks.storable(f"The choice {name}", str(label))
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"The choice {name} has {label!r} {count} times; give each value a label of its own."
        )
    return Variable(name, 0.0, len(labels) - 1.0, integer=True, labels=tuple(labels))

"""Checks of user input. Each returns the value in its plain Python form or raises `InputError`."""

import functools
import inspect
import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from distmoo.model.errors import InputError, KeywordError, suggest
from distmoo.model.text import encodable

_P = ParamSpec("_P")
_R = TypeVar("_R")
_DURATION = r"(\d+(?:\.\d+)?)(sec|s|min|m|h|d)"
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def whole(name: str, value: Any, least: int = 1) -> int:
    """A whole number of at least `least`; 1e4 counts as one."""
    if not (is_number(value) and math.isfinite(value) and value == int(value) and value >= least):
        raise InputError(f"{name} is {value!r}; give a whole number of at least {least}.")
    return int(value)


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if not (is_number(value) and math.isfinite(value) and least <= value <= most):
        span = "" if least == -math.inf else f" of at least {least:g}"
        span = span if most == math.inf else f" from {least:g} to {most:g}"
        raise InputError(f"{name} is {value!r}; give a finite number{span}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if not (is_number(value) and 0 < value < math.inf):
        raise InputError(f"{name} is {value!r}; give a finite number above 0.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r}; give True or False.")
    return bool(value)


def choice(name: str, value: Any, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, known)}")
    return value


def spelt_loosely(name: str, value: Any, known: Collection[str]) -> str:
    """A `choice` whatever its case, hyphens and underscores, so that a class's name will do too."""
    bare = {re.sub(r"[-_\s]", "", word): word for word in known}
    return choice(name, bare.get(re.sub(r"[-_\s]", "", str(value).lower()), value), known)


def function(name: str, value: Any) -> Any:
    if not callable(value):
        raise InputError(f"{name} is {value!r}; give a function.")
    return value


def name(what: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} has the name {value!r}; a name is a text that is not empty.")
    return storable(what, str(value))


def storable(what: str, text: str) -> str:
    """A name or a label must be read back from a table just as it was given, so it cannot be escaped."""
    if encodable(text) != text:
        raise InputError(f"{what} has {text!r}, which is not valid Unicode; spell it without that surrogate.")
    return text


def seconds(name: str, value: Any) -> float:
    """A number of seconds, or a text such as 90m, 12h or 1h30m."""
    if is_number(value) and value > 0:
        return float(value)
    text = re.sub(r"\s", "", value).lower() if isinstance(value, str) else ""
    if re.fullmatch(r"\d+\.?\d*", text):
        text += "s"
    total = sum(float(count) * _SECONDS[unit[0]] for count, unit in re.findall(_DURATION, text))
    if total and re.fullmatch(f"({_DURATION})+", text):
        return total
    raise InputError(f"{name} is {value!r}; give seconds above 0, or a time such as 90m or 12h.")


def names(name: str, value: Any) -> tuple[Any, ...]:
    """One name or several, which only the problem can check further."""
    return tuple(value) if is_sequence(value) else (value,)


def as_table(entry: Any) -> dict[str, Any]:
    """A bare name stands for a table with only that `name`."""
    return dict(entry) if isinstance(entry, dict) else {"name": entry}


def one_or_each(name: str, value: Any, count: int, each: str) -> list[Any]:
    """`value` repeated `count` times, unless it is a sequence of that length already."""
    if not is_sequence(value):
        return [value] * count
    if len(value) != count:
        raise InputError(
            f"{name} has {len(value)} entries; give one number, or one for each {each} ({count})."
        )
    return list(value)


def keywords(owner: str, given: Iterable[str], known: Collection[str]) -> None:
    for word in given:
        if word not in known:
            raise KeywordError(f"{owner} has no setting {word!r}. {suggest(word, known)}")


def suggesting(call: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a misspelt keyword of `call` an error that suggests the right one."""
    known = [name for name in inspect.signature(call).parameters if name != "self"]
    owner = call.__qualname__.removesuffix(".__init__")

    @functools.wraps(call)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        keywords(owner, kwargs, known)
        return call(*args, **kwargs)

    return checked

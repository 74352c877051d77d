"""The base of the small frozen objects that configure methods."""

import dataclasses
import enum
import math
import os
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from distmoo.model import checks
from distmoo.model.errors import InputError


class Settings:
    """A subclass is a frozen dataclass that checks its fields in `__post_init__`."""

    method_name: ClassVar[str]  # on the command line and in a stored run; by default that of the class

    def __init_subclass__(cls) -> None:
        # A user's variant of a built-in method keeps that one's name, under which its runs are stored.
        named = [base for base in cls.__mro__ if "method_name" in vars(base)]
        if not any(base.__module__.startswith("distmoo.") for base in (cls, *named)):
            cls.method_name = cls.__name__

    def __new__(cls, *args: Any, **given: Any) -> Self:
        if (args or given) and cls.__init__ is object.__init__:
            raise InputError(
                f"{cls.__name__} takes no settings; put @dataclass(frozen=True) above the class."
            )
        if "__dataclass_fields__" in vars(cls):  # any other class has an `__init__` of its own
            checks.keywords(cls.__name__, given, [field.name for field in dataclasses.fields(cls)])  # type: ignore[arg-type]
        return super().__new__(cls)

    def _set(self, name: str, check: Any, *limits: Any, optional: bool = False) -> None:
        """Check a field, and keep its plain form."""
        value = getattr(self, name)
        if not (optional and value is None):
            object.__setattr__(self, name, check(name, value, *limits))

    def to_json(self) -> dict[str, Any]:
        """What makes this the same method when a run resumes."""
        names: list[str] = (
            [field.name for field in dataclasses.fields(self)] if dataclasses.is_dataclass(self) else []
        )
        if "__dataclass_fields__" not in vars(type(self)):
            names += vars(self)
        settings = {"name_" if name == "name" else name: _plain(getattr(self, name)) for name in names}
        return {"name": self.method_name, **settings}


def _plain(value: Any) -> Any:
    """A user's method may have settings of any kind. Those that JSON lacks are only described."""
    if isinstance(value, Settings):
        return value.to_json()
    if isinstance(value, enum.Enum):
        return value.name
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, os.PathLike) or (isinstance(value, float) and math.isnan(value)):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return "a function" if callable(value) else f"a {type(value).__name__}"

"""Where in a simulator's output a value stands."""

import os
import re
from dataclasses import KW_ONLY, dataclass
from pathlib import PurePosixPath
from typing import Any

from distmoo.model import checks
from distmoo.model.errors import InputError

REDUCTIONS = ("first", "last", "min", "max", "absmax", "mean", "sum")


@dataclass(frozen=True)
class Read:
    """One value of a `Command`, from the lines of a file that match a pattern or from a column of a table.

    With neither, the file holds one number on each line. A NaN or a torn last row fails the call.

    Args:
        file: its path within the attempt's directory; by default, standard output.
        pattern: a regular expression for one line, whose one group is the number.
        column: a name in the table's header, or a number from 0.
        last: use only so many of the last numbers.
        reduce: "first", "last", "min", "max", "absmax" (the largest size), "mean" or "sum". Without it, more
            than one number is an error.

    Examples:
        >>> values = {"lift": dm.Read("forces.dat", column="Cl", last=50, reduce="mean")}
    """

    file: str | os.PathLike[str] | None = None
    _: KW_ONLY
    pattern: str | None = None
    column: str | int | None = None
    last: int | None = None
    reduce: str | None = None

    def __post_init__(self) -> None:
        if self.file is not None:
            object.__setattr__(self, "file", inner_path("The file of a Read", self.file))
        if self.pattern is not None and self.column is not None:
            raise InputError(
                f"A Read has the pattern {self.pattern!r} and the column {self.column!r}; give one."
            )
        if self.pattern is not None:
            read_pattern("a Read", self.pattern)
        if isinstance(self.column, str):
            checks.name("The column of a Read", self.column)
        elif self.column is not None:
            object.__setattr__(self, "column", checks.whole("The column of a Read", self.column, 0))
        if self.last is not None:
            object.__setattr__(self, "last", checks.whole("last", self.last))
        if self.reduce is not None:
            checks.choice("reduce", self.reduce, REDUCTIONS)
        elif (self.last or 1) > 1:
            raise InputError(f"last is {self.last}, which gives several numbers; add reduce, such as 'mean'.")


def read_word(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise InputError(f"{name} has {value!r}; give a text.")
    return str(value)


def inner_path(name: str, value: Any) -> str:
    path = PurePosixPath(read_word(name, value).replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or not path.name:
        raise InputError(f"{name} is {value!r}; give a file's name within the attempt's own directory.")
    return str(path)


def read_pattern(name: str, text: Any) -> re.Pattern[str]:
    try:
        pattern = re.compile(read_word(f"The pattern of {name}", text), re.MULTILINE)
    except re.error as error:
        raise InputError(f"The pattern of {name}, {text!r}, is no regular expression: {error}.") from None
    if pattern.groups != 1:
        raise InputError(
            f"The pattern of {name}, {text!r}, has {pattern.groups} groups; put one around the number."
        )
    return pattern

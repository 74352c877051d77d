"""The value of a `Read`: its numbers, taken line by line in bounded memory, and reduced to one."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from distmoo.model.errors import Unreadable
from distmoo.simulators.outputs import Found
from distmoo.simulators.reads import Read
from distmoo.tables.columns import column_cells
from distmoo.tables.numbers import PRINTED
from distmoo.tables.text import text_stream

READ_LIMIT = 2000  # MB
_LONGEST_LINE = 2**20
_Cell = tuple[int, str, bool]  # its line's number, its text, and whether more of the file follows it
_PREFERENCES: dict[str, Callable[[float], float]] = {"min": lambda x: -x, "max": float, "absmax": abs}


def read_value(path: Path, read: Read, attend: Callable[[], None]) -> Found:
    """`attend` is called now and then, and may end the reading."""
    name = str(read.file or "standard output")
    if not path.is_file():
        raise Unreadable(f"the program wrote no {name}")
    if path.stat().st_size > READ_LIMIT * 10**6:
        raise Unreadable(f"{name} is larger than the limit of {READ_LIMIT} MB")
    lines = _lines(path, attend)
    try:
        cells = _untorn(_matches(lines, read.pattern) if read.pattern else column_cells(lines, read.column))
        value, place = _reduced(deque(cells, read.last) if read.last else cells, read.reduce)
    except Unreadable as error:
        raise Unreadable(f"{name}: {error}", error.mistake) from None
    return Found(value, f"{name}, {place}")


def _lines(path: Path, attend: Callable[[], None]) -> Iterator[str]:
    with path.open("rb") as file, text_stream(file) as text:
        count = 0
        while line := text.readline(_LONGEST_LINE):
            count += 1
            if len(line) == _LONGEST_LINE:
                raise Unreadable(f"line {count} is longer than {_LONGEST_LINE:,} characters")
            if count % 10_000 == 0:
                attend()
            yield line.lstrip("\ufeff").rstrip("\x1a")


def _matches(lines: Iterable[str], pattern: str) -> Iterator[_Cell]:
    compiled = re.compile(pattern)
    is_found = False
    for number, line in enumerate(lines, start=1):
        for match in compiled.finditer(line.removesuffix("\n")):
            is_found = True
            yield number, match[1] or "", match.end(1) < len(line)
    if not is_found:
        raise Unreadable("no line matches the pattern")


def _untorn(cells: Iterable[_Cell]) -> Iterator[_Cell]:
    """A file that lacks its last line end may be whole. It is not if its last number is shorter than the others."""
    forms: set[str] = set()
    for count, (number, cell, is_whole) in enumerate(cells):
        form = (
            re.sub(r"\d", "0", cell.lstrip("+-0123456789")).replace("-", "+").lower()
            if len(forms) < 9 or not is_whole
            else ""
        )
        if not is_whole and forms and form not in forms:
            is_fixed = (
                len(forms) == 1
                and next(iter(forms)).startswith(form)
                and (count > 1 or "e" in next(iter(forms)))
            )
            if is_fixed or form.endswith(".") or (all("e" in each for each in forms) and "e" not in form):
                raise Unreadable(f"line {number} is torn: it ends in {cell[:40]!r}, with no line end")
        forms.add(form)
        yield number, cell, is_whole


def _reduced(cells: Iterable[_Cell], how: str | None) -> tuple[float, str]:
    """The value, and its lines in words."""
    preference = _PREFERENCES.get(how or "")
    total = best = 0.0
    count = first = chosen = number = 0
    for number, cell, _ in cells:
        value = PRINTED.read(cell)
        if value is None or not math.isfinite(value):
            raise Unreadable(f"line {number} has {cell[:40]!r} where a number belongs")
        if count and how is None:
            raise Unreadable(
                f"lines {first} and {number} both have a value", "Say with reduce which one counts"
            )
        if count == 0 or how == "last" or (preference and preference(value) > preference(best)):
            best = value
            chosen = number
        first = first or number
        total += value
        count += 1
    if how in ("mean", "sum"):
        return total / (count if how == "mean" else 1), f"the {how} of {count:,} in lines {first} to {number}"
    return abs(best) if how == "absmax" else best, f"line {chosen}" + f", the {how} of {count:,}" * (
        count > 1
    )

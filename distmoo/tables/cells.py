"""Delimiters, and the cells of one line of a table: of a row, or of what may be its header."""

import csv
import re
from collections.abc import Iterable
from typing import Any

from distmoo.tables.numbers import PRINTED

SPACES = " "
DELIMITERS = (";", "\t", "|", ",", SPACES)  # a comma is late, since it may be a decimal mark
# Stars before a number are a Fortran counter that has overflowed.
COMMENT = re.compile(r"\s*(#+|%+|!+|//+|@|\*{1,3}(?![*\s]*[-+.\d*])|;+(?=\s*[^\s\d;.+-]))")
_NO_VALUE = re.compile(r"\*+|-+|n/?a|null|none|-?1\.#\w+|#[\w/]+[!?]?|", re.IGNORECASE)
_DAMAGED = re.compile(r"[-+.\d][-+.,\d*eEdD\0]*")
_GLUED = re.compile(r"(?<=\d)(?=-\d+\.\d|\*{3})")  # fixed-width Fortran leaves no room before a minus

_INTRODUCTION = re.compile(r"\s*\w+\s*[:=]\s+")  # as in "columns: a b"


def csv_rows(lines: Iterable[str], delimiter: str) -> Any:
    """A `csv.reader`, which understands quotation marks."""
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def row_cells(line: str, delimiter: str, width: int = 0) -> list[str]:
    """Without empty cells beyond `width`. Vectors in parentheses, as OpenFOAM writes them, are columns too."""
    if delimiter == SPACES:
        line = _GLUED.sub(" ", line.replace("(", " ").replace(")", " "))
    return _split(line, delimiter, width)


def header_cells(line: str, width: int, delimiters: tuple[str, ...] = DELIMITERS) -> list[str] | None:
    """Of a line that may head so many columns. It need not be delimited as they are."""
    line = line[mark.end() :] if (mark := COMMENT.match(line)) else line
    for text in dict.fromkeys([line, line[match.end() :] if (match := _INTRODUCTION.match(line)) else line]):
        splits = [
            _split(text, delimiter, width) for delimiter in delimiters if delimiter != SPACES and width > 1
        ]
        if SPACES in delimiters:
            with_units = re.findall(r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?", text)
            splits += [
                _split(text, SPACES, width) if '"' in text else with_units,
                re.split(r"\s{2,}", text.strip()),
            ]
        for cells in splits:
            if len(cells) == width:
                return cells
    return None


def is_numeric(cell: str) -> bool:
    """Whether it is a number, a damaged one, or what programs write in the place of one."""
    cell = cell.replace("−", "-")
    return bool(_DAMAGED.fullmatch(cell) or PRINTED.fits(cell) or _NO_VALUE.fullmatch(cell))


def _split(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter == SPACES:
        if '"' not in line:
            return line.split()
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s"()]+)', line)]
    line = line.strip("\n" + " |" * (delimiter == "|"))
    cells = next(csv_rows([line], delimiter)) if '"' in line else line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells

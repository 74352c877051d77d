"""The cells of one line of a table: of a row, or of what may be its header."""

import csv
import re

from distmoo.model.text import plain_name, without_unit
from distmoo.runtime.objective.programs.numbers import is_number

SPACES = " "
DELIMITERS = (";", "\t", "|", ",", SPACES)
# Stars before a number are a Fortran counter that has overflowed.
COMMENT = re.compile(r"\s*(#+|%+|!+|//+|@|\*{1,3}(?![*\s]*[-+.\d*])|;+(?=\s*[^\s\d;.+-]))")
DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eEdD][-+]?\d+)?")
_NO_VALUE = re.compile(r"\*+|-+|n/?a|null|none|-?1\.#\w+|#[\w/]+[!?]?|", re.IGNORECASE)
_DAMAGED = re.compile(r"[-+.\d][-+.,\d*eEdD\0]*")
_GLUED = re.compile(r"(?<=\d)(?=-\d+\.\d|\*{3})")  # fixed-width Fortran leaves no room before a minus

_INTRODUCTION = re.compile(r"\s*\w+\s*[:=]\s+")  # as in "columns: a b"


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


def places_of(name: str, header: list[str]) -> list[int]:
    """Where the name stands: as it is, or else but for case, spacing and a unit."""
    for read in (str, plain_name, lambda cell: plain_name(without_unit(cell))):
        wanted = name if read is str else plain_name(name)
        if places := [i for i, cell in enumerate(header) if read(cell) == wanted]:
            return places
    return []


def is_numeric(cell: str) -> bool:
    """Whether it is a number, a damaged one, or what programs write in the place of one."""
    cell = cell.replace("−", "-")
    return bool(_DAMAGED.fullmatch(cell) or is_number(cell) or _NO_VALUE.fullmatch(cell))


def _split(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter == SPACES:
        if '"' not in line:
            return line.split()
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s"()]+)', line)]
    line = line.strip("\n" + " |" * (delimiter == "|"))
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
    )
    cells = [cell.strip() for cell in cells]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells

"""One column of a table, line by line. What cannot be told for sure is a failure, and never a guess."""

import csv
import re
from collections.abc import Iterable, Iterator

from distmoo.model.text import plain_name
from distmoo.runtime.objective.programs.numbers import Unreadable, is_number

_COMMENT = re.compile(r"\s*(#+|%+|!+|//+|\*{1,3}(?!\*)|;+(?=\s*[^\s\d;.+-]))")
_RULE = re.compile(r"[-=_+|:;,*\s]*")
_NO_VALUE = re.compile(r"\*+|-+|n/?a|null|none|-?1\.#\w+|#[\w/]+[!?]?|", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eEdD][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GLUED = re.compile(r"([eEdD][-+]\d\d)(?=-\d*\.\d)")  # fixed-width Fortran leaves no room before a minus
_UNIT = re.compile(r"\s*[\[(][^\[\]()]*[\])]$")
_SPACES = " "
_DELIMITERS = (";", "\t", "|", ",", _SPACES)
_HEADERS = 30  # lines of text before a table that may be its header


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter != _SPACES:
        line = line.strip("\n" + " |" * (delimiter == "|"))
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
        return [cell.strip() for cell in cells]
    if '"' in line:
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s"()]+)', line)]
    return _GLUED.sub(r"\1 ", line).split()


def header_cells(line: str, width: int) -> list[str] | None:
    """Of a line that may head so many columns. It need not be delimited as they are."""
    line = line[mark.end() :] if (mark := _COMMENT.match(line)) else line
    for delimiter in _DELIMITERS:
        cells = _trimmed(cells_of(line, delimiter), width)
        if len(cells) == width and (width > 1 or delimiter == _SPACES):
            return cells
    with_units = re.findall(r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?", line)
    return next(
        (cells for cells in (re.split(r"\s{2,}", line.strip()), with_units) if len(cells) == width), None
    )


def places_of(name: str, header: list[str]) -> list[int]:
    """Where the name stands: as it is, or else but for case, spacing and a unit."""
    for read in (str, plain_name, lambda cell: plain_name(_UNIT.sub("", cell))):
        wanted = name if read is str else plain_name(name)
        if places := [i for i, cell in enumerate(header) if read(cell) == wanted]:
            return places
    return []


def column_cells(lines: Iterable[str], column: str | int | None) -> Iterator[tuple[int, str, bool]]:
    """The number of each row's line, its cell, and whether the line is whole, with its end."""
    texts: list[str] = []  # the lines since the last row
    table: _Table | None = None
    is_found = False
    for number, line in enumerate(lines, start=1):
        is_overflow = table and table.width == 1 and "****" in line
        if _RULE.fullmatch(line) and not is_overflow:
            continue
        cells = None
        if not _COMMENT.match(line):
            if table is None or (texts and table.is_ended_by(texts)):
                table = _Table.beginning_with(line, texts, column)
            cells = table.row(line) if table else None
        if table is None or cells is None:
            texts = [*texts[-_HEADERS:], line] if re.search(r"[^\W\d]", line) else texts
        elif table.place is not None:
            texts = []
            is_found = True
            yield number, table.cell(cells, number), line.endswith("\n")
    if not is_found:
        words = re.findall(r"[^\s,;|#%\"]+", texts[-1])[:30] if texts else []
        seen = f" (its last text has {', '.join(words)})" if words else ""
        raise Unreadable(
            ("no row with a number" if column is None else f"no table with a column {column!r}") + seen
        )


class _Table:
    """The form of a table, from its first row. `place` is None for a table that lacks the column."""

    def __init__(
        self, delimiter: str, first: list[str], header: list[str] | None, column: str | int | None
    ) -> None:
        self._delimiter = delimiter
        self._column = column
        self._header = header
        self._leading = next(i for i, cell in enumerate(first) if _is_numeric(cell) and cell)
        self._mark = ""
        self.width = len(first)
        self.place: int | None = None
        if isinstance(column, str):
            places = places_of(column, header or [])
            if len(places) > 1:
                raise Unreadable(
                    f"{len(places)} columns are called {column!r}", "Give the column's number instead"
                )
            self.place = next(iter(places), None)
        elif column is None and self.width > 1:
            raise Unreadable(f"a line has {self.width} cells", "Give the Read a column or a pattern")
        elif (column or 0) < self.width:
            self.place = column or 0

    @classmethod
    def beginning_with(cls, line: str, texts: list[str], column: str | int | None) -> "_Table | None":
        """None if the line is no row. Under a header a row may have texts, and without one it begins with a number."""
        splits = {delimiter: _row_cells(line, delimiter) for delimiter in _DELIMITERS}
        splits = {
            delimiter: cells
            for delimiter, cells in splits.items()
            if any(_is_numeric(cell) and cell for cell in cells)
            and (len(cells) > 1 or delimiter == _SPACES)
            and not any(_has_several_numbers(cell) for cell in cells)
        }
        for text in reversed(texts):
            for delimiter, cells in splits.items():
                header = header_cells(text, len(_trimmed(cells, 0))) or header_cells(text, len(cells))
                is_named = header and (not isinstance(column, str) or places_of(column, header))
                if header and is_named and (isinstance(column, str) or _is_row(cells, column, bool(header))):
                    return cls(delimiter, _trimmed(cells, len(header)), header, column)
        for delimiter, cells in splits.items():
            if not isinstance(column, str) and _is_row(cells, column, delimiter != _SPACES):
                return cls(delimiter, _trimmed(cells, 0), None, column)
            if (
                isinstance(column, str)
                and all(map(_is_numeric, cells))
                and texts
                and places_of(column, re.split(r"[\s,;|#]+", texts[-1]))
            ):
                raise Unreadable(
                    f"the header with {column!r} does not fit the {len(cells)} cells of the row below it"
                )
        return None

    def row(self, line: str) -> list[str] | None:
        """None for a line of text, such as a footer or a header."""
        cells = _trimmed(_row_cells(line, self._delimiter), self.width)
        if len(cells) <= self._leading:
            return cells if not line.endswith("\n") else None
        first = cells[self._leading]
        return cells if _is_numeric(first) or re.match(r"[-+]?\.?\d", first) else None

    def is_ended_by(self, texts: list[str]) -> bool:
        """Whether these lines between two rows head another table, or this one with other columns."""
        if self.place is None:
            return True
        if not isinstance(self._column, str):
            return False
        for text in texts:
            names = header_cells(text, self.width)
            if places_of(self._column, names or re.split(r"[\s,;|#]+", text)):
                return names != self._header
        headers = (header_cells(text, self.width) for text in texts if not _COMMENT.match(text))
        return any(names and not any(map(_is_numeric, names)) for names in headers)

    def cell(self, cells: list[str], number: int) -> str:
        if len(cells) != self.width:
            raise Unreadable(f"line {number} has {len(cells)} of {self.width} cells")
        cell = cells[self.place or 0]
        if self._delimiter == ",":
            return cell
        mark = "," if _DECIMAL_COMMA.fullmatch(cell) else "." * ("." in cell)
        is_ambiguous = self._delimiter != ";" and _GROUPED.fullmatch(cell) and self._mark != ","
        if is_ambiguous or (mark and self._mark not in ("", mark)):
            raise Unreadable(f"line {number} has {cell!r}, whose mark may be for decimals or for thousands")
        self._mark = mark or self._mark
        return cell.replace(",", ".") if mark == "," else cell


def _row_cells(line: str, delimiter: str) -> list[str]:
    """Vectors in parentheses, as OpenFOAM writes them, are columns too."""
    return cells_of(line.replace("(", " ").replace(")", " ") if delimiter == _SPACES else line, delimiter)


def _trimmed(cells: list[str], width: int) -> list[str]:
    while len(cells) > width and not cells[-1]:
        cells = cells[:-1]
    return cells


def _is_numeric(cell: str) -> bool:
    """Whether it is a number, or what programs write in the place of one."""
    return bool(
        is_number(cell.replace("−", "-")) or _DECIMAL_COMMA.fullmatch(cell) or _NO_VALUE.fullmatch(cell)
    )


def _has_several_numbers(cell: str) -> bool:
    """As it has where the delimiter is another."""
    parts = re.split(r"[\s;|()]+", cell.strip("()"))
    return len(parts) > 1 and all(_is_numeric(part.strip(",")) for part in parts)


def _is_row(cells: list[str], column: int | None, may_have_texts: bool) -> bool:
    if may_have_texts and column is not None:
        return column < len(cells) and _is_numeric(cells[column]) and bool(cells[column])
    return all(map(_is_numeric, cells))

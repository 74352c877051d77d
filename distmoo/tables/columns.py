"""One column of a table, line by line. What cannot be told for sure is a failure, and never a guess."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from distmoo.model.errors import Unreadable
from distmoo.tables.cells import COMMENT, DELIMITERS, SPACES, header_cells, is_numeric, row_cells
from distmoo.tables.headers import places_of
from distmoo.tables.numbers import PRINTED_WITH_COMMA

_RULE = re.compile(r"[-=_+|:\s]*|\s*\*{20,}\s*")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_SUMMARY = re.compile(r"(total|sum|mean|average|avg|min|max|elapsed)\b.*|.*[:=]", re.IGNORECASE)
_MESSAGE = re.compile(
    r"\W*(warning|error|note|info)\b.*|\W*\w+ing\s.*|.*(: .*|[.!])\s*", re.IGNORECASE | re.DOTALL
)
_MOST_TEXTS = 30  # lines before a table that may be its header
_PROSE = re.compile(r"\s(in|is|of|the|at|for|and|on|vs|per|with)\s")


@dataclass
class _Gap:
    """What stands between two rows."""

    texts: list[str] = field(default_factory=list)
    follows_blank: bool = False  # its texts do


def column_cells(lines: Iterable[str], column: str | int | None) -> Iterator[tuple[int, str, bool]]:
    """The number of each row's line, its cell, and whether the line is whole, with its end."""
    gap = _Gap()
    table: _Table | None = None
    first: _Table | None = None
    for number, line in enumerate(lines, start=1):
        if _RULE.fullmatch(line):
            gap.follows_blank |= not (gap.texts or line.strip())
            continue
        cells = None
        if not COMMENT.match(line):
            if table and gap.texts and table.is_ended_by(gap, line, number):
                table = None
            if table is None and (found := _Table.beginning_with(line, gap.texts, column, number)):
                is_wanted = (
                    first is None
                    or isinstance(column, str)
                    or (found.header and found.header == first.header)
                )
                table = found if is_wanted else None
                first = first or found
                gap = _Gap()
            cells = table.row(line) if table else None
        if table and cells is not None:
            gap = _Gap() if gap.texts or gap.follows_blank else gap
            yield number, table.cell(cells, number), line.endswith("\n")
        elif re.search(r"[^\W\d]", line) and not all(map(is_numeric, line.split())):
            gap.texts = [*gap.texts[-_MOST_TEXTS:], line]
    if first is None:
        words = re.findall(r"[^\s,;|#%\"]+", gap.texts[-1])[:30] if gap.texts else []
        seen = f" (its last text has {', '.join(words)})" if words else ""
        raise Unreadable(
            ("no row with a number" if column is None else f"no table with a column {column!r}") + seen
        )


class _Table:
    """The form of a table, from its first row."""

    def __init__(
        self, delimiter: str, first: list[str], header: list[str] | None, column: str | int | None
    ) -> None:
        self.header = header
        self._delimiter = delimiter
        self._width = len(first)
        self._numeric = [i for i, cell in enumerate(first) if is_numeric(cell)]
        self._mark = ""  # of decimals
        if column is None and self._width > 1:
            raise Unreadable(f"a line has {self._width} cells", "Give the Read a column or a pattern")
        self._place = places_of(column, header or [])[0] if isinstance(column, str) else column or 0

    @classmethod
    def beginning_with(
        cls, line: str, texts: list[str], column: str | int | None, number: int
    ) -> "_Table | None":
        """None if the line is no row of a table with this column."""
        for delimiter in DELIMITERS:
            if delimiter != SPACES and delimiter not in line:
                continue
            for width in dict.fromkeys(
                [len(row_cells(line, delimiter)), len(row_cells(line, delimiter, 10**9))]
            ):
                cells = row_cells(line, delimiter, width)
                if (
                    not any(map(is_numeric, cells))
                    or any(map(_has_several_numbers, cells))
                    or (width < 2 and delimiter != SPACES)
                ):
                    continue
                if isinstance(column, str):
                    if (header := _header_with(column, texts, width)) and _has_values(
                        cells, places_of(column, header)[0]
                    ):
                        return cls(delimiter, cells, header, column)
                    continue
                header = next(filter(None, (header_cells(text, width) for text in reversed(texts))), None)
                may_have_texts = column is not None and (header or delimiter != SPACES)
                if (column or 0) < width and (
                    cells[column or 0] and is_numeric(cells[column or 0])
                    if may_have_texts
                    else all(map(is_numeric, cells))
                ):
                    return cls(delimiter, cells, header, column)
        is_named = isinstance(column, str) and texts and places_of(column, re.split(r'[\s,;|#"]+', texts[-1]))
        if is_named and is_numeric(re.split(r"[\s,;|]+", line.strip().replace('"', ""))[0]):
            raise Unreadable(f"the header with {column!r} does not fit the cells of line {number}")
        return None

    def row(self, line: str) -> list[str] | None:
        """None for a line of text, such as a message, a footer or a header."""
        cells = row_cells(line, self._delimiter, self._width)
        numeric = [is_numeric(cell) for cell in cells]
        if len(cells) == self._width:
            if self._numeric[0] == 0 and not numeric[0]:
                return (
                    cells
                    if all(numeric[i] for i in self._numeric[1:])
                    and any(numeric)
                    and not _SUMMARY.fullmatch(cells[0])
                    else None
                )
            is_row = numeric[self._numeric[0]] or numeric[self._place]
            return (
                cells
                if is_row and not (self._numeric[0] and _SUMMARY.fullmatch(cells[0]) and cells[0][-1] in ":=")
                else None
            )
        if self._numeric[0] == 0:
            return cells if cells and numeric[0] and 2 * sum(numeric) >= len(cells) else None
        return (
            cells
            if not line.endswith("\n") or (cells and numeric[-1] and not _MESSAGE.fullmatch(line))
            else None
        )

    def is_ended_by(self, gap: _Gap, line: str, number: int) -> bool:
        """Whether this line may begin another table, or this one with its columns in another order."""
        words = re.split(r"[\s,;|]+", line.strip())
        if self.row(line) is None and not all(map(is_numeric, words)):
            return False
        texts = [text for text in gap.texts if not _MESSAGE.fullmatch(text)]
        headers = [header_cells(text, self._width) for text in texts]
        if self.header and any(header and sorted(header) == sorted(self.header) for header in headers):
            return self.header not in headers
        has_own_width = len(row_cells(line, self._delimiter, self._width)) == self._width
        if not has_own_width and line.endswith("\n"):
            return True
        fitting = [
            text
            for text, header in zip(texts, headers, strict=True)
            if header and not any(map(is_numeric, header))
        ]
        fitting = [text for text in fitting if not _PROSE.search(text)]
        plain = [text for text in texts if not COMMENT.match(text)]
        if gap.follows_blank and set(fitting) & set(plain):
            return True
        if gap.follows_blank:
            doubtful = fitting + plain
        else:
            doubtful = [
                text
                for text in plain
                if text in fitting and header_cells(text, self._width, (self._delimiter,))
            ]
        if doubtful and self._width > 1:
            raise Unreadable(
                f"the text {doubtful[0].strip()[:60]!r} before line {number} may be a message or head another table",
                "Read it with a pattern instead",
            )
        return False

    def cell(self, cells: list[str], number: int) -> str:
        if len(cells) != self._width:
            raise Unreadable(f"line {number} has {len(cells)} of {self._width} cells")
        cell = cells[self._place]
        if self._delimiter == ",":
            return cell
        mark = "," if "," in cell.removesuffix(",") and PRINTED_WITH_COMMA.fits(cell) else "." * ("." in cell)
        is_ambiguous = self._delimiter != ";" and _GROUPED.fullmatch(cell) and self._mark != ","
        if is_ambiguous or (mark and self._mark not in ("", mark)):
            raise Unreadable(f"line {number} has {cell!r}, whose mark may be for decimals or for thousands")
        self._mark = mark or self._mark
        return cell.replace(",", ".") if mark == "," else cell


def _header_with(name: str, texts: list[str], width: int) -> list[str] | None:
    """Prose and comments go last, since they may only mention the name."""
    fitting = [
        (text, header) for text in texts if (header := header_cells(text, width)) and places_of(name, header)
    ]
    fitting = [(text, header) for text, header in fitting if not _PROSE.search(text)] or fitting
    headers = [header for text, header in fitting if not COMMENT.match(text)] or [
        header for _, header in fitting
    ]
    places = {place for header in headers for place in places_of(name, header)}
    if len(places) > 1:
        raise Unreadable(
            f"{len(places)} columns may be the one called {name!r}", "Give the column's number instead"
        )
    return headers[-1] if headers else None


def _has_values(cells: list[str], place: int) -> bool:
    """Unlike a row of units."""
    return any(cell.strip("-") and is_numeric(cell) for cell in cells) or (
        not cells[place] and len(cells) - place == 1 and cells[0] != ""
    )


def _has_several_numbers(cell: str) -> bool:
    """As it has where the delimiter is another."""
    parts = re.split(r"[\s;|()]+", cell.strip("()"))
    return len(parts) > 1 and all(is_numeric(part.strip(",")) for part in parts)

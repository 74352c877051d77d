"""From the rows of a table that people made to columns of numbers. What is ambiguous is an error, never a guess."""

import logging
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.variables import Variable
from distmoo.tables.choices import choice_column, choice_index
from distmoo.tables.headers import match_names, missing_column
from distmoo.tables.numbers import OTHER_MARK, TYPED

Cell: TypeAlias = str | float  # only a workbook has numbers
TITLE_ROWS = 50  # that may stand above the header
# "1" and "1/s" may be units.
_BEGINS_AS_NUMBER = re.compile(r"(?!1$|1/|10\^)[~≈<>]?[-+]?[.,]?\d|[-+]?inf(inity)?$")
_EMPTY = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "#num!", "#div/0!", "#value!"}
_EMPTY |= {"#ref!", "#name?", "failed", "fail", "error"}
_SUMMARY = re.compile(
    r"(min(imum)?|max(imum)?|mean|average|avg|median|total|sum|std\.? ?(dev)?|lower|upper)( bounds?)?[.:]?",
    re.I,
)
_log = logging.getLogger("distmoo")


class Sheet(NamedTuple):
    """The wanted columns that a file has. An empty cell is NaN, and a choice is its index."""

    columns: dict[str, Floats]
    header: list[str]
    lines: Sequence[int]  # where each row stands in the file


def sheet_from_rows(
    source: object,
    header: list[str],
    rows: Iterable[tuple[int, Sequence[Cell]]],
    required: Sequence[str],
    optional: Sequence[str],
    choices: Mapping[str, Variable],
    usual_mark: str = ".",
) -> Sheet:
    """`rows` are those below the header, with their numbers. `usual_mark` is the decimal mark that is expected."""
    places = match_names(header, [*required, *optional], source)
    for name in required:
        if name not in places:
            raise missing_column(source, name, header)
    labelled = {name: places.pop(name) for name in choices if name in places}
    labels: dict[str, list[Cell]] = {name: [] for name in labelled}
    lines: list[int] = []
    cells: list[Cell] = []
    for line, row in rows:
        padded = [*row, *[""] * (len(header) - len(row))]
        numbers = [_cleaned(padded[i]) for i in places.values()]
        if all(choice_index(choices[name], padded[i]) is None for name, i in labelled.items()):
            wanted = numbers + [_cleaned(padded[i]) for i in labelled.values()]
            is_heading = padded == header or (not lines and _are_units(numbers))
            if all(cell == "" for cell in wanted) or is_heading or _is_remark(padded):
                continue
            if caption := _summary_caption(padded):
                _log.warning("%s, row %d, is taken for a summary (%r), and left out.", source, line, caption)
                continue
        lines.append(line)
        cells += numbers
        for name, i in labelled.items():
            labels[name].append(padded[i])
    names = list(places)

    def where(position: int) -> str:
        row, column = divmod(position, len(names))
        return f"{source}, row {lines[row]}, column {names[column]}"

    matrix = _numbers(cells, usual_mark, where).reshape(len(lines), len(names))
    columns = {name: choice_column(choices[name], texts, lines, source) for name, texts in labels.items()}
    return Sheet(columns | dict(zip(names, matrix.T, strict=True)), header, lines)


def _is_remark(row: list[Cell]) -> bool:
    """A comment, or a footnote: a text that stands alone in its row."""
    first = str(row[0])
    is_alone = len(row) > 1 and all(str(cell).strip() == "" for cell in row[1:])
    return first.startswith("# ") or (is_alone and not _BEGINS_AS_NUMBER.match(first.strip()))


def _summary_caption(row: list[Cell]) -> str | None:
    first = next(str(cell).strip() for cell in row if str(cell).strip())
    return first if _SUMMARY.fullmatch(first) else None


def _are_units(cells: list[Cell]) -> bool:
    has_number = any(_BEGINS_AS_NUMBER.match(str(cell)) for cell in cells)
    return not has_number and any(str(cell) not in ("", "1") for cell in cells)


def _cleaned(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = (
        cell
        if cell.isascii()
        else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    )
    text = text.strip().lstrip("'=").strip('"').lower()
    return "" if text in _EMPTY else re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)


def _numbers(cells: list[Cell], usual: str, where: Callable[[int], str]) -> Floats:
    texts = [cell if isinstance(cell, str) else "" for cell in cells]
    notation = TYPED[_decimal_mark(texts, usual, where)]
    numbers = (notation.read(cell) if isinstance(cell, str) else cell for cell in cells)
    return np.array([math.nan if number is None else float(number) for number in numbers])


def _decimal_mark(texts: list[str], usual: str, where: Callable[[int], str]) -> str:
    """One mark must fit every text. If both do, only the usual one may occur."""
    misfit: dict[str, int] = {}  # for each mark, the first text that it cannot read
    for position, text in enumerate(texts):
        unfit = [mark for mark, notation in TYPED.items() if text and not notation.fits(text)]
        if len(unfit) == 2:
            raise InputError(f"{where(position)}: {text[:40]!r} is not a number. Mend the row, or remove it.")
        if unfit and misfit.setdefault(unfit[0], position) == position and len(misfit) == 2:
            other = texts[min(misfit.values())]
            raise InputError(
                f"{where(position)}: {text!r} has another decimal mark than {other!r}. Use one throughout."
            )
    unusual = OTHER_MARK[usual]
    if not misfit and (position := next((i for i, text in enumerate(texts) if unusual in text), -1)) >= 0:
        raise InputError(
            f"{where(position)}: {texts[position]!r} is ambiguous, since {unusual!r} may mark decimals or "
            "thousands. Write it with a fourth decimal, or without the mark."
        )
    return unusual if usual in misfit else usual

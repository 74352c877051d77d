"""From the rows of a table that people made to columns of numbers. What is ambiguous is an error, never a guess."""

import logging
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, suggest
from distmoo.model.text import plain_name, without_unit
from distmoo.model.variables import Variable

Cell: TypeAlias = str | float  # only a workbook has numbers
TITLE_ROWS = 50  # that may stand above the header
_BEGINS_AS_NUMBER = re.compile(
    r"(?!1$|1/|10\^)[~≈<>]?[-+]?[.,]?\d|[-+]?inf(inity)?$"
)  # "1" and "1/s" may be units
_EMPTY = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "#num!", "#div/0!", "#value!"}
_EMPTY |= {"#ref!", "#name?", "failed", "fail", "error"}
_SUMMARY = re.compile(
    r"(min(imum)?|max(imum)?|mean|average|avg|median|total|sum|std\.? ?(dev)?|lower|upper)( bounds?)?[.:]?",
    re.I,
)
_log = logging.getLogger("distmoo")
_OTHER_MARK = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}(\{group}\d{{3}})+|\d+)(\{mark}\d*)?|\{mark}\d+)(e[-+]?\d+)?|[-+]?inf(inity)?"
    )
    for mark, group in _OTHER_MARK.items()
}


class Sheet(NamedTuple):
    """The wanted columns that a file has. An empty cell is NaN, and a choice is its index."""

    columns: dict[str, Floats]
    header: list[str]
    lines: Sequence[int]  # where each row stands in the file


def match_names(header: Sequence[str], names: Sequence[str], source: object) -> dict[str, int]:
    """The place of each name in the header: spelt the same, or else the same but for case, spacing and a unit."""
    places: dict[str, int] = {}
    taken: set[int] = set()
    exact: dict[str, list[int]] = {name: [] for name in names}
    loose: defaultdict[str, list[int]] = defaultdict(list)
    with_unit: defaultdict[str, list[int]] = defaultdict(list)
    for i, word in enumerate(header):
        (exact[word.strip()] if word.strip() in exact else loose[plain_name(word)]).append(i)
    for plain in loose.keys() - set(map(plain_name, names)):
        with_unit[plain_name(without_unit(plain))] += loose[plain]
    for name in names:
        found = exact[name] or loose[plain_name(name)] or with_unit[plain_name(name)]
        if len(found) > 1 or (found and found[0] in taken):
            raise InputError(f"{source} has no single column for {name}. Give each column one exact name.")
        if found:
            places[name] = found[0]
            taken.add(found[0])
    return places


def names_found(row: Sequence[str], names: Sequence[str]) -> int:
    """How many of the names a row has, if it is the header."""
    words = {plain_name(form) for word in row for form in (word, without_unit(word))}
    return sum(plain_name(name) in words for name in names)


def missing_column(source: object, name: str, header: Sequence[str]) -> InputError:
    words = [word.strip()[:40] for word in header[:30] if word.strip()]
    advice = " Save the file as UTF-8." if "\ufffd" in "".join(words) else ""
    offer = suggest(name, words) if words else ""
    return InputError(f"{source} has no column {name!r}; name one so in the header. {offer}{advice}")


def choice_column(variable: Variable, cells: Iterable[Any], lines: Sequence[int], source: object) -> Floats:
    """The indices of these labels. Where no label looks like a number, an index may stand for itself."""
    takes_index = all(
        isinstance(label, str) and not _FORMS["."].fullmatch(label) for label in variable.labels
    )
    indices = []
    for line, cell in zip(lines, cells, strict=True):
        index = variable.index_of(cell)
        if index is None and takes_index and re.fullmatch(r"\d{1,9}(\.0*)?", str(cell).strip()):
            index = int(float(cell))
        if index is None:
            raise InputError(
                f"{source}, row {line}, column {variable.name}: {cell!r:.40} is not {variable.allowed()}. "
                "Mend the row, or remove it."
            )
        indices.append(index)
    return np.array(indices, float)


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
        if all(choices[name].index_of(padded[i]) is None for name, i in labelled.items()):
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
    mark = _decimal_mark(texts, usual, where)
    group = _OTHER_MARK[mark]
    plain = (cell.replace(group, "").replace(mark, ".") if isinstance(cell, str) else cell for cell in cells)
    return np.array([math.nan if cell == "" else float(cell) for cell in plain])


def _decimal_mark(texts: list[str], usual: str, where: Callable[[int], str]) -> str:
    """One mark must fit every text. If both do, only the usual one may occur."""
    misfit: dict[str, int] = {}  # for each mark, the first text that it cannot read
    for position, text in enumerate(texts):
        unfit = [mark for mark, form in _FORMS.items() if text and not form.fullmatch(text)]
        if len(unfit) == 2:
            raise InputError(f"{where(position)}: {text[:40]!r} is not a number. Mend the row, or remove it.")
        if unfit and misfit.setdefault(unfit[0], position) == position and len(misfit) == 2:
            other = texts[min(misfit.values())]
            raise InputError(
                f"{where(position)}: {text!r} has another decimal mark than {other!r}. Use one throughout."
            )
    unusual = _OTHER_MARK[usual]
    if not misfit and (position := next((i for i, text in enumerate(texts) if unusual in text), -1)) >= 0:
        raise InputError(
            f"{where(position)}: {texts[position]!r} is ambiguous, since {unusual!r} may mark decimals or "
            "thousands. Write it with a fourth decimal, or without the mark."
        )
    return unusual if usual in misfit else usual

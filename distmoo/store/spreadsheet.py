"""Reading numbers from CSV as people save it. What is ambiguous is an error, never a guess."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, suggest
from distmoo.model.text import decode, plain_name, read_bytes
from distmoo.model.variables import Variable

CSV_LIMIT = 200  # MB
_DELIMITERS = (",", ";", "\t", "|", " ")
_TITLE_ROWS = 50
_EMPTY = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "#num!", "#div/0!", "#value!"}
_FORMS = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}(\{group}\d{{3}})+|\d+)(\{mark}\d*)?|\{mark}\d+)(e[-+]?\d+)?|[-+]?inf(inity)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


class Sheet(NamedTuple):
    """The wanted columns that a file has. An empty cell is NaN, and a choice is its index."""

    columns: dict[str, Floats]
    header: list[str]
    lines: Sequence[int]  # where each row stands in the file


def match_names(header: Sequence[str], names: Sequence[str], source: object) -> dict[str, int]:
    """The place of each name in the header: spelt the same, or else the same but for case and spacing."""
    places: dict[str, int] = {}
    taken: set[int] = set()
    exact: dict[str, list[int]] = {name: [] for name in names}
    loose: defaultdict[str, list[int]] = defaultdict(list)
    for i, word in enumerate(header):
        (exact[word.strip()] if word.strip() in exact else loose[plain_name(word)]).append(i)
    for name in names:
        found = exact[name] or loose[plain_name(name)]
        if len(found) > 1 or (found and found[0] in taken):
            raise InputError(f"{source} has no single column for {name}. Give each column one exact name.")
        if found:
            places[name] = found[0]
            taken.add(found[0])
    return places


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


def read_sheet(
    path: Path, required: Sequence[str], optional: Sequence[str], choices: Mapping[str, Variable] = {}
) -> Sheet:
    data = read_bytes(path, CSV_LIMIT)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive, not text. Save it as CSV.")
    try:
        return _read(path, decode(data, errors="replace").replace("\0", ""), required, optional, choices)
    except csv.Error as error:
        raise InputError(
            f"{path} cannot be read as CSV ({error}). Look for a quotation mark left open."
        ) from None


def _read(
    path: Path, text: str, required: Sequence[str], optional: Sequence[str], choices: Mapping[str, Variable]
) -> Sheet:
    delimiter, skipped, header = _find_header(path, text, required)
    places = match_names(header, [*required, *optional], path)
    labelled = {name: places.pop(name) for name in choices if name in places}
    labels: dict[str, list[str]] = {name: [] for name in labelled}
    reader = _rows(text, delimiter)
    lines: list[int] = []
    cells: list[str] = []
    for row in itertools.islice(reader, skipped, None):
        if not any(cell.strip() for cell in row) or row == header:
            continue
        is_label = any(i == 0 and choices[name].index_of(row[0]) is not None for name, i in labelled.items())
        if row[0].startswith("# ") and not is_label:
            continue
        if any(cell.strip() for cell in row[len(header) :]):
            raise InputError(
                f"{path}, row {reader.line_num}, has {len(row)} cells and the header has {len(header)}. If its "
                "numbers have commas, separate the cells with semicolons."
            )
        lines.append(reader.line_num)
        cells += [_cleaned(row[i]) if i < len(row) else "" for i in places.values()]
        for name, i in labelled.items():
            labels[name].append(row[i] if i < len(row) else "")
    names = list(places)

    def where(position: int) -> str:
        row, column = divmod(position, len(names))
        return f"{path}, row {lines[row]}, column {names[column]}"

    numbers = _numbers(cells, delimiter, where).reshape(len(lines), len(names))
    columns = {name: choice_column(choices[name], texts, lines, path) for name, texts in labels.items()}
    return Sheet(columns | dict(zip(names, numbers.T, strict=True)), header, lines)


def _rows(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    """The delimiter, the number of rows up to and with the header, and the header."""
    wanted = set(map(plain_name, required))
    best = (-1, 0, ",", 0, [""])
    for delimiter in _DELIMITERS:
        for count, row in enumerate(itertools.islice(_rows(text[: 2**17], delimiter), _TITLE_ROWS), start=1):
            score = len(wanted & set(map(plain_name, row))), (delimiter != " ") * min(len(row), 2)
            best = max(best, (*score, delimiter, count, row), key=lambda entry: entry[:2])
    _, _, delimiter, count, header = best
    present = match_names(header, required, path)
    for name in required:
        if name not in present:
            raise missing_column(path, name, header)
    return (delimiter if len(header) > 1 else "\t"), count, header


def _cleaned(cell: str) -> str:
    text = (
        cell
        if cell.isascii()
        else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    )
    text = text.strip().lstrip("'=").strip('"').lower()
    return "" if text in _EMPTY else re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)


def _numbers(cells: list[str], delimiter: str, where: Callable[[int], str]) -> Floats:
    """One decimal mark must fit every cell. If both do, the delimiter has to vouch for one."""
    misfit: dict[str, int] = {}  # for each mark, the first cell that it cannot read
    for position, cell in enumerate(cells):
        unfit = [mark for mark, form in _FORMS.items() if cell and not form.fullmatch(cell)]
        if len(unfit) == 2:
            raise InputError(f"{where(position)}: {cell[:40]!r} is not a number. Mend it, or leave it empty.")
        if unfit and misfit.setdefault(unfit[0], position) == position and len(misfit) == 2:
            other = cells[min(misfit.values())]
            raise InputError(
                f"{where(position)}: {cell!r} has another decimal mark than {other!r}. Use one throughout."
            )
    usual, unusual = (",", ".") if delimiter == ";" else (".", ",")
    if not misfit and (position := next((i for i, cell in enumerate(cells) if unusual in cell), -1)) >= 0:
        raise InputError(
            f"{where(position)}: {cells[position]!r} is ambiguous, since {unusual!r} may mark decimals or "
            "thousands. Write it with a fourth decimal, or without the mark."
        )
    mark, group = (unusual, usual) if usual in misfit else (usual, unusual)
    return np.array(
        [float(cell.replace(group, "").replace(mark, ".")) if cell else math.nan for cell in cells]
    )

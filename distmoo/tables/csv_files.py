"""Finding the table in a CSV file, as people save it."""

import csv
import io
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from distmoo.model.errors import InputError
from distmoo.model.variables import Variable
from distmoo.tables.cells import DELIMITERS, SPACES, csv_rows
from distmoo.tables.headers import names_found, without_unit
from distmoo.tables.sheets import TITLE_ROWS, Sheet, sheet_from_rows
from distmoo.tables.text import decode, read_bytes

CSV_LIMIT = 200  # MB
_HEAD_LENGTH = 2**17  # characters in which the header is sought


def read_csv(
    path: Path, required: Sequence[str], optional: Sequence[str], choices: Mapping[str, Variable]
) -> Sheet:
    data = read_bytes(path, CSV_LIMIT)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive, not text. Save it as .xlsx or as CSV.")
    text = decode(data).replace("\0", "")
    try:
        delimiter, skipped, header = _find_header(text, required)
        rows = _body(path, csv_rows(io.StringIO(text), delimiter), skipped, len(header))
        if delimiter == SPACES:
            header, rows = _between_spaces(path, header, list(rows))
        return sheet_from_rows(
            path, header, rows, required, optional, choices, "," if delimiter == ";" else "."
        )
    except csv.Error as error:
        raise InputError(
            f"{path} cannot be read as CSV ({error}). Look for a quotation mark left open."
        ) from None


def _find_header(text: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    """The delimiter, the number of rows up to and with the header, and the header."""
    best = (-1, 0, ",", 0, [""])
    for delimiter in dict.fromkeys([",", *DELIMITERS]):  # in a tie, the comma wins
        rows = csv_rows(io.StringIO(text[:_HEAD_LENGTH]), delimiter)
        for count, row in enumerate(itertools.islice(rows, TITLE_ROWS), start=1):
            score = names_found(row, required), (delimiter != SPACES) * min(len(row), 2)
            best = max(best, (*score, delimiter, count, row), key=lambda entry: entry[:2])
    _, _, delimiter, count, header = best
    return (delimiter if len(header) > 1 else "\t"), count, header


def _between_spaces(
    path: Path, header: list[str], rows: list[tuple[int, list[str]]]
) -> tuple[list[str], Iterator[tuple[int, list[str]]]]:
    """Spaces cannot mark an empty cell, so each row must fill the header. Its comment sign and units are no columns."""
    rows = [(line, list(filter(None, row))) for line, row in rows if any(row) and not row[0].startswith("#")]
    words = list(filter(None, header))
    if all(len(row) < len(words) for _, row in rows):
        words = [word for word in words if word not in ("#", "%", "!", "//") and without_unit(word)]
    for line, row in rows:
        if len(row) != len(words):
            raise InputError(
                f"{path}, row {line}, has {len(row)} cells and the header has {len(words)}. Separate the cells "
                "with commas."
            )
    return words, iter(rows)


def _body(path: Path, reader: Any, skipped: int, width: int) -> Iterator[tuple[int, list[str]]]:
    for row in itertools.islice(reader, skipped, None):
        if any(cell.strip() for cell in row[width:]) and not row[0].startswith("# "):
            raise InputError(
                f"{path}, row {reader.line_num}, has {len(row)} cells and the header has {width}. If its "
                "numbers have commas, separate the cells with semicolons."
            )
        yield reader.line_num, row

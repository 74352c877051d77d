"""Finding the table in an .xlsx workbook."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import openpyxl

from distmoo.model.errors import InputError, describe
from distmoo.model.variables import Variable
from distmoo.tables.headers import names_found
from distmoo.tables.sheets import TITLE_ROWS, Cell, Sheet, sheet_from_rows
from distmoo.tables.text import read_bytes

WORKBOOK_LIMIT = 20  # MB
UNPACKED_LIMIT = 200  # MB
_MOST_CELLS = 2 * 10**7  # empty ones take no room in the file


def read_workbook(
    path: Path, required: Sequence[str], optional: Sequence[str], choices: Mapping[str, Variable]
) -> Sheet:
    """From the one sheet that has the required columns. A formula counts as the value that was saved with it."""
    data = io.BytesIO(read_bytes(path, WORKBOOK_LIMIT))
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(data).infolist()) > UNPACKED_LIMIT * 10**6:
            raise InputError(f"{path} unpacks to more than the limit of {UNPACKED_LIMIT} MB. Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl drops
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            sheet, header_line = _find_header(path, book.worksheets, required, optional)
            rows = _rows(path, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged file causes
        raise InputError(
            f"{path} cannot be read as a workbook ({describe(error)}). Save it as .xlsx or as CSV."
        ) from None
    header = [str(cell) for cell in rows[header_line - 1]] if rows else []
    body = enumerate(rows[header_line:], start=header_line + 1)
    return sheet_from_rows(f"{path}, sheet {sheet.title!r}", header, body, required, optional, choices)


def _find_header(
    path: Path, sheets: list[Any], required: Sequence[str], optional: Sequence[str]
) -> tuple[Any, int]:
    found = []
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = [
            [str(cell) for cell in row if cell is not None]
            for row in itertools.islice(sheet.values, TITLE_ROWS)
        ]
        is_visible = sheet.sheet_state == "visible"
        scores = [
            (names_found(row, required), is_visible, names_found(row, optional), bool(row))
            for row in rows or [[]]
        ]
        found.append((max(scores), sheet, scores.index(max(scores)) + 1))
    best, sheet, line = max(found, key=lambda entry: entry[0])
    rivals = [other.title for score, other, _ in found if score == best]
    if best[0] == len(required) and len(rivals) > 1:
        raise InputError(
            f"{path} has these columns on the sheets {rivals[0]!r} and {rivals[1]!r}. Hide all but one of them."
        )
    return sheet, line


def _rows(path: Path, sheet: Any) -> list[list[Cell]]:
    rows = []
    cells = 0
    for row in sheet.values:
        cells += len(row) + 1
        if cells > _MOST_CELLS:
            raise InputError(f"{path} spans more than {_MOST_CELLS:,} cells. Save the table as CSV.")
        rows.append([_read_cell(value) for value in row])
    return rows


def _read_cell(value: Any) -> Cell:
    return value if type(value) in (int, float) else "" if value is None else str(value)

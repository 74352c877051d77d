"""Writing a table as .xlsx."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import IO, Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

MOST_ROWS = 2**20  # the format's own limits
MOST_COLUMNS = 2**14
_NOT_IN_XML = re.compile(f"{ILLEGAL_CHARACTERS_RE.pattern}|[\ufffe\uffff]")


def write_workbook(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("distmoo")
    sheet.freeze_panes = "A2"
    names = [_written_cell(sheet, name) for name in header]
    for number, cell in enumerate(names, start=1):
        cell.font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(number)].width = min(max(len(cell.value) + 2, 13), 40)
    sheet.append(names)
    for row in rows:
        sheet.append([_written_cell(sheet, value) for value in row])
    book.save(file)


def _written_cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str | float):
        return value
    if value == "" or value != value:
        return None
    # As a text a number keeps its 17th digit, which openpyxl would round away.
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", str(value)))
    if isinstance(value, float) and math.isfinite(value):
        cell.data_type = "n"
    else:
        cell.data_type = "s"
        cell.quotePrefix = True  # it stays a text when someone edits it
    return cell

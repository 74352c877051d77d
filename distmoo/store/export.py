"""Writing a table for other programs, as CSV, a workbook or Parquet."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from distmoo.model.errors import InputError
from distmoo.store.files import replacing

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def export(table: pa.Table, path: Path) -> None:
    writers = {".csv": _write_csv, ".xlsx": _write_workbook, ".parquet": pq.write_table}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path.name} has no known format; end the name in .csv, .xlsx or .parquet.")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path} cannot be written; name a file in a folder that exists.")
    with replacing(path) as file:
        writers[path.suffix.lower()](table, file)


def _rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(2**16):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _write_workbook(table: pa.Table, file: IO[bytes]) -> None:
    from distmoo.store.workbook import MOST_COLUMNS, MOST_ROWS, write_workbook

    if table.num_rows >= MOST_ROWS or table.num_columns > MOST_COLUMNS:
        raise InputError(
            f"A sheet cannot hold {table.num_rows:,} rows of {table.num_columns:,} columns; write .csv or .parquet."
        )
    write_workbook(file, table.column_names, _rows(table))


def _write_csv(table: pa.Table, file: IO[bytes]) -> None:
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow(map(_cell, table.column_names))
    writer.writerows(map(_cell, row) for row in _rows(table))
    text.detach()


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running a text as a formula. NaN is an empty cell."""
    if isinstance(value, str):
        return (
            "'" + value
            if value.startswith(FORMULA_STARTS) or value.lstrip().startswith(FORMULA_STARTS)
            else value
        )
    return value if value == value else None

"""Writing a table for other programs, as CSV or Parquet."""

import csv
import io
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from distmoo.model.errors import InputError
from distmoo.store.files import replacing

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def export(table: pa.Table, path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{path.name} has no known format; end the name in .csv or .parquet.")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path} cannot be written; name a file in a folder that exists.")
    with replacing(path) as file:
        if path.suffix.lower() == ".parquet":
            pq.write_table(table, file)
            return
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(map(_cell, table.column_names))
        for batch in table.to_batches(2**16):
            writer.writerows(zip(*(map(_cell, column.to_pylist()) for column in batch.columns), strict=True))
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

"""Tables of points as a user has them: files, frames, dicts and arrays."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.coordinates import Coordinates
from distmoo.model.errors import InputError
from distmoo.model.spec import Spec
from distmoo.model.variables import Variable
from distmoo.tables.choices import choice_column
from distmoo.tables.csv_files import read_csv
from distmoo.tables.headers import match_names, missing_column
from distmoo.tables.numbers import PLAIN
from distmoo.tables.sheets import Sheet


def read_columns(
    path: Path, required: Sequence[str], optional: Sequence[str], choices: Mapping[str, Variable] = {}
) -> Sheet:
    if path.suffix.lower() in (".parquet", ".pq"):
        from distmoo.store.parquet import read_parquet_sheet

        return read_parquet_sheet(path, [*required, *optional], choices)
    if path.suffix.lower() in (".xlsx", ".xlsm", ".ods"):
        from distmoo.tables.workbook import read_workbook

        return read_workbook(path, required, optional, choices)
    return read_csv(path, required, optional, choices)


def sheet_of(source: Any, spec: Spec, optional: Sequence[str], what: str) -> Sheet:
    """From points in memory. A choice is its label under a name, and in a bare row its index or its text."""
    try:
        columns = _named_columns(source, spec)
        if columns is None:
            return _from_rows(getattr(source, "X", source), spec, what)
        header = list(columns)
        found = {}
        for name, place in match_names(header, [*spec.variable_names, *optional], what).items():
            cells = columns[header[place]]
            found[name] = (
                choice_column(spec.choices[name], cells, range(len(cells)), what)
                if name in spec.choices
                else _floats(cells)
            )
        (count,) = {len(column) for column in found.values()} or {0}
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{what} is {source!r:.80}; give a result, a path, or an array of points.") from None
    return Sheet(found, header, range(count))


def _floats(cells: Any) -> Floats:
    column = np.asarray(cells)
    if column.dtype.kind in "OU":
        column = np.array([_number(cell) for cell in column.ravel().tolist()], object)
    return column.astype(float).reshape(len(cells))


def _number(cell: Any) -> Any:
    """A frame may hold numbers as texts, and mark an empty cell by an empty text or by pandas' own NA."""
    if cell is None or str(cell).strip() in ("", "<NA>"):
        return None
    number = PLAIN.read(cell) if isinstance(cell, str) else cell
    if number is None:
        raise ValueError(cell)
    return number


def _by_label(row: Any, spec: Spec) -> Any:
    """A namedtuple or a Series as a dict, if its labels name any variable."""
    labelled = (
        row._asdict()
        if hasattr(row, "_asdict")
        else dict(row)
        if getattr(row, "ndim", 0) == 1 and hasattr(row, "iloc")
        else {}
    )
    header = [label for label in labelled if isinstance(label, str)]
    return labelled if header and match_names(header, spec.variable_names, "A point") else row


def _named_columns(source: Any, spec: Spec) -> dict[str, Any] | None:
    source = _by_label(source, spec)
    if isinstance(source, list | tuple) and source and isinstance(_by_label(source[0], spec), Mapping):
        rows = [dict(_by_label(row, spec)) for row in source]
        return {name: [row.get(name) for row in rows] for name in rows[0] if isinstance(name, str)}
    if names := getattr(getattr(source, "dtype", None), "names", None):
        return {name: np.atleast_1d(source[name]) for name in names}
    if isinstance(source, Mapping):
        is_one = not all(checks.is_sequence(value) or hasattr(value, "iloc") for value in source.values())
        return {
            name: [value] if is_one else list(value)
            for name, value in source.items()
            if isinstance(name, str)
        }
    if hasattr(source, "to_pydict"):
        return source.to_pydict()
    return {name: source[name] for name in getattr(source, "columns", ()) if isinstance(name, str)} or None


def _from_rows(source: Any, spec: Spec, what: str) -> Sheet:
    rows = np.atleast_2d(np.array(source, dtype=object if spec.choices else float))
    rows = rows.reshape(-1, spec.n) if rows.size == 0 or (spec.n == 1 and len(rows) == 1) else rows
    if rows.ndim != 2 or rows.shape[1] != spec.n:
        raise InputError(f"{what} has shape {rows.shape}; give one row of {spec.n} numbers for each point.")
    lines = range(len(rows))
    columns = {}
    for name, cells in zip(spec.variable_names, rows.T, strict=True):
        is_labelled = name in spec.choices and not all(map(checks.is_number, cells))
        columns[name] = (
            choice_column(spec.choices[name], cells, lines, what) if is_labelled else cells.astype(float)
        )
    return Sheet(columns, [], lines)


def points_in(sheet: Sheet, spec: Spec, source: object) -> Floats:
    """In the user's units."""
    for name in spec.variable_names:
        if name not in sheet.columns:
            raise missing_column(source, name, [word for word in sheet.header if word not in sheet.columns])
    return np.column_stack([sheet.columns[name] for name in spec.variable_names])


def check_admitted(X: Floats, coordinates: Coordinates, source: object, lines: Sequence[int] | None) -> None:
    """Without `lines`, X is a single point."""
    for row, j in np.argwhere(~coordinates.admits(X))[:1]:
        variable = coordinates.stated.variables[j]
        allowed = f"the index of {variable.allowed()}" if variable.labels else variable.allowed()
        if lines is None:
            raise InputError(f"{source} has {X[row, j]} for {variable.name}; give {allowed}.")
        place = f"{source}, row {lines[row]}, column {variable.name}"
        if np.isnan(X[row, j]):
            raise InputError(
                f"{place}, has no value, and every variable needs one. Fill it in, or remove the row."
            )
        raise InputError(f"{place}: {X[row, j]} is not {allowed}. Mend the row, or remove it.")

"""Tables as Arrow and Parquet, with a column for each of the user's names."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from distmoo.model.arrays import Floats, Ints, Table
from distmoo.model.errors import DamageError, InputError, describe
from distmoo.model.spec import Spec, unused
from distmoo.model.text import encodable
from distmoo.model.variables import Variable
from distmoo.store.files import checksum_of
from distmoo.store.record import Checksums
from distmoo.tables.choices import choice_column
from distmoo.tables.headers import match_names
from distmoo.tables.sheets import Sheet

_LAYOUT = b"distmoo"  # schema metadata: which of the file's columns make up each array of the table
_LABELS = b"distmoo.labels"  # the same: the labels of each choice, in order


def to_arrow(table: Table, spec: Spec) -> pa.Table:
    """A choice is its label. A column of ours whose name the user has taken gets an underscore."""
    taken = {name for key in ("X", "values") if key in table for name in spec.column_names(key)}
    columns: dict[str, Any] = {}
    layout: dict[str, str | list[str]] = {}
    for key, array in table.items():
        if array.ndim == 2:
            layout[key] = names = list(spec.column_names(key))
            columns |= zip(
                names, map(_as_stated, spec.variables, array.T) if key == "X" else array.T, strict=True
            )
        else:
            layout[key] = name = unused(key, taken)
            columns[name] = pa.array(map(encodable, array), pa.string()) if array.dtype == object else array
    metadata = {_LAYOUT: json.dumps(layout)}
    if spec.choices and "X" in table:
        metadata[_LABELS] = json.dumps({name: variable.labels for name, variable in spec.choices.items()})
    return pa.table(columns, metadata=metadata)


def _as_stated(variable: Variable, column: Floats) -> Any:
    if variable.labels:
        return pa.array(variable.labels).take(column.astype(np.int64))
    return column.astype(np.int64) if variable.integer else column


class ParquetSink:
    """Writes each piece as a row group."""

    part_writer = None

    def __init__(self, file: IO[bytes], path: Path, spec: Spec) -> None:
        self._file = file
        self._path = path
        self._spec = spec
        self._writer: Any = None
        self.checksums: Checksums = {}  # for whoever puts the file in its place to fill in

    def append(self, rows: Table) -> None:
        arrow = to_arrow(rows, self._spec)
        if self._writer is None:
            # Neighbouring cells have nearly equal numbers, which differences shrink to almost nothing.
            deltas = {
                field.name: "DELTA_BINARY_PACKED" for field in arrow.schema if pa.types.is_integer(field.type)
            }
            self._writer = pq.ParquetWriter(
                self._file, arrow.schema, use_dictionary=False, column_encoding=deltas
            )
        self._writer.write_table(arrow)

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def table(self) -> Table:
        return StoredTable(self._path, self.checksums)


class StoredTable(Mapping[str, NDArray[Any]]):
    """Reads each array when it is first asked for, and verifies each file before it first reads from it.

    A single file stays open, so it may be replaced or removed.
    """

    def __init__(self, path: Path, checksums: Checksums | None = None) -> None:
        self._path = path
        self._unverified = dict(checksums or {})
        self._arrays: dict[str, NDArray[Any]] = {}
        with self._reading():
            names = checksums or sorted(part.name for part in path.glob("part-*.parquet"))
            self._first, *self._more_parts = [path / name for name in names] if path.is_dir() else [path]
            self._handle = pa.OSFile(os.fsencode(self._first))

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except DamageError:
            raise
        except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
            raise _damaged(self._path, describe(error)) from None

    def _open(self, path: Path) -> pq.ParquetFile:
        with self._reading():
            handle = self._handle if path == self._first else pa.OSFile(os.fsencode(path))
            if path.name in self._unverified:
                if checksum_of(handle) != self._unverified[path.name]:
                    raise _damaged(path, "its checksum is not the one that the run noted")
                del self._unverified[path.name]
            return pq.ParquetFile(handle)

    def verify(self) -> None:
        for _ in self._files():
            pass

    @cached_property
    def _file(self) -> pq.ParquetFile:
        return self._open(self._first)

    @cached_property
    def _schema(self) -> pa.Schema:
        return self._file.schema_arrow

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self._schema.names)}

    @cached_property
    def _layout(self) -> dict[str, Any]:
        with self._reading():
            return json.loads(self._schema.metadata[_LAYOUT])

    def __getitem__(self, key: str) -> NDArray[Any]:
        if key not in self._arrays:
            names = self._layout[key]
            with self._reading():
                if isinstance(names, str):
                    self._arrays[key] = self._columns([names])[0]
                else:
                    self._arrays[key] = np.column_stack(self._columns(names)).astype(float, copy=False)
        return self._arrays[key]

    def _files(self) -> Iterator[pq.ParquetFile]:
        yield self._file
        yield from map(self._open, self._more_parts)

    def count_rows(self) -> int:
        return sum(file.metadata.num_rows for file in self._files())

    def take(self, key: str, rows: Ints) -> NDArray[Any]:
        """Some ascending rows of a column of numbers, of which only one row group is in memory at a time."""
        place = self._places[self._layout[key]]
        parts = []
        start = 0
        for file in self._files():
            for group in range(file.num_row_groups):
                stop = start + file.metadata.row_group(group).num_rows
                if len(wanted := rows[slice(*np.searchsorted(rows, [start, stop]))]):
                    column = file.reader.read_row_group(group, column_indices=[place]).column(0)
                    parts.append(column.to_numpy()[wanted - start])
                start = stop
        return np.concatenate(parts)

    def _columns(self, names: list[str]) -> list[NDArray[Any]]:
        indices = [self._places[name] for name in names]  # by name, a dot would mean a nested field
        table = pa.concat_tables(file.reader.read_all(column_indices=indices) for file in self._files())
        columns = dict(zip(table.column_names, table.columns, strict=True))
        labels = json.loads(self._schema.metadata.get(_LABELS, "{}"))
        for name in labels.keys() & columns.keys():
            import pyarrow.compute as pc

            columns[name] = pc.index_in(columns[name], pa.array(labels[name]))
        return [np.require(columns[name].to_numpy(), requirements="W") for name in names]

    def __contains__(self, key: object) -> bool:
        return key in self._layout

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout)

    def __len__(self) -> int:
        return len(self._layout)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def _damaged(path: Path, evidence: str) -> DamageError:
    return DamageError(f"{path} is damaged ({evidence}). Run the same command again to rebuild it.")


def read_parquet_sheet(path: Path, names: Sequence[str], choices: Mapping[str, Variable]) -> Sheet:
    """The named columns of anyone's Parquet file."""
    try:
        table = pq.ParquetFile(pa.OSFile(os.fsencode(path))).read()
        places = match_names(table.column_names, names, path)
        lines = range(1, table.num_rows + 1)
        columns = {
            name: choice_column(choices[name], table.column(i).to_pylist(), lines, path)
            if name in choices
            else table.column(i).cast(pa.float64()).to_numpy()
            for name, i in places.items()
        }
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} cannot be read as Parquet with numbers ({describe(error)}).") from None
    return Sheet(columns, table.column_names, lines)

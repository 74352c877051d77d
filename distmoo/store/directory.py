"""A run directory, for the one process that writes it and for any that read it."""

import contextlib
import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from distmoo.model.arrays import Table
from distmoo.model.errors import DamageError, InputError
from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.model.tables import TableKind
from distmoo.store.files import checksum_of, replacing, sync_directory, writing
from distmoo.store.journal import JOURNAL, UNITS, Journal, record_copies
from distmoo.store.locks import Lock
from distmoo.store.pieces import Sink
from distmoo.store.record import (
    Checksums,
    has_run,
    intact_record,
    read_record,
    tables_in,
    to_record,
    write_record,
)

_LAZY_ABOVE = 2**20  # bytes; a smaller table is read at once, and holds no file open


def as_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value):
        raise InputError(f"{name} is {value!r}; give a path.")
    return Path(value).expanduser().absolute()


class RunDirectory:
    """Locked from opening to closing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.journal: Journal | None = None
        self._streamed: dict[str, Checksums] = {}
        try:
            path.mkdir(parents=True, exist_ok=True)
            sync_directory(path.parent)
            if not has_run(path) and (foreign := sorted(path.glob("*.parquet"))):
                raise InputError(
                    f"{path} holds {foreign[0].name} but no run. Choose an empty or a new directory."
                )
            self._lock = Lock(path)
            is_taken = self._lock.take()
        except OSError as error:
            raise InputError(
                f"{path} cannot be a run directory: {error.strerror}. Choose another path."
            ) from None
        if not is_taken:
            self.close()
            raise InputError(f"Another run is using {path}. Wait for it, or choose another directory.")

    def earlier(self) -> Outcome | None:
        """The record of the run that is here already."""
        return read_record(self.path)[0] if has_run(self.path) else None

    def mend_record(self) -> None:
        """Put the journal's copy in the place of a record that is missing or damaged."""
        if not intact_record(self.path):
            self._lock.check()
            write_record(self.path, record_copies(self.path)[-1])

    def open_journal(self, spec: Spec) -> Journal:
        self._close_journal()
        self._lock.check()
        self.journal = Journal(self.path, spec)
        return self.journal

    def _close_journal(self) -> None:
        if self.journal:
            self.journal.close()
            self.journal = None

    def set_aside(self) -> None:
        """Begin anew, keeping the journal of a run in which nothing worked."""
        self._lock.check()
        with writing(self.path):
            if (self.path / JOURNAL).exists():
                os.replace(self.path / JOURNAL, self.path / f"journal-failed-{time.time_ns()}.bin")
            (self.path / UNITS).unlink(missing_ok=True)

    @contextlib.contextmanager
    def stream(self, name: str, spec: Spec, in_parts: bool = False) -> Iterator[Sink]:
        """With `in_parts`, the table is a folder of Parquet files, which workers deliver."""
        from distmoo.store.parquet import ParquetSink
        from distmoo.store.parts import PartsSink

        self._lock.check()
        path = self.path / f"{name}.parquet"
        with writing(path):  # an earlier attempt may have had the other layout
            if path.is_dir():
                shutil.rmtree(path)
            elif in_parts:
                path.unlink(missing_ok=True)
        if in_parts:
            with contextlib.closing(PartsSink(path, spec, self._lock)) as parts:
                yield parts
            self._streamed[name] = parts.checksums
        else:
            with replacing(path) as file:
                with contextlib.closing(ParquetSink(file, path, spec)) as sink:
                    yield sink
                sink.checksums[path.name] = checksum_of(file)
            self._streamed[name] = sink.checksums

    def save(self, outcome: Outcome) -> None:
        """The record goes last, so that it names only tables that are whole.

        That of a run under way names none. So a kill never leaves a table beside the checksum of an older one.
        """
        checksums = {}
        for kind, table in outcome.tables.items():
            # A streamed one may have been replaced.
            if kind.name not in self._streamed or isinstance(table, dict):
                with self.stream(kind.name, outcome.spec) as sink:
                    sink.append(table)
            checksums[kind.name] = self._streamed[kind.name]
        self._streamed.clear()
        self._write_record(to_record(outcome, checksums))

    def _write_record(self, record: dict[str, Any]) -> None:
        self._lock.check()
        write_record(self.path, record)
        if self.journal:
            self.journal.write_record(record)

    def amend(self, outcome: Outcome) -> None:
        """Store the count of repeats and the details of a run whose tables stay as they are."""
        stored, kinds = read_record(self.path)
        stored.n_repeated, stored.details = outcome.n_repeated, outcome.details
        with writing(self.path):
            checksums = {kind.name: known or self._checksums_now(kind) for kind, known in kinds.items()}
        self._write_record(to_record(stored, checksums))

    def _checksums_now(self, kind: TableKind) -> Checksums:
        """For a table from before format 3."""
        path = self.path / f"{kind.name}.parquet"
        checksums = {}
        for part in sorted(path.glob("part-*.parquet")) if path.is_dir() else [path]:
            with part.open("rb") as file:
                checksums[part.name] = checksum_of(file)
        return checksums

    def close(self) -> None:
        self._close_journal()
        self._lock.release()


def load_outcome(folder: Path, verify_all: bool = False) -> tuple[Outcome, dict[str, DamageError]]:
    """The outcome with its intact tables, and what is wrong with each other one.

    Unless `verify_all`, a large table is verified only when it is first read, and raises then.
    """
    outcome, kinds = read_record(folder)
    damaged = {}
    for kind, checksums in kinds.items():
        try:
            setattr(outcome.tables, kind.name, _read_table(folder, kind, checksums, verify_all))
        except DamageError as error:
            damaged[kind.name] = error
    return outcome, damaged


def last_best_tables(folder: Path) -> Iterator[Table]:
    """The intact tables of best points that were stored last, even if the run has gone on since."""
    records = filter(None, [intact_record(folder), *reversed(record_copies(folder))])
    for kind, checksums in next(filter(None, map(tables_in, records)), {}).items():
        if kind.starts:
            with contextlib.suppress(DamageError):
                yield _read_table(folder, kind, checksums, verify=True)


def _read_table(folder: Path, kind: TableKind, checksums: Checksums | None, verify: bool) -> Table:
    from distmoo.store.parquet import StoredTable

    path = folder / f"{kind.name}.parquet"
    table = StoredTable(path, checksums)
    if not (kind.large or path.is_dir() or path.stat().st_size > _LAZY_ABOVE):
        return dict(table)
    if verify or kind.starts:  # the journal can stand in for the best points
        table.verify()
    return table

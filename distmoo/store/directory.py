"""A run directory, for the one process that writes it and for any that read it."""

import contextlib
import os
import shutil
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from distmoo.model.arrays import Table
from distmoo.model.errors import InputError, describe
from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.model.tables import Tables
from distmoo.store.files import replacing, sync_directory, writing
from distmoo.store.journal import JOURNAL, UNITS, Journal
from distmoo.store.locks import Lock
from distmoo.store.pieces import Sink
from distmoo.store.record import RECORD, read_record, to_record, write_record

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
        self._streamed: set[str] = set()
        try:
            path.mkdir(parents=True, exist_ok=True)
            sync_directory(path.parent)
            if not (path / RECORD).exists() and (foreign := sorted(path.glob("*.parquet"))):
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
        return read_record(self.path)[0] if (self.path / RECORD).exists() else None

    def open_journal(self, outcome: Outcome) -> Journal:
        self._close_journal()
        self.journal = Journal(self.path, outcome.spec)
        self.journal.settled("record", to_record(outcome))
        return self.journal

    def _close_journal(self) -> None:
        if self.journal:
            self.journal.close()
            self.journal = None

    def set_aside(self) -> None:
        """Begin anew, keeping the journal of a run in which nothing worked."""
        with writing(self.path):
            if (self.path / JOURNAL).exists():
                os.replace(self.path / JOURNAL, self.path / f"journal-failed-{time.time_ns()}.bin")
            (self.path / UNITS).unlink(missing_ok=True)

    @contextlib.contextmanager
    def stream(self, name: str, spec: Spec, in_parts: bool = False) -> Iterator[Sink]:
        """With `in_parts`, the table is a folder of Parquet files, which workers deliver."""
        from distmoo.store.parquet import ParquetSink
        from distmoo.store.parts import PartsSink

        path = self.path / f"{name}.parquet"
        with writing(path):  # an earlier attempt may have had the other layout
            if path.is_dir():
                shutil.rmtree(path)
            elif in_parts:
                path.unlink(missing_ok=True)
        if in_parts:
            with contextlib.closing(PartsSink(path, spec)) as parts:
                yield parts
        else:
            with replacing(path) as file, contextlib.closing(ParquetSink(file, path, spec)) as sink:
                yield sink
        self._streamed.add(name)

    def save(self, outcome: Outcome) -> None:
        """The record goes last, so that it names only tables that are whole."""
        for kind, table in outcome.tables.items():
            if kind.name not in self._streamed or isinstance(
                table, dict
            ):  # a streamed one may have been replaced
                with self.stream(kind.name, outcome.spec) as sink:
                    sink.append(table)
        self._streamed.clear()
        write_record(self.path, outcome)

    def amend(self, outcome: Outcome) -> None:
        """Store the record of a run whose tables stay as they are."""
        write_record(self.path, replace(outcome, tables=replace(outcome.tables, evaluations=None)))

    def close(self) -> None:
        self._close_journal()
        self._lock.release()


def load_outcome(folder: Path) -> Outcome:
    outcome, kinds = read_record(folder)
    outcome.tables = Tables(
        **{kind.name: _read_table(folder / f"{kind.name}.parquet", kind.large) for kind in kinds}
    )
    return outcome


def _read_table(path: Path, large: bool) -> Table:
    from distmoo.store.parquet import StoredTable

    try:
        table = StoredTable(path)
        return table if large or path.is_dir() or path.stat().st_size > _LAZY_ABOVE else dict(table)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} cannot be read ({describe(error)}). Run the same command again to rebuild it."
        ) from None

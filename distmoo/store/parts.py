"""A large table as a folder of Parquet files, one from each shard. pandas opens that as one table."""

import contextlib
import io
import secrets
from pathlib import Path
from typing import NamedTuple

from distmoo.model.arrays import Table
from distmoo.model.errors import RunError
from distmoo.model.spec import Spec
from distmoo.store.files import replacing, writing
from distmoo.store.parquet import ParquetSink, StoredTable


class PartWriter(NamedTuple):
    """Where a worker's part goes. Whoever sees `token` sees the coordinator's very folder, not a namesake."""

    token: Path
    spec: Spec

    def deliver(self, number: int, rows: Table) -> bytes | None:
        """Write a part, or else return it for the coordinator to write."""
        with contextlib.closing(ParquetSink(file := io.BytesIO(), self.token, self.spec)) as sink:
            sink.append(rows)
        with contextlib.suppress(OSError, RunError):  # this worker may lack the permission
            if self.token.exists():
                self.write(number, file.getvalue())
                return None
        return file.getvalue()

    def write(self, number: int, part: bytes) -> None:
        with replacing(self.token.with_name(f"part-{number:07}.parquet"), alone=False) as file:
            file.write(part)


class PartsSink:
    """Takes, in order, what the workers' deliveries return."""

    def __init__(self, path: Path, spec: Spec) -> None:
        self._path = path
        self._count = 0
        self.part_writer = PartWriter(path / f".open-{secrets.token_hex(8)}", spec)
        with writing(path):
            path.mkdir()
            self.part_writer.token.touch()

    def append(self, rows: bytes | None) -> None:
        if rows is not None:
            self.part_writer.write(self._count, rows)
        self._count += 1

    def close(self) -> None:
        self.part_writer.token.unlink(missing_ok=True)

    def table(self) -> Table:
        if (found := len(list(self._path.glob("part-*.parquet")))) != self._count:
            raise RunError(
                f"{self._path} shows {found} of the {self._count} parts that workers wrote. Check the shared "
                "file system, and run the same command again."
            )
        return StoredTable(self._path)

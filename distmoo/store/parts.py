"""A large table as a folder of Parquet files, one from each shard. pandas opens that as one table."""

import contextlib
import io
import secrets
import zlib
from pathlib import Path
from typing import NamedTuple

from distmoo.model.arrays import Table
from distmoo.model.errors import RunError
from distmoo.model.spec import Spec
from distmoo.store.files import replacing, writing
from distmoo.store.locks import Lock
from distmoo.store.parquet import ParquetSink, StoredTable
from distmoo.store.record import Checksums


class PartWriter(NamedTuple):
    """Where a worker's part goes. Whoever sees `token` sees the coordinator's very folder, not a namesake."""

    token: Path
    spec: Spec

    def deliver(self, number: int, rows: Table) -> bytes | int:
        """Write a part and return its checksum, or else return the part for the coordinator to write."""
        with contextlib.closing(ParquetSink(file := io.BytesIO(), self.token, self.spec)) as sink:
            sink.append(rows)
        with contextlib.suppress(OSError, RunError):  # this worker may lack the permission
            if self.token.exists():
                return self.write(number, file.getvalue())
        return file.getvalue()

    def write(self, number: int, part: bytes) -> int:
        with replacing(self.token.with_name(_part_name(number)), alone=False) as file:
            file.write(part)
        return zlib.crc32(part)


def _part_name(number: int) -> str:
    return f"part-{number:07}.parquet"


class PartsSink:
    """Takes, in order, what the workers' deliveries return."""

    def __init__(self, path: Path, spec: Spec, lock: Lock) -> None:
        self._path = path
        self._lock = lock
        self.checksums: Checksums = {}
        self.part_writer = PartWriter(path / f".open-{secrets.token_hex(8)}", spec)
        with writing(path):
            path.mkdir()
            self.part_writer.token.touch()

    def append(self, rows: bytes | int) -> None:
        self._lock.check()
        number = len(self.checksums)
        checksum = rows if isinstance(rows, int) else self.part_writer.write(number, rows)
        self.checksums[_part_name(number)] = checksum

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.part_writer.token.unlink()

    def table(self) -> Table:
        if (found := len(list(self._path.glob("part-*.parquet")))) != len(self.checksums):
            raise RunError(
                f"{self._path} shows {found} of the {len(self.checksums)} parts that workers wrote. Check the shared "
                "file system, and run the same command again."
            )
        return StoredTable(self._path, self.checksums)

"""An append-only file of checksummed records, whose reader survives a torn end."""

import contextlib
import os
import shutil
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from distmoo.store.files import cannot_write, sync_directory, writing

_HEAD = struct.Struct("<cQI")  # the record's kind, its length, and the CRC-32 of kind and content
HEAD_SIZE = _HEAD.size
_SYNC_AFTER = 1.0  # seconds: an expensive record is forced to disk at once, and cheap ones together


def read_frames(path: Path, offset: int = 0) -> Iterator[tuple[bytes, bytes, int]]:
    """The kind and content of each whole record, and the offset at which it ends."""
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        file.seek(offset)
        while len(head := file.read(_HEAD.size)) == _HEAD.size:
            kind, length, checksum = _HEAD.unpack(head)
            offset += _HEAD.size + length
            if offset > size or zlib.crc32(content := file.read(length), zlib.crc32(kind)) != checksum:
                return
            yield kind, content, offset


class FrameWriter:
    """Appends after the last whole record, at `end`. Whatever follows that is moved aside, and counted."""

    def __init__(self, path: Path, end: int) -> None:
        self._path = path
        self.end = end
        self._synced = time.monotonic()
        with writing(path):
            self._file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            sync_directory(path.parent)
            self.dropped = os.fstat(self._file).st_size - end
            if self.dropped:
                with path.open("rb") as old, path.with_suffix(".torn").open("ab") as aside:
                    old.seek(end)
                    shutil.copyfileobj(old, aside)
                os.ftruncate(self._file, end)

    def write(self, kind: bytes, *parts: Any, sync: bool = True) -> None:
        views = [memoryview(part).cast("B") for part in parts if len(part)]
        checksum = zlib.crc32(kind)
        for view in views:
            checksum = zlib.crc32(view, checksum)
        length = sum(map(len, views))
        head = _HEAD.pack(kind, length, checksum)
        position = self.end
        try:
            for view in (
                [memoryview(head + b"".join(views))] if length < 2**16 else [memoryview(head), *views]
            ):
                while len(view):
                    written = os.pwrite(self._file, view, position)
                    position = position + written
                    view = view[written:]
            if sync and time.monotonic() - self._synced > _SYNC_AFTER:
                os.fsync(self._file)
                self._synced = time.monotonic()
        except OSError as error:
            with contextlib.suppress(OSError):
                os.ftruncate(self._file, self.end)
            raise cannot_write(self._path, error) from None
        self.end = position

    def close(self) -> None:
        with contextlib.suppress(OSError):
            os.fsync(self._file)
        os.close(self._file)

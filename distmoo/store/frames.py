"""An append-only file of checksummed records, whose reader survives a damaged record and a torn end."""

import contextlib
import itertools
import os
import re
import struct
import time
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from distmoo.store.files import CHUNK, cannot_write, check_in_place, sync_directory, writing

_HEAD = struct.Struct("<cQI")  # the record's kind, its length, and the CRC-32 of kind and content
HEAD_SIZE = _HEAD.size
DAMAGED = b"?"  # the kind under which the reader yields bytes that are no record
BLANK = b"X"  # the kind of the record that a writer puts in their place
_LIKE_A_HEAD = re.compile(rb"[A-Za-z](?=.{5}\0\0\0)", re.DOTALL)  # a letter, and a length below 2⁴⁰
_SYNC_AFTER = 1.0  # seconds: an expensive record is forced to disk at once, and cheap ones together


def read_frames(path: Path, offset: int = 0) -> Iterator[tuple[bytes, bytes, int]]:
    """The kind and content of each record, and the offset at which it ends. A `DAMAGED` one has only its start."""
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        while offset < size:
            if not (frame := _frame_at(file, offset, size)):
                end = _next_frame(file, offset + 1, size)
                file.seek(offset)
                frame = DAMAGED, file.read(min(end - offset, CHUNK)), end
            yield frame
            offset = frame[2]


def _frame_at(file: IO[bytes], offset: int, size: int) -> tuple[bytes, bytes, int] | None:
    file.seek(offset)
    if len(head := file.read(HEAD_SIZE)) < HEAD_SIZE:
        return None
    kind, length, checksum = _HEAD.unpack(head)
    end = offset + HEAD_SIZE + length
    if end > size or zlib.crc32(content := file.read(length), zlib.crc32(kind)) != checksum:
        return None
    return kind, content, end


def _next_frame(file: IO[bytes], offset: int, size: int) -> int:
    """Where the next whole record begins. The length in a damaged head cannot be trusted, so this searches."""
    for start in range(offset, size, CHUNK):
        file.seek(start)
        for match in _LIKE_A_HEAD.finditer(file.read(CHUNK + HEAD_SIZE)):
            if _frame_at(file, start + match.start(), size):
                return start + match.start()
    return size


def running_checksums(kind: bytes, parts: Sequence[Any]) -> list[int]:
    """A record's checksum before each part of its content, and after the last. Two of them verify one part."""
    return list(
        itertools.accumulate(parts, lambda so_far, part: zlib.crc32(part, so_far), initial=zlib.crc32(kind))
    )


class FrameWriter:
    """Appends records. The `damaged` stretches are moved aside: blanked in the middle, and cut off at the end."""

    def __init__(self, path: Path, damaged: Sequence[range]) -> None:
        self._path = path
        self._synced = time.monotonic()
        with writing(path):
            self._file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            sync_directory(path.parent)
            self.end = os.fstat(self._file).st_size
            for stretch in damaged:
                self._move_aside(stretch)

    def _move_aside(self, stretch: range) -> None:
        with self._path.with_suffix(".torn").open("ab") as aside:
            for start in stretch[::CHUNK]:
                aside.write(os.pread(self._file, min(CHUNK, stretch.stop - start), start))
        if stretch.stop == self.end:
            self.end = stretch.start
            os.ftruncate(self._file, self.end)
        elif len(stretch) >= HEAD_SIZE:
            self._write_at(stretch.start, BLANK, [bytes(len(stretch) - HEAD_SIZE)])

    def write(self, kind: bytes, *parts: Any, sync: bool = True) -> list[int]:
        """Returns the record's `running_checksums`."""
        try:
            end, checksums = self._write_at(self.end, kind, parts)
            if sync and time.monotonic() - self._synced > _SYNC_AFTER:
                os.fsync(self._file)
                self._synced = time.monotonic()
        except OSError as error:
            with contextlib.suppress(OSError):
                os.ftruncate(self._file, self.end)
            raise cannot_write(self._path, error) from None
        self.end = end
        if sync:  # only now, so that a directory that was moved has this record too
            self.check()
        return checksums

    def _write_at(self, position: int, kind: bytes, parts: Sequence[Any]) -> tuple[int, list[int]]:
        views = [memoryview(part if len(part) else b"").cast("B") for part in parts]
        checksums = running_checksums(kind, views)
        length = sum(map(len, views))
        head = _HEAD.pack(kind, length, checksums[-1])
        for view in [memoryview(head + b"".join(views))] if length < 2**16 else [memoryview(head), *views]:
            while len(view):
                written = os.pwrite(self._file, view, position)
                position = position + written
                view = view[written:]
        return position, checksums

    def check(self) -> None:
        check_in_place(self._file, self._path)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            os.fsync(self._file)
        os.close(self._file)

"""Writing files so that a crash or a full disk never leaves half of one."""

import contextlib
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from distmoo.model.errors import RunError

CHUNK = 2**20  # bytes that are read at a time


@contextlib.contextmanager
def replacing(path: Path, alone: bool = True) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is whole. Unless `alone`, others may be writing it too."""
    partial = path.with_name(f".{path.name}{'' if alone else os.urandom(8).hex()}.partial")
    with writing(path), partial.open("w+b") as file:
        try:
            yield file
            file.flush()
            os.fsync(file.fileno())
            check_in_place(file.fileno(), partial)
            os.replace(partial, path)
        except BaseException:
            with contextlib.suppress(OSError, RunError):
                check_in_place(file.fileno(), partial)
                partial.unlink()
            raise
    sync_directory(path.parent)


def check_in_place(handle: int, path: Path) -> None:
    """Raise unless `path` still names this open file. If it does not, its folder may be another run's by now."""
    with writing(path), contextlib.suppress(FileNotFoundError):
        if os.path.samestat(os.fstat(handle), os.stat(path)):
            return
    raise RunError(
        f"{path.parent}, or {path.name} in it, was moved or deleted while it was in use, so nothing more is "
        "written there. If it was moved, run the same command with its new path."
    )


def checksum_of(file: IO[bytes]) -> int:
    """The CRC-32 of a whole file."""
    file.seek(0)
    checksum = 0
    while chunk := file.read(CHUNK):
        checksum = zlib.crc32(chunk, checksum)
    return checksum


def sync_directory(folder: Path) -> None:
    """A new name survives a power cut only once its directory is on disk. Not every file system can be asked."""
    with contextlib.suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from None


def cannot_write(path: Path, error: OSError) -> RunError:
    return RunError(
        f"{path} cannot be written: {error.strerror or error}. What was stored before is kept; make room "
        "or mend the permissions, and run the same command again."
    )

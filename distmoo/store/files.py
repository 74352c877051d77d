"""Writing files so that a crash or a full disk never leaves half of one."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from distmoo.model.errors import RunError


@contextlib.contextmanager
def replacing(path: Path, alone: bool = True) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is whole. Unless `alone`, others may be writing it too."""
    partial = path.with_name(f".{path.name}{'' if alone else os.urandom(8).hex()}.partial")
    try:
        with writing(path), partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            os.replace(partial, path)
        sync_directory(path.parent)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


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

"""The folders of a simulator's attempts. One that is under way has a mark beside it, which a kill leaves there."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

from distmoo.store.files import writing

ATTEMPTS = "attempts"
_MARK = ".unfinished"


@contextlib.contextmanager
def under_way(folder: Path) -> Iterator[None]:
    mark = folder.with_name(folder.name + _MARK)
    try:
        with writing(mark):
            mark.touch()
        yield
    finally:
        with contextlib.suppress(OSError):
            mark.unlink()


def clear_unfinished(run_dir: Path) -> None:
    """For the holder of the directory, while none of its calls is under way."""
    for mark in (run_dir / ATTEMPTS).glob(f"*{_MARK}"):
        folder = mark.with_suffix("")
        shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            if not folder.exists():  # or else a dying program has written there meanwhile
                mark.unlink()

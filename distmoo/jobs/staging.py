"""The files that go with a job through the Ray Jobs API."""

import contextlib
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from distmoo.model.errors import InputError
from distmoo.runtime.objective.user_files import contents

_log = logging.getLogger("distmoo")
_LIMIT = 100  # MiB: what the job server takes, and Ray does not compress
_IN_ARCHIVE = 100  # bytes for each file, besides its name twice
INITIAL = "distmoo-initial"


@contextlib.contextmanager
def staged(
    folder: Path | None,
    initial: Path | None,
    others: Sequence[Path] = (),
    needed: Mapping[str, object] | None = None,
) -> Iterator[Path]:
    """A copy of `initial`, of `others`, and of the model's folder without hidden files, environments and runs.

    Those go too if they are `needed`, which has the contents of a command's files by their paths in an attempt.
    """
    sources: dict[Path, Path] = {}
    size = 0
    for path, name in _sources(folder, initial, others, needed or {}):
        sources[name] = path
        size += path.is_file() * path.stat().st_size + _IN_ARCHIVE + 2 * len(bytes(name))
        if size > _LIMIT * 2**20 - 1000:
            raise InputError(
                f"With {path}, the job's files exceed the {_LIMIT} MiB that the job server takes. Give the model a "
                "folder of its own, put large data on the cluster, and name it by its path there, not by a link."
            )
    with tempfile.TemporaryDirectory() as stage:
        (Path(stage) / "distmoo-job").touch()  # Ray refuses an empty folder
        for name, path in sources.items():
            (stage / name).parent.mkdir(exist_ok=True)
            if path.is_dir():
                (stage / name).mkdir()
            else:
                shutil.copy2(path, stage / name)
        yield Path(stage)


def _sources(
    folder: Path | None, initial: Path | None, others: Sequence[Path], needed: Mapping[str, object]
) -> Iterator[tuple[Path, Path]]:
    """Each file or folder, and its path in the job."""
    if folder:
        yield from (
            (path, path.relative_to(folder)) for path in contents(folder, lambda path: _goes(path, needed))
        )
    yield from ((path, Path(path.name)) for path in others)
    if initial and initial.is_dir():
        yield from ((path, Path(INITIAL, path.name)) for path in initial.iterdir() if path.is_file())
    elif initial:
        yield initial, Path(INITIAL).with_suffix(initial.suffix)


def _goes(path: Path, needed: Mapping[str, object]) -> bool:
    is_hidden = path.name.startswith((".", "__pycache__"))
    if not os.access(path, os.R_OK):
        if not is_hidden:
            _log.warning("%s cannot be read, or is a link to nothing. The job goes without it.", path)
        return False
    if not (path.is_dir() or path.is_file()):
        return False
    if not (is_hidden or any(os.path.exists(path / mark) for mark in ("run.json", "pyvenv.cfg"))):
        return True
    endings = ("/".join(path.parts[start:]) for start in range(len(path.parts)))
    return any(
        needed[name] == (b"" if path.is_dir() else path.read_bytes()) for name in endings if name in needed
    )

"""The files that go with a job through the Ray Jobs API."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from distmoo.model.errors import InputError

_LIMIT = 100  # MiB: what the job server takes, and Ray does not compress
_IN_ARCHIVE = 100  # bytes for each file, besides its name twice
INITIAL = "distmoo-initial"


@contextlib.contextmanager
def staged(folder: Path | None, initial: Path | None, others: Sequence[Path] = ()) -> Iterator[Path]:
    """A copy of `initial`, of `others`, and of the model's folder without hidden files, environments and runs."""
    files = {path: path.relative_to(folder) for path in _files(folder)} if folder else {}
    sources = [*files.items(), *((path, Path(path.name)) for path in others)]
    if initial and initial.is_dir():
        sources += [(path, Path(INITIAL, path.name)) for path in initial.iterdir() if path.is_file()]
    elif initial:
        sources.append((initial, Path(INITIAL).with_suffix(initial.suffix)))
    size = sum(path.stat().st_size + _IN_ARCHIVE + 2 * len(bytes(name)) for path, name in sources)
    if size > _LIMIT * 2**20 - 1000:
        raise InputError(
            f"The job's files are {size / 2**20:.0f} MiB, and the job server takes {_LIMIT} MiB. Give the model a "
            "folder of its own, and put large data on the cluster."
        )
    with tempfile.TemporaryDirectory() as stage:
        (Path(stage) / "distmoo-job").touch()  # Ray refuses an empty folder
        for path, name in sources:
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, stage / name)
        yield Path(stage)


def _files(folder: Path) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        unwanted = lambda name: any(Path(root, name, mark).exists() for mark in ("run.json", "pyvenv.cfg"))  # noqa: B023, E731
        folders[:] = [
            name for name in folders if not (name.startswith((".", "__pycache__")) or unwanted(name))
        ]
        yield from (
            Path(root, name) for name in names if not name.startswith(".") and Path(root, name).is_file()
        )

"""The user's files that go to workers on other machines, which may share no file system with this one."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from distmoo.model.errors import InputError
from distmoo.store.files import replacing

_LARGEST = 32 * 10**6  # bytes of one file; a larger one is taken to be installed on the workers
_MOST_SIBLINGS = 200


class UserFiles:
    """These files, and the Python files beside those of them that are Python."""

    def __init__(self, files: Iterable[str]) -> None:
        paths = {Path(file).absolute() for file in files}
        for folder in {path.parent for path in paths if path.suffix == ".py"}:
            paths |= set(sorted(folder.glob("*.py"))[:_MOST_SIBLINGS])
        small = [
            path
            for path in sorted(paths)
            if os.access(path, os.R_OK) and path.is_file() and path.stat().st_size <= _LARGEST
        ]
        self._files = {path: (path.read_bytes(), path.stat().st_mode) for path in small}

    def unpack(self) -> Path | None:
        """A root under which the files stand at their old paths; None if this machine has them as they are."""
        if all(
            os.access(path, os.R_OK) and path.read_bytes() == content
            for path, (content, _) in self._files.items()
        ):
            return None
        digest = hashlib.sha256(repr(self._files).encode()).hexdigest()[:16]
        root = Path(tempfile.gettempdir(), f"distmoo-files-{os.getuid()}-{digest}")
        root.mkdir(mode=0o700, exist_ok=True)
        if root.is_symlink() or root.stat().st_uid != os.getuid():
            raise InputError(
                f"{root} on a worker belongs to someone else. Set TMPDIR there to a folder of your own."
            )
        for path, (content, mode) in self._files.items():
            if not (copy := moved(root, path)).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                with replacing(copy, alone=False) as file:
                    file.write(content)
                    os.fchmod(file.fileno(), mode)
        return root


def moved(root: Path, path: str | Path) -> Path:
    return root / Path(path).relative_to("/")


def contents(
    folder: Path, is_wanted: Callable[[Path], bool] = lambda _: True, above: tuple[Path, ...] = ()
) -> Iterator[Path]:
    """The files and folders at any depth, each folder before what it holds.

    A link stands for its target, unless that is a folder which the link lies in.
    """
    if not os.access(folder, os.R_OK | os.X_OK):
        raise InputError(f"The folder {folder} cannot be read. Check its permissions.")
    above = (*above, folder.resolve())
    for path in filter(is_wanted, sorted(folder.iterdir())):
        if not path.is_dir():
            yield path
        elif path.resolve() not in above:
            yield path
            yield from contents(path, is_wanted, above)

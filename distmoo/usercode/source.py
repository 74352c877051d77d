"""A user's Python file, as the command line names it: `file.py:name`."""

import contextlib
import importlib.util
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from distmoo.model.errors import InputError, describe


@contextlib.contextmanager
def running_file(file: str, folder: Path, form: str, wanted: str) -> Iterator[dict[str, Any]]:
    """The names that the file defines. An error in it, or in using them, becomes one that gives its line.

    `form` says how to name such a file, and `wanted` what it must give.
    """
    path = (folder / Path(file).expanduser()).resolve()
    if path.suffix != ".py" or not path.is_file():
        raise InputError(f"{file} is not a Python file that exists; write {form}.")
    try:
        yield _load(path)
    except InputError:
        raise
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        place = f"{file}, line {lines[-1]}" if lines else file
        raise InputError(f"{place}: {describe(error)}. It must give {wanted}.") from None


def _load(path: Path) -> dict[str, Any]:
    """Import the file as Python would run it, with its siblings in reach."""
    sys.path.insert(0, str(path.parent))
    name = path.stem.replace(".", "_")
    while name in sys.modules:  # a problem's module must stay as it is when a method is loaded after it
        name = f"_distmoo_{name}"
    spec: Any = importlib.util.spec_from_file_location(name, path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return vars(module)

"""Finding the problem that a command line names."""

import importlib.util
import sys
import traceback
from pathlib import Path
from typing import Any

from distmoo import problems
from distmoo.cli.study import Study, read_study
from distmoo.model.errors import InputError, describe, suggest
from distmoo.model.problem import Problem


def find_study(text: str, options: dict[str, Any]) -> Study:
    if not text.lower().endswith(".toml"):
        return Study(find_problem(text, options, Path()))
    if options:
        raise InputError(f"--option does not apply to {text}; write the option in the file, under [options].")
    return read_study(Path(text), find_problem)


def find_problem(text: str, options: dict[str, Any], folder: Path) -> Problem:
    """A built-in name, or `model.py:name`, where the name is a problem or a function that makes one."""
    file, name = (text, "problem") if text.endswith(".py") else text.rpartition(":")[::2]
    if not file:
        return problems.get(text, **options)
    path = (folder / Path(file).expanduser()).resolve()
    if path.suffix != ".py" or not path.is_file():
        raise InputError(
            f"{file} is not a Python file that exists; write PROBLEM as path/to/model.py:problem."
        )
    try:
        names = _load(path)
        if name not in names:
            candidates = [key for key, value in names.items() if isinstance(value, Problem)]
            advice = (
                suggest(name, candidates) if candidates else f"Add `{name} = distmoo.Problem(...)` to it."
            )
            raise InputError(f"{file} defines no {name!r}. {advice}")
        found = names[name](**options) if callable(names[name]) or options else names[name]
    except InputError:
        raise
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        place = f"{file}, line {lines[-1]}" if lines else text
        raise InputError(f"{place}: {describe(error)}. It must give a distmoo.Problem.") from None
    if not isinstance(found, Problem):
        raise InputError(
            f"{text} is a {type(found).__name__}; name a distmoo.Problem, or a function that returns one."
        )
    return found


def _load(path: Path) -> dict[str, Any]:
    """Import the file as Python would run it, with its siblings in reach."""
    sys.path.insert(0, str(path.parent))
    taken = path.stem in sys.modules or "." in path.stem
    spec: Any = importlib.util.spec_from_file_location("_distmoo_model" if taken else path.stem, path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return vars(module)

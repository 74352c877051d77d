"""Finding the problem that a command line names."""

from pathlib import Path
from typing import Any

from distmoo import problems
from distmoo.cli.study import Study, read_study
from distmoo.model.errors import InputError, suggest
from distmoo.model.problem import Problem
from distmoo.usercode.source import running_file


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
    with running_file(file, folder, "PROBLEM as path/to/model.py:problem", "a distmoo.Problem") as names:
        if name not in names:
            candidates = [key for key, value in names.items() if isinstance(value, Problem)]
            advice = (
                suggest(name, candidates) if candidates else f"Add `{name} = distmoo.Problem(...)` to it."
            )
            raise InputError(f"{file} defines no {name!r}. {advice}")
        found = names[name](**options) if callable(names[name]) or options else names[name]
    if not isinstance(found, Problem):
        raise InputError(
            f"{text} is a {type(found).__name__}; name a distmoo.Problem, or a function that returns one."
        )
    return found

"""`study.toml`: a problem, a method and a budget, with no Python."""

import inspect
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distmoo.model import checks
from distmoo.model.errors import InputError, suggest
from distmoo.model.problem import Problem, with_needs
from distmoo.model.spec import sense_of
from distmoo.model.variables import Choice, Integer, Real
from distmoo.pareto.archives import make_archive
from distmoo.simulators.command import Command
from distmoo.simulators.reads import Read
from distmoo.tables.text import decode, read_bytes
from distmoo.usercode.source import running_file

STUDY_LIMIT = 1  # MB
_OF_THE_RUN = (
    *("budget", "seed", "epsilon", "initial", "archive"),
    *("workers", "batch", "cluster", "out", "time_limit", "recheck"),
)
_OF_THE_PROBLEM = (
    "variables",
    "objectives",
    "constraints",
    "equalities",
    "equality_tolerance",
    "noisy",
    "replicates",
    "limits",
    "outputs",
    "command",
)
_NEEDS = ("cpus", "gpus", "outage_wait")  # these may stand at the top or under [command]
_OF_THE_COMMAND = (
    "run",
    "before",
    "after",
    "template",
    "templates",
    "input",
    "output",
    "patterns",
    "values",
    "prepare",
    "read",
    *("env", "failed_at", "files", "keep", "timeout", "retries", *_NEEDS),
)
_Finder = Callable[[str, dict[str, Any], Path], Problem]


@dataclass
class Study:
    """A problem, and whatever its file says about how to run it."""

    problem: Problem
    method: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)


def read_study(path: Path, find_problem: _Finder) -> Study:
    text = decode(read_bytes(path, STUDY_LIMIT))
    try:
        return _study(tomllib.loads(text), path.absolute().parent, find_problem)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_hint(text)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _hint(text: str) -> str:
    if "\0" in text:
        return " It may be UTF-16 without a byte-order mark; save it as UTF-8."
    if any(letter in text for letter in "“”‘’\u00a0"):
        return " It has curly quotation marks or non-breaking spaces; type plain ones."
    return (
        " A text with backslashes, such as a path or a pattern, needs 'single quotes'."
        if "\\" in text
        else ""
    )


def _study(data: dict[str, Any], folder: Path, find_problem: _Finder) -> Study:
    if "out" in data and "run_dir" in data and folder / _path(data["out"]) != folder / _path(data["run_dir"]):
        raise InputError(
            f"out is {data['out']!r} and run_dir is {data['run_dir']!r}; they mean the same, so keep one."
        )
    data = {"out" if key == "run_dir" else key: value for key, value in data.items()}
    checks.keywords(
        "The study", data, (*_OF_THE_RUN, *_OF_THE_PROBLEM, *_NEEDS, "problem", "options", "method", "title")
    )
    if "problem" not in data:
        problem = _simulated(data, folder)
    elif clash := [key for key in _OF_THE_PROBLEM if key in data]:
        raise InputError(f"`problem` names a whole problem, so leave out `{clash[0]}`.")
    else:
        problem = find_problem(_path(data["problem"]), _table("options", data.get("options", {})), folder)
    problem = with_needs(problem, *map(data.get, _NEEDS))
    if "title" in data:
        problem.title = checks.name("The study", data["title"])
    method = _beside(folder, data.get("method", {}))
    options = {key: data[key] for key in _OF_THE_RUN if key in data}
    options |= {key: folder / _path(data[key]) for key in ("initial", "out") if key in data}
    if "archive" in data:
        settings = checks.as_table(data["archive"])
        options["archive"] = make_archive(settings.pop("name", None), settings)
    return Study(problem, {"name": method} if isinstance(method, str) else _table("method", method), options)


def _beside(folder: Path, method: Any) -> Any:
    """A method, or a part of one, with the files of the user's own methods in the study's folder."""
    if isinstance(method, list):
        return [_beside(folder, entry) for entry in method]
    if isinstance(method, dict):
        return method | {key: _beside(folder, method[key]) for key in ("name", "stages") if key in method}
    if isinstance(method, str):
        return ",".join(str(folder / _path(word)) if ".py:" in word else word for word in method.split(","))
    return method


def _simulated(data: dict[str, Any], folder: Path) -> Problem:
    for key in ("variables", "objectives", "command"):
        if key not in data:
            raise InputError(f"There is no [{key}]; add it, or name a whole `problem`.")
    command = _table("command", data["command"])
    checks.keywords("[command]", command, _OF_THE_COMMAND)
    if "run" not in command:
        raise InputError('[command] has no `run`; add run = ["program", "argument", ...].')
    care = {key: command.pop(key) for key in ("timeout", "retries", *_NEEDS) if key in command}
    if "template" in command:
        command["template"] = _path(command["template"])
    for key in ("files", "templates"):
        if isinstance(command.get(key), list):
            command[key] = list(map(_path, command[key]))
    command |= {key: _hook(key, command[key], folder) for key in ("prepare", "read") if key in command}
    if "values" in command:
        command["values"] = {
            name: _read(name, entry) for name, entry in _table("values", command["values"]).items()
        }
    if isinstance(data.get("constraints"), dict):
        raise InputError(
            "There is a table [constraints]; call it [limits], or list the names of values that must not exceed 0: "
            'constraints = ["g"].'
        )
    return Problem(
        Command(**command, directory=folder),
        {name: _bounds(name, entry) for name, entry in _table("variables", data["variables"]).items()},
        limits={
            name: _limits(name, entry) for name, entry in _table("limits", data.get("limits", {})).items()
        },
        **care,
        **{
            key: data[key]
            for key in _OF_THE_PROBLEM
            if key in data and key not in ("variables", "limits", "command")
        },
    )


def _hook(key: str, text: Any, folder: Path) -> Any:
    file, name = (_path(text), key) if _path(text).endswith(".py") else _path(text).rpartition(":")[::2]
    with running_file(file or name, folder, f'{key} = "hooks.py:{key}"', "a function") as names:
        functions = [word for word, value in names.items() if inspect.isfunction(value)]
        if not callable(names.get(name)):
            raise InputError(f"{file} defines no function {name!r}. {suggest(name, functions)}")
        return names[name]


def _read(name: str, entry: Any) -> Read:
    if not isinstance(entry, dict):
        raise InputError(
            f'The value {name} is {entry!r}; write {name} = {{ file = "out.csv", column = "{name}" }}.'
        )
    checks.keywords(f"The value {name}", entry, ("file", "pattern", "column", "last", "reduce"))
    return Read(**entry)


def _bounds(name: str, entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    if "choice" in entry:
        checks.keywords(f"The choice {name}", entry, ("choice",))
        if not (
            isinstance(values := entry["choice"], list)
            and all(isinstance(v, str | int | float) for v in values)
        ):
            raise InputError(f'The choice {name} is {values!r}; write {name} = {{ choice = ["a", "b"] }}.')
        return Choice(values)
    checks.keywords(f"The variable {name}", entry, ("low", "high", "integer", "log", "step", "choice"))
    kind: Any = Integer if checks.flag(f"integer of {name}", entry.get("integer", False)) else Real
    return kind(entry.get("low"), entry.get("high"), log=entry.get("log", False), step=entry.get("step"))


def _limits(name: str, entry: Any) -> tuple[float | None, float | None]:
    if not (isinstance(entry, dict) and entry):
        raise InputError(
            f"The limit {name} is {entry!r}; write {name} = {{ max = 0 }}, with min, max or both."
        )
    checks.keywords(f"The limit {name}", entry, ("min", "max"))
    return entry.get("min"), entry.get("max")


def _table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} is {value!r}; write it as a table, under [{name}].")
    run_keys = [
        key for key in _OF_THE_RUN if key != "batch"
    ]  # a method or a model may have a batch of its own
    for key in (*run_keys, *["outputs", "replicates", "noisy"] * (name in _OF_THE_PROBLEM)):
        is_list_of_names = (
            key == "outputs"
            and isinstance(value.get(key), list)
            and any(isinstance(v, str) for v in value[key])
        )
        if (
            key in value
            and sense_of(value[key]) is None
            and (is_list_of_names or not isinstance(value[key], list | dict))
        ):
            raise InputError(f"`{key}` stands under [{name}]; move it to the top of the file.")
    return dict(value)


def _path(text: Any) -> str:
    if not isinstance(text, str):
        raise InputError(f"{text!r} stands where a name or a path belongs; put it in quotation marks.")
    return text.replace("\\", "/")

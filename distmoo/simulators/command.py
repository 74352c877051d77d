"""An external program as the objective: what to run, and how points and values cross."""

import os
import shlex
import shutil
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.external import External
from distmoo.model.problem import Problem
from distmoo.model.spec import Spec
from distmoo.runtime.objective.user_files import contents
from distmoo.simulators import fitting
from distmoo.simulators.program import File, Program
from distmoo.simulators.reads import Read, inner_path, read_pattern, read_word
from distmoo.simulators.simulator import Simulator
from distmoo.tables.text import read_bytes

FILE_LIMIT = 256  # MB, for each file that goes with a command
_Path = str | os.PathLike[str]
_Words = _Path | Sequence[_Path]
_SCRIPTS = (".py", ".sh", ".jl", ".m", ".R", ".r", ".pl", ".awk", ".jar")


class Command(External):
    """An executable as a problem's objective. Each attempt runs in a new directory, without a shell.

    With no placeholder, template, `input` or `prepare`, the point is written to a file whose path becomes the
    last argument, as NOMAD does.

    Args:
        run: the program and its arguments, as a list or as one text that is split like a shell's words.
            `{name}` stands for a variable, `{x}` for all of them, `{input}` for the input file, and `{cpus}` for
            the call's cores.
        before, after: further commands of that form, which run in the same directory.
        templates: input decks, in which `{{name}}` or `{{name:10.4f}}` stands for a variable. Each keeps its
            relative path.
        template: a single deck, which is written under its bare name or as `input`.
        input: the input file's name. Without a template it holds the point: plain numbers, or an object
            if the name ends in .json.
        values: a `Read` for each value's name.
        output: without those, the file that holds the values; by default, standard output. It holds plain
            numbers or JSON.
        patterns: for each value's name, a regular expression whose one group is the number. The last
            match in `output` counts.
        prepare: `(x, directory) -> None`, with x as a dict. It runs before the first command.
        read: `directory -> values by name`. It runs after the last.
        env: environment variables for all the commands.
        failed_at: a value of this size or more means a failure, as 1e20 does for NOMAD.
        files: files and folders to copy into each attempt's directory.
        keep: keep the directories of successful attempts too. Those of failed ones are always kept.
        directory: where relative paths start; by default the current directory.

    Examples:
        >>> simulator = dm.Command(["awk", "BEGIN { print ({width} - 1)^2, ({width} + 1)^2 }"])
        >>> result = dm.minimize(dm.Problem(simulator, {"width": (-3, 3)}, timeout=60), dm.DMS(), budget=10)
    """

    @checks.suggesting
    def __init__(
        self,
        run: _Words,
        *,
        before: Sequence[_Words] = (),
        after: Sequence[_Words] = (),
        template: _Path | None = None,
        templates: Sequence[_Path] = (),
        input: str | None = None,
        output: str | None = None,
        patterns: Mapping[str, str] | None = None,
        values: Mapping[str, Read] | None = None,
        prepare: Callable[[dict[str, Any], Path], Any] | None = None,
        read: Callable[[Path], Any] | None = None,
        env: Mapping[str, Any] | None = None,
        failed_at: float | None = None,
        files: Sequence[_Path] = (),
        keep: bool = False,
        directory: _Path | None = None,
    ) -> None:
        base = Path(directory or ".").absolute()
        words = _read_words("run", run)
        first, last = _read_steps("before", before), _read_steps("after", after)
        output = None if output is None else inner_path("output", output)
        input = None if input is None else inner_path("input", input)
        decks = {_relative(base, entry): _read_file(base / entry) for entry in _paths("templates", templates)}
        if template is not None:
            input = input or Path(read_word("template", template)).name
            decks[input] = _read_file(base / read_word("template", template))
        reads = _read_values(values)
        results = {output, *(str(each.file) for each in reads.values())}
        contents: dict[str, File] = {}
        for entry in _paths("files", files):
            contents |= _read_files(base / entry)
        paths = _absolute_paths([*first, words, *last], base, local={input, *results, *decks, *contents})
        if first or last or reads or read or prepare or templates:
            paths, copies = _data_as_copies(paths, [*first, words], last)
            contents |= copies
        self.program = Program(
            words=words,
            before=first,
            after=last,
            paths=paths,
            templates=decks,
            # A result that a trial by hand has left must never pass for the attempt's own.
            files={path: file for path, file in contents.items() if path not in results},
            input=input,
            output=output,
            patterns={name: read_pattern(name, text) for name, text in _table("patterns", patterns).items()},
            values=reads,
            env=_read_env(env),
            prepare=None if prepare is None else checks.function("prepare", prepare),
            read=None if read is None else checks.function("read", read),
            failed_at=None if failed_at is None else checks.positive("failed_at", failed_at),
            keep=checks.flag("keep", keep),
        )
        self.failed_at = self.program.failed_at
        self.hooks = {name: hook for name, hook in (("prepare", prepare), ("read", read)) if hook}
        self.paths = self.program.paths

    def check(self, spec: Spec) -> None:
        fitting.check_fit(self.program, spec)

    def check_installed(self) -> None:
        fitting.check_installed(self.program)

    def caller(self, problem: Problem, run_dir: Path | None, halt: Floats, env: dict[str, str]) -> Simulator:
        return Simulator(problem, run_dir, halt, env)

    def to_json(self) -> dict[str, Any]:
        # `env` and the content of files are left to the fingerprint: an edit there need not change a value.
        program = self.program
        return {
            "run": shlex.join(program.words),
            "before": "; ".join(map(shlex.join, program.before)),
            "after": "; ".join(map(shlex.join, program.after)),
            "output": program.output,
            "patterns": {name: pattern.pattern for name, pattern in program.patterns.items()},
            "values": {name: repr(read) for name, read in program.values.items()},
            "failed_at": program.failed_at,
        }

    def sources(self) -> dict[str, str | bytes | Path]:
        program = self.program
        executables = {
            words[0]: shutil.which(words[0], path=program.env.get("PATH")) for words in program.steps.values()
        }
        return {
            "the command": repr((self.to_json(), sorted(program.templates), sorted(program.files))),
            "env": repr(sorted(program.env.items())),
            **{name: file.content for name, file in (program.files | program.templates).items()},
            **{word: Path(path or "") for word, path in (executables | program.paths).items()},
        }

    def __repr__(self) -> str:
        return f"Command({self.program.words!r})"


def _paths(name: str, given: Any) -> list[str]:
    return [read_word(name, entry) for entry in (given if checks.is_sequence(given) else [given])]


def _relative(base: Path, entry: str) -> str:
    """A template from outside the directory has only its name."""
    path = Path(os.path.normpath(base / entry))
    return (
        str(path.relative_to(os.path.normpath(base)))
        if path.is_relative_to(os.path.normpath(base))
        else path.name
    )


def _read_file(path: Path) -> File:
    return File(read_bytes(path, FILE_LIMIT), path.stat().st_mode)


def _data_as_copies(
    paths: dict[str, str], inputs: list[list[str]], after: list[list[str]]
) -> tuple[dict[str, str], dict[str, File]]:
    """An argument may name a result that a trial by hand has left. So only the `inputs` get such files, as copies."""
    programs = {words[0] for words in inputs + after}
    data = {
        word
        for word, path in paths.items()
        if not (
            word in programs
            or os.path.isabs(word)
            or ".." in Path(word).parts
            or word.endswith(_SCRIPTS)
            or _is_program(path)
        )
        and os.path.getsize(path) <= FILE_LIMIT * 10**6
    }
    copies = {
        os.path.normpath(word): _read_file(Path(paths[word]))
        for words in inputs
        for word in words
        if word in data
    }
    return {word: path for word, path in paths.items() if word not in data}, copies


def _is_program(path: str) -> bool:
    """The mode alone does not tell: on a Windows share, every file is executable."""
    if not os.access(path, os.X_OK):
        return False
    with open(path, "rb") as file:
        start = file.read(1024)
    return start.startswith(b"#!") or b"\0" in start


def _read_files(source: Path) -> dict[str, File]:
    paths = sorted(contents(source)) if source.is_dir() else [source]
    return {
        str(path.relative_to(source.parent)): File(b"", path.stat().st_mode)
        if path.is_dir()
        else _read_file(path)
        for path in paths
    }


def _absolute_paths(steps: list[list[str]], base: Path, local: set[str | None]) -> dict[str, str]:
    """The programs run elsewhere, so words that name the user's files must say where they are.

    A file that several steps name passes from one to the next, though a trial by hand may have left one like it here.
    """
    mentions = Counter(word for words in steps for word in set(words[1:]))
    passed = {word for word, count in mentions.items() if count > 1 and not word.endswith(_SCRIPTS)}
    paths = {}
    for words in steps:
        for place, word in enumerate(words):
            is_own = os.path.normpath(word) not in local and os.path.isfile(base / word)
            if is_own and (word not in passed if place else "/" in word or os.access(base / word, os.X_OK)):
                paths[word] = str(base / word)
    return paths


def _table(name: str, value: Any) -> Mapping[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}; give a table from names to entries.")
    return value or {}


def _read_values(values: Any) -> dict[str, Read]:
    for name, entry in _table("values", values).items():
        if not isinstance(entry, Read):
            raise InputError(
                f"values has {entry!r} for {name}; give a Read, such as Read('out.csv', column={name!r})."
            )
    return dict(values or {})


def _read_env(env: Any) -> dict[str, str]:
    for name in _table("env", env):
        if not read_word("env", name) or "=" in name:
            raise InputError(f"env has the name {name!r}; give that of an environment variable.")
    return {
        name: str(text) if checks.is_number(text) else read_word("env", text)
        for name, text in (env or {}).items()
    }


def _read_steps(name: str, steps: Any) -> list[list[str]]:
    if not checks.is_sequence(steps):
        return [_read_words(name, steps)]
    if (
        len(steps) > 1
        and all(isinstance(step, str) for step in steps)
        and not any(" " in step for step in steps)
    ):
        raise InputError(
            f"{name} is {steps!r}, which may be one command or several. Give a list for each: [{list(steps)!r}]."
        )
    return [_read_words(name, step) for step in steps]


def _read_words(name: str, run: Any) -> list[str]:
    try:
        words = run if checks.is_sequence(run) else shlex.split(run) if isinstance(run, str) else [run]
    except ValueError as error:
        raise InputError(f"{name} is {run!r} ({error}); give the words as a list.") from None
    if isinstance(run, str) and os.path.isfile(run):  # a path with spaces in it
        words = [run]
    if len(words) == 0:
        raise InputError(f"{name} is empty; give the program and its arguments.")
    if isinstance(run, str) and (operator := {"|", ">", "<", "&&", ">>", "2>&1"} & set(words)):
        raise InputError(
            f"{name} has {operator.pop()!r}, but no shell reads it. Put the line in a script, and run that."
        )
    return [str(word) if checks.is_number(word) else read_word(name, word) for word in words]

"""An external program as the objective: what to run, and how points and values cross."""

import hashlib
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from distmoo.model import checks
from distmoo.model.errors import InputError, suggest
from distmoo.model.limits import Limit, read_ends
from distmoo.model.spec import Spec
from distmoo.model.text import read_bytes

FILE_LIMIT = 256  # MB, for each file that goes with a command
IN_TEMPLATE = re.compile(r"\{\{\s*([^{}:\n]+?)\s*(?::([^{}\n]*))?\}\}")
IN_WORD = re.compile(r"(?<!\$)\{([^{}:]+)(?::([^{}]*))?\}")
_Path = str | os.PathLike[str]


class Command:
    """An executable as a problem's objective. Each attempt runs in a new directory, without a shell.

    With no placeholder, `template` or `input`, the point is written to a file whose path becomes the
    last argument, as NOMAD does.

    Args:
        run: the program and its arguments, as a list or as one text that is split like a shell's words.
            `{name}` stands for a variable, `{x}` for all of them, and `{input}` for the input file.
        template: the simulator's input deck, in which `{{name}}` or `{{name:10.4f}}` stands for a variable.
        input: the input file's name. Without a template it holds the point: plain numbers, or an object
            if the name ends in .json.
        output: the file that holds the values; by default, standard output. It holds plain numbers or JSON.
        patterns: for each value's name, a regular expression whose one group is the number. The last
            match counts.
        limits: for a constraint's name, the (low, high) within which the simulator's figure must lie.
            Either may be None. That column then holds the excess. Prefer the `limits` of `Problem`.
        files: files and folders to copy into each attempt's directory.
        keep: keep the directories of successful attempts too. Those of failed ones are always kept.
        directory: where relative paths start; by default the current directory.
    """

    @checks.suggesting
    def __init__(
        self,
        run: _Path | Sequence[_Path],
        *,
        template: _Path | None = None,
        input: str | None = None,
        output: str | None = None,
        patterns: Mapping[str, str] | None = None,
        limits: Mapping[str, tuple[float | None, float | None]] | None = None,
        files: Sequence[_Path] = (),
        keep: bool = False,
        directory: _Path | None = None,
    ) -> None:
        base = Path(directory or ".").absolute()
        words = _read_words(run)
        keep = checks.flag("keep", keep)
        output = None if output is None else _inside("output", output)
        deck = None
        if template is not None:
            # Whatever the deck's encoding, its other bytes reach the simulator as they are.
            deck = read_bytes(base / _text("template", template), FILE_LIMIT).decode(errors="surrogateescape")
            input = input or Path(template).name
        input = None if input is None else _inside("input", input)
        compiled = {name: _read_pattern(name, text) for name, text in _table("patterns", patterns).items()}
        ranges = read_ends(limits)
        contents: dict[str, tuple[bytes, int]] = {}
        for entry in files if checks.is_sequence(files) else [files]:
            contents |= _read_files(base / _text("files", entry))
        contents.pop(output or "", None)  # a stale copy must never be read as output
        paths = _absolute_paths(words, base, local={input, output, *contents})
        self.program = Program(words, paths, deck, input, output, compiled, ranges, contents, keep)

    def __repr__(self) -> str:
        return f"Command({self.program.words!r})"


@dataclass(frozen=True)
class Program:
    """A command's arguments, checked and with their files read."""

    words: list[str]
    paths: dict[str, str]  # where the words that name the user's files point
    template: str | None
    input: str | None
    output: str | None
    patterns: dict[str, re.Pattern[str]]
    limits: dict[str, tuple[float | None, float | None]]
    files: dict[str, tuple[bytes, int]]  # the content and the mode of each
    keep: bool

    def check(self, spec: Spec) -> None:
        """Refuse names that the problem does not have, and variables that never reach the program."""
        names = spec.variable_names
        used = set()
        if self.template and "\0" in self.template[:100]:
            raise InputError("The template is in UTF-16 or is not text. Save it as UTF-8.")
        for name, form in IN_TEMPLATE.findall(self.template or ""):
            used.add(checks.choice("A placeholder of the template", name, names))
            _check_format(name, form, spec)
        for word in self.words:
            for match in IN_WORD.finditer(word):
                if match[1] in (*names, "x", "input"):
                    used |= set(names) if match[1] == "x" and "x" not in names else {match[1]}
                    _check_format(match[1], match[2] or "", spec)
                elif re.fullmatch(r"([-\w]+=)?\{\w+\}", word):
                    raise InputError(f"The argument {word!r} names no variable. {suggest(match[1], names)}")
        missing = [name for name in names if name not in used]
        if missing and not self.writes_point(spec):
            raise InputError(
                f"The variable {missing[0]} never reaches the program. Put {{{missing[0]}}} in an argument, "
                f"or {{{{{missing[0]}}}}} in the template."
            )
        checks.keywords("patterns", self.patterns, spec.returned)
        if self.patterns and (missing := [name for name in spec.returned if name not in self.patterns]):
            raise InputError(
                f"patterns has none for {missing[0]}; give one for each of {', '.join(spec.returned)}."
            )

    def placeholders(self, spec: Spec) -> set[str]:
        found = {name for word in self.words for name, _ in IN_WORD.findall(word)}
        return found & {*spec.variable_names, "x", "input"}

    def writes_point(self, spec: Spec) -> bool:
        """Whether the input file is the bare point."""
        used = self.placeholders(spec)
        return self.template is None and (
            self.input is not None or not used or "input" in used - {*spec.variable_names}
        )

    def to_json(self) -> dict[str, Any]:
        """What makes this the same objective when a run resumes."""
        deck = (
            self.template and hashlib.sha256(self.template.encode(errors="surrogateescape")).hexdigest()[:12]
        )
        return {
            "run": shlex.join(self.words),
            "template": deck,
            "output": self.output,
            "patterns": {name: pattern.pattern for name, pattern in self.patterns.items()},
            "limits": {name: str(Limit(name, *ends, name, None).ends) for name, ends in self.limits.items()},
        }


def _read_files(source: Path) -> dict[str, tuple[bytes, int]]:
    paths = [path for path in sorted(source.rglob("*")) if not path.is_dir()] if source.is_dir() else [source]
    return {
        str(path.relative_to(source.parent)): (read_bytes(path, FILE_LIMIT), path.stat().st_mode)
        for path in paths
    }


def _absolute_paths(words: list[str], base: Path, local: set[str | None]) -> dict[str, str]:
    """The program runs elsewhere, so words that name the user's files must say where they are."""
    paths = {
        word: str(base / word)
        for word in words
        if os.path.normpath(word) not in local and os.path.isfile(base / word)
    }
    if "/" not in words[0] and not os.access(base / words[0], os.X_OK):
        paths.pop(words[0], None)
    return paths


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise InputError(f"{name} has {value!r}; give a text.")
    return str(value)


def _table(name: str, value: Any) -> Mapping[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}; give a table from names to entries.")
    return value or {}


def _read_words(run: Any) -> list[str]:
    try:
        words = run if checks.is_sequence(run) else shlex.split(run) if isinstance(run, str) else [run]
    except ValueError as error:
        raise InputError(f"run is {run!r} ({error}); give the words as a list.") from None
    if isinstance(run, str) and os.path.isfile(run):  # a path with spaces in it
        words = [run]
    if len(words) == 0:
        raise InputError("run is empty; give the program and its arguments.")
    if isinstance(run, str) and (operator := {"|", ">", "<", "&&", ">>", "2>&1"} & set(words)):
        raise InputError(
            f"run has {operator.pop()!r}, but no shell reads it. Put the line in a script, and run that."
        )
    return [str(word) if checks.is_number(word) else _text("run", word) for word in words]


def _inside(name: str, value: Any) -> str:
    path = PurePosixPath(_text(name, value).replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or not path.name:
        raise InputError(f"{name} is {value!r}; give a file's name within the attempt's own directory.")
    return str(path)


def _read_pattern(name: str, text: Any) -> re.Pattern[str]:
    try:
        pattern = re.compile(_text(f"The pattern of {name}", text), re.MULTILINE)
    except re.error as error:
        raise InputError(f"The pattern of {name}, {text!r}, is no regular expression: {error}.") from None
    if pattern.groups != 1:
        raise InputError(
            f"The pattern of {name}, {text!r}, has {pattern.groups} groups; put one around the number."
        )
    return pattern


def _check_format(name: str, form: str, spec: Spec) -> None:
    reached = [v for v in spec.variables if name == v.name or name not in (*spec.variable_names, "input")]
    for value in [label for variable in reached for label in variable.labels or [1]]:
        try:
            formatted(value, form)
        except (ValueError, TypeError):
            example = "12s" if isinstance(value, str) else "12.5e"
            raise InputError(f"{form!r} is no format for {name}; write one such as {example}.") from None


def formatted(value: Any, form: str | None) -> str:
    return format(round(value) if form and form.endswith("d") else value, form or "")

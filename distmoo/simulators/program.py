"""A command's arguments once they are checked, and the placeholders that pass a point on."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from distmoo.model.spec import Spec
from distmoo.simulators.reads import Read

IN_TEMPLATE = re.compile(r"\{\{\s*([^{}:\n]+?)\s*(?::([^{}\n]*))?\}\}")
IN_WORD = re.compile(r"(?<!\$)\{([^{}:]+)(?::([^{}]*))?\}")


class File(NamedTuple):
    content: bytes
    mode: int

    @property
    def text(self) -> str:
        """Whatever a template's encoding, its other bytes reach the simulator as they are."""
        return self.content.decode(errors="surrogateescape")


@dataclass(frozen=True)
class Program:
    words: list[str]
    before: list[list[str]]
    after: list[list[str]]
    paths: dict[str, str]  # where the words that name the user's files point
    templates: dict[str, File]  # by their paths in an attempt's directory, as are the files
    files: dict[str, File]
    input: str | None
    output: str | None
    patterns: dict[str, re.Pattern[str]]
    values: dict[str, Read]
    env: dict[str, str]
    prepare: Callable[..., Any] | None
    read: Callable[..., Any] | None
    failed_at: float | None
    keep: bool

    @property
    def steps(self) -> dict[str, list[str]]:
        """Each command, under the name that a failure gives it."""
        before = {f"step {i + 1} of before ({words[0]})": words for i, words in enumerate(self.before)}
        after = {f"step {i + 1} of after ({words[0]})": words for i, words in enumerate(self.after)}
        return before | {"the program" + f" ({self.words[0]})" * bool(before or after): self.words} | after

    @property
    def texts(self) -> list[str]:
        """All that may hold a placeholder in single braces."""
        return [*(word for words in self.steps.values() for word in words), *self.env.values()]

    def placeholders(self, spec: Spec) -> set[str]:
        """Those in arguments that pass the point on."""
        found = {name for word in self.texts for name, _ in IN_WORD.findall(word)}
        return found & {*spec.variable_names, "x", "input"}

    def appends_point(self, spec: Spec) -> bool:
        """Whether nothing else passes the point on, so that its file becomes the last argument, as NOMAD has it."""
        return not (self.input or self.templates or self.prepare or self.placeholders(spec))

    def writes_point(self, spec: Spec) -> bool:
        """Whether the input file is the bare point."""
        is_named = "input" in self.placeholders(spec) - {*spec.variable_names}
        return self.input not in self.templates and bool(self.input or is_named or self.appends_point(spec))


def formatted(value: Any, form: str | None) -> str:
    return format(round(value) if form and form.endswith("d") else value, form or "")

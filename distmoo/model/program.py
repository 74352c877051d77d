"""A command's arguments once they are checked, and how they fit a problem."""

import hashlib
import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from distmoo.model import checks
from distmoo.model.errors import InputError, suggest
from distmoo.model.reads import Read
from distmoo.model.spec import Spec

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
    def hooks(self) -> dict[str, Callable[..., Any]]:
        return {name: hook for name, hook in (("prepare", self.prepare), ("read", self.read)) if hook}

    @property
    def _texts(self) -> list[str]:
        """All that may hold a placeholder in single braces."""
        return [*(word for words in self.steps.values() for word in words), *self.env.values()]

    def check(self, spec: Spec) -> None:
        """Refuse names that the problem does not have, and variables that never reach the program."""
        used = self._used_in_templates(spec) | self._used_in_words(spec)
        missing = [name for name in spec.variable_names if name not in used]
        if missing and not (self.prepare or self.writes_point(spec)):
            raise InputError(
                f"The variable {missing[0]} never reaches the program. Put {{{missing[0]}}} in an argument, "
                f"or {{{{{missing[0]}}}}} in the template."
            )
        checks.keywords("patterns", self.patterns, spec.returned)
        checks.keywords("values", self.values, spec.returned)
        for name in self.patterns.keys() & self.values.keys():
            raise InputError(f"{name} stands in both patterns and values; leave it in one.")
        missing = [name for name in spec.returned if name not in self.patterns | self.values]
        if missing and (self.patterns or self.values) and not self.read:
            raise InputError(
                f"{'values' if self.values else 'patterns'} has none for {missing[0]}; give one for each of "
                f"{', '.join(spec.returned)}."
            )

    def _used_in_templates(self, spec: Spec) -> set[str]:
        used = set()
        known = dict.fromkeys([*spec.variable_names, "cpus"])
        for path, template in self.templates.items():
            if b"\0" in template.content[:100]:
                raise InputError(f"The template {path} is in UTF-16 or is not text. Save it as UTF-8.")
            for name, form in IN_TEMPLATE.findall(template.text):
                used.add(checks.choice(f"A placeholder of the template {path}", name, known))
                _check_format(name, form, spec)
        return used

    def _used_in_words(self, spec: Spec) -> set[str]:
        names = spec.variable_names
        used: set[str] = set()
        for word in self._texts:
            for match in IN_WORD.finditer(word):
                if match[1] in (*names, "x", "input", "cpus"):
                    used |= set(names) if match[1] == "x" and "x" not in names else {match[1]}
                    _check_format(match[1], match[2] or "", spec)
                elif re.fullmatch(r"([-\w]+=)?\{\w+\}", word):
                    raise InputError(f"The argument {word!r} names no variable. {suggest(match[1], names)}")
        return used

    def placeholders(self, spec: Spec) -> set[str]:
        """Those in arguments that pass the point on."""
        found = {name for word in self._texts for name, _ in IN_WORD.findall(word)}
        return found & {*spec.variable_names, "x", "input"}

    def appends_point(self, spec: Spec) -> bool:
        """Whether nothing else passes the point on, so that its file becomes the last argument, as NOMAD has it."""
        return not (self.input or self.templates or self.prepare or self.placeholders(spec))

    def writes_point(self, spec: Spec) -> bool:
        """Whether the input file is the bare point."""
        is_named = "input" in self.placeholders(spec) - {*spec.variable_names}
        return self.input not in self.templates and bool(self.input or is_named or self.appends_point(spec))

    def to_json(self) -> dict[str, Any]:
        """What makes this the same objective when a run resumes. `env` may change, as a licence server's name does."""
        digests = {
            path: hashlib.sha256(file.content).hexdigest()[:12] for path, file in self.templates.items()
        }
        return {
            "run": shlex.join(self.words),
            "before": "; ".join(map(shlex.join, self.before)),
            "after": "; ".join(map(shlex.join, self.after)),
            "template": digests.pop(self.input or "", None),
            "templates": sorted(f"{path} {digest}" for path, digest in digests.items()),
            "output": self.output,
            "patterns": {name: pattern.pattern for name, pattern in self.patterns.items()},
            "values": {name: repr(read) for name, read in self.values.items()},
            "failed_at": self.failed_at,
        }


def _check_format(name: str, form: str, spec: Spec) -> None:
    reached = spec.variables if name == "x" and name not in spec.variable_names else [spec.choices.get(name)]
    for value in [label for variable in reached for label in (variable and variable.labels) or [1]]:
        try:
            formatted(value, form)
        except (ValueError, TypeError):
            example = "12s" if isinstance(value, str) else "12.5e"
            raise InputError(f"{form!r} is no format for {name}; write one such as {example}.") from None


def formatted(value: Any, form: str | None) -> str:
    return format(round(value) if form and form.endswith("d") else value, form or "")

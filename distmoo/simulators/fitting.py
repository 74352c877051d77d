"""Whether a program fits a problem, and can be run on this machine."""

import os
import re
import shutil
import socket

from distmoo.model import checks
from distmoo.model.errors import InputError, suggest
from distmoo.model.spec import Spec
from distmoo.simulators.program import IN_TEMPLATE, IN_WORD, Program, formatted


def check_installed(program: Program) -> None:
    for place, words in enumerate(program.steps.values()):
        word = words[0]
        path = program.paths.get(word, word)
        may_be_made = (place or program.prepare) and word.startswith("./") and word not in program.paths
        is_local = (
            os.path.normpath(word) in program.files | program.templates or may_be_made or IN_WORD.search(word)
        )
        if not (is_local or shutil.which(path, path=program.env.get("PATH"))):
            fix = (
                "Make it executable with chmod +x" if os.path.exists(path) else "Install it, or give its path"
            )
            raise InputError(f"The program {path!r} cannot be run on {socket.gethostname()}. {fix}.")


def check_fit(program: Program, spec: Spec) -> None:
    """Refuse names that the problem does not have, and variables that never reach the program."""
    used = _used_in_templates(program, spec) | _used_in_words(program, spec)
    missing = [name for name in spec.variable_names if name not in used]
    if missing and not (program.prepare or program.writes_point(spec)):
        raise InputError(
            f"The variable {missing[0]} never reaches the program. Put {{{missing[0]}}} in an argument, "
            f"or {{{{{missing[0]}}}}} in the template."
        )
    checks.keywords("patterns", program.patterns, spec.returned)
    checks.keywords("values", program.values, spec.returned)
    for name in program.patterns.keys() & program.values.keys():
        raise InputError(f"{name} stands in both patterns and values; leave it in one.")
    missing = [name for name in spec.returned if name not in program.patterns | program.values]
    if missing and (program.patterns or program.values) and not program.read:
        raise InputError(
            f"{'values' if program.values else 'patterns'} has none for {missing[0]}; give one for each of "
            f"{', '.join(spec.returned)}."
        )


def _used_in_templates(program: Program, spec: Spec) -> set[str]:
    used = set()
    known = dict.fromkeys([*spec.variable_names, "cpus"])
    for path, template in program.templates.items():
        if b"\0" in template.content[:100]:
            raise InputError(f"The template {path} is in UTF-16 or is not text. Save it as UTF-8.")
        for name, form in IN_TEMPLATE.findall(template.text):
            used.add(checks.choice(f"A placeholder of the template {path}", name, known))
            _check_format(name, form, spec)
    return used


def _used_in_words(program: Program, spec: Spec) -> set[str]:
    names = spec.variable_names
    used: set[str] = set()
    for word in program.texts:
        for match in IN_WORD.finditer(word):
            if match[1] in (*names, "x", "input", "cpus"):
                used |= set(names) if match[1] == "x" and "x" not in names else {match[1]}
                _check_format(match[1], match[2] or "", spec)
            elif re.fullmatch(r"([-\w]+=)?\{\w+\}", word):
                raise InputError(f"The argument {word!r} names no variable. {suggest(match[1], names)}")
    return used


def _check_format(name: str, form: str, spec: Spec) -> None:
    reached = spec.variables if name == "x" and name not in spec.variable_names else [spec.choices.get(name)]
    for value in [label for variable in reached for label in (variable and variable.labels) or [1]]:
        try:
            formatted(value, form)
        except (ValueError, TypeError):
            example = "12s" if isinstance(value, str) else "12.5e"
            raise InputError(f"{form!r} is no format for {name}; write one such as {example}.") from None

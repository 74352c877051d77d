"""Finding a simulator's values in what it wrote."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

# Fortran writes D for E, and leaves the letter out of a three-digit exponent.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([-+]?\d+)|([-+]\d{3}))?", re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE)
_SEPARATOR = re.compile(r"[\s,;]+")


class Unreadable(Exception):
    """The output does not hold the values. `count` is set if it holds only numbers, but not enough or too many."""

    count = 0


def read_values(text: str, names: Sequence[str], patterns: Mapping[str, re.Pattern[str]]) -> list[float]:
    if patterns:
        return [_by_pattern(text, name, patterns[name]) for name in names]
    text = text.strip()
    if not text:
        raise Unreadable("the output is empty")
    last_line = text[text.rfind("\n") + 1 :].strip()  # any lines before it may be chatter
    for candidate in (text, last_line):
        if candidate[0] in "[{":
            try:
                data = json.loads(candidate)
            except (ValueError, RecursionError):
                continue
            return _from_json(data, names)
    everything = _words(text, len(names))
    if len(everything) == len(names) and all(map(_is_number, everything)):
        return list(map(read_number, everything))
    return _counted([read_number(word) for word in _words(last_line, 10 * len(names) + 100)], len(names))


def read_number(word: str) -> float:
    if match := _NUMBER.fullmatch(word.strip()):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    if _NOT_FINITE.fullmatch(word.strip()):
        return float(word)
    raise Unreadable(f"the output has {word[:80]!r} where a number belongs")


def _is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word) or _NOT_FINITE.fullmatch(word))


def _words(text: str, most: int) -> list[str]:
    return [word for word in _SEPARATOR.split(text, maxsplit=most + 1)[: most + 1] if word]


def _counted(values: list[float], wanted: int) -> list[float]:
    if len(values) != wanted:
        error = Unreadable(f"the output ends in {len(values)} values, and {wanted} are needed")
        error.count = len(values)
        raise error
    return values


def _by_pattern(text: str, name: str, pattern: re.Pattern[str]) -> float:
    found = pattern.findall(text)
    if not found:
        raise Unreadable(f"nothing in the output matches the pattern of {name}")
    return read_number(found[-1])


def _from_json(data: Any, names: Sequence[str]) -> list[float]:
    if isinstance(data, dict):
        if missing := [name for name in names if name not in data]:
            raise Unreadable(f"the output has no {missing[0]!r}, only {', '.join(list(data)[:10])}")
        data = [data[name] for name in names]
    return _counted([read_number(str(value)) for value in data], len(names))

"""Finding a simulator's values in an output that is read whole: plain numbers, JSON, or the matches of patterns."""

import json
import re
from collections import deque
from typing import Any, NamedTuple

from distmoo.model.errors import Unreadable
from distmoo.runtime.objective.answers import Expected
from distmoo.tables.cells import COMMENT, header_cells
from distmoo.tables.headers import places_of
from distmoo.tables.numbers import PRINTED

_SEPARATOR = re.compile(r"[\s,;]+")
_MOST_CELLS = 10_000


class Found(NamedTuple):
    value: float
    source: str  # in words: its file and line


def read_values(text: str, file: str, expected: Expected, notes: list[str]) -> list[Found]:
    """A doubt that is no failure goes into `notes`."""
    names = expected.names
    text = text.rstrip()
    if not text:
        raise Unreadable("the output is empty")
    last_line = text[text.rfind("\n") + 1 :].strip()  # any lines before it may be chatter
    at_the_end = f"{file}, line {text.count(chr(10)) + 1}"
    for candidate, source in ((last_line, at_the_end), (text.lstrip(), file))[
        :: -1 if "\n" in text.lstrip() else 1
    ]:
        if candidate[0] in "[{":
            try:
                data = json.loads(candidate)
            except (ValueError, RecursionError):
                continue
            return [Found(value, source) for value in _from_json(data, expected)]
    everything = _words(text.lstrip(), len(names))
    if len(everything) == len(names) and all(map(PRINTED.fits, everything)):
        lines = [i for i, line in enumerate(text.split("\n"), start=1) for _ in _words(line, len(names))]
        return [Found(_number(word), f"{file}, line {i}") for word, i in zip(everything, lines, strict=True)]
    words = _words(last_line, len(names) + _MOST_CELLS)
    places = _places_by_header(text, len(words), expected, notes)
    values = [_number(words[i]) for i in places] if places else _counted(list(map(_number, words)), expected)
    return [Found(value, at_the_end) for value in values]


def by_pattern(text: str, file: str, name: str, pattern: re.Pattern[str]) -> tuple[Found, bool]:
    """The last match, and whether an earlier one has another value."""
    last = deque(pattern.finditer(text), 1)
    if not last:
        raise Unreadable(f"nothing in the output matches the pattern of {name}")
    word = last[0][1] or ""
    value = _number(word)
    others = (match[1] or "" for match in pattern.finditer(text) if match[1] != word)
    differs = any(PRINTED.read(other) != value for other in others)
    return Found(value, f"{file}, line {text.count(chr(10), 0, last[0].start()) + 1}"), differs


def _places_by_header(text: str, width: int, expected: Expected, notes: list[str]) -> list[int] | None:
    """Where the declared values stand in the last line, if a line above its table names them."""
    chosen = [name for name in expected.names if name not in expected.numbered]
    end = text.rfind("\n")
    texts = 0
    while end > 0 and texts < 3:  # a rule or the units may stand between the header and the rows
        begin = text.rfind("\n", 0, end)
        line = text[begin + 1 : end]
        end = begin
        if not line.strip() or all(map(PRINTED.fits, _words(line, 3))):
            continue
        texts += 1
        header = header_cells(line, width) or []
        found = {name: places[0] for name in expected.names if len(places := places_of(name, header)) == 1}
        missing = [name for name in expected.names if name not in found]
        if not missing or (chosen and set(chosen) <= found.keys() and width == expected.size):
            rest = (i for i in range(width) if i not in found.values())
            return [found[name] if name in found else next(rest) for name in expected.names]
        if 2 * len(found.keys() & chosen) >= len(chosen) > 0:  # fewer may be words of a message
            doubt = f"the output's header has {', '.join(header[:12])}, and no {missing[0]!r}"
            if COMMENT.match(line) or re.search(r"[,;\t|]", line):
                raise Unreadable(doubt, "Use the same names")
            notes.append(
                f"The values go by their order. If its last text is no message, {doubt}; use the same names."
            )
    return None


def _number(word: str) -> float:
    number = PRINTED.read(word)
    if number is None:
        raise Unreadable(f"the output has {word[:80]!r} where a number belongs")
    return number


def _words(text: str, most: int) -> list[str]:
    return [word for word in _SEPARATOR.split(text.strip(), maxsplit=most + 1)[: most + 1] if word]


def _counted(values: list[float], expected: Expected) -> list[float]:
    if len(values) != expected.size:
        # Too few may be a crash; too many is not.
        mistake = str(expected.mismatch(len(values))).rstrip(".") if len(values) > expected.size else ""
        raise Unreadable(f"the output ends in {len(values)} values, and {expected.size} are needed", mistake)
    return values


def _from_json(data: Any, expected: Expected) -> list[float]:
    if isinstance(data, dict):
        if missing := [name for name in expected.names if name not in data]:
            raise Unreadable(f"the output has no {missing[0]!r}, only {', '.join(list(data)[:10])}")
        data = [data[name] for name in expected.names]
    return _counted([_number("nan" if value is None else str(value)) for value in data], expected)

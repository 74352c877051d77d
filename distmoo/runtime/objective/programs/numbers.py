"""Numbers as programs write them."""

import re
from typing import NamedTuple

# Fortran writes D for E, and leaves the letter out of a three-digit exponent.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([-+]?\d+)|([-+]\d{3}))?", re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?(nan(\(\w*\))?|inf|infinity)", re.IGNORECASE)


class Unreadable(Exception):
    """The call has failed. `mistake` is set where the statement is likelier at fault than the point."""

    def __init__(self, reason: str, mistake: str = "") -> None:
        super().__init__(reason)
        self.mistake = mistake


class Found(NamedTuple):
    value: float
    source: str  # in words: its file and line


def read_number(word: str) -> float:
    text = word.strip().replace("−", "-")
    if match := _NUMBER.fullmatch(text):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    if _NOT_FINITE.fullmatch(text):
        return float(text.partition("(")[0])
    raise Unreadable(f"the output has {word[:80]!r} where a number belongs")


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word) or _NOT_FINITE.fullmatch(word))

"""The errors that distmoo raises on purpose."""

import difflib
from collections.abc import Iterable

from distmoo.model.text import encodable


class DistmooError(Exception):
    """The base of every error that distmoo raises on purpose."""


class InputError(DistmooError, ValueError):
    """A mistake in what was asked. The message names the value and the fix."""


class KeywordError(InputError, TypeError):
    """An unknown keyword, which Python programs expect to be a `TypeError`."""


class DamageError(InputError):
    """A stored table is not what its run wrote."""


class RunError(DistmooError, RuntimeError):
    """The run cannot go on, for a reason outside its input: a full disk, a lost cluster."""


class Unreadable(Exception):
    """A simulator's call has failed. `mistake` is set where the statement is likelier at fault than the point."""

    def __init__(self, reason: str, mistake: str = "") -> None:
        super().__init__(reason)
        self.mistake = mistake


def suggest(word: object, known: Iterable[str]) -> str:
    """One sentence that offers the closest of `known`, or all of them."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if close:
        return f"Did you mean {by_lower[close[0]]!r}?"
    return f"Choose from: {', '.join(by_lower.values())}." if by_lower else "Leave it out."


def describe(error: BaseException) -> str:
    """An exception as one short text."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    return encodable(text if len(text) <= 1000 else text[:1000] + "…")

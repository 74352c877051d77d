"""Digests of a user's model, which tell whether it has been edited since a run stored its values.

They only decide how many stored points are evaluated again, so they need not see every change.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any, TypeAlias

import numpy as np

from distmoo.model.external import External
from distmoo.model.problem import Problem
from distmoo.usercode.reach import is_of_user, is_plain, nested, reached

# For each part of the model, such as "objective" or "feasible": a digest of each thing that it reads, by name.
Fingerprint: TypeAlias = dict[str, dict[str, str]]

_MOST_ITEMS = 5000  # of a container
_MOST_NUMBERS = 10**7  # of an array; a larger one is sampled
_LARGEST_FILE = 10**7  # bytes; a larger one goes by its size and date
_DEPTH = 4  # of containers within containers


def fingerprint(problem: Problem, searches: list[Any]) -> Fingerprint:
    """`searches` are the functions of a user's own method."""
    parts = {
        "objective": problem.objective,
        "feasible": problem.feasible,
        "jacobian": problem.jacobian,
        "method": searches or None,
    }
    return {part: _digests(code, part) for part, code in parts.items()}


def edits(before: Fingerprint | None, now: Fingerprint | None, part: str) -> list[str] | None:
    """The names in this part whose digests differ; None if that is not known."""
    if before is None or now is None:
        return None
    return [name for name, digest in now[part].items() if before[part].get(name, digest) != digest]


def without_state(before: Fingerprint, after: Fingerprint) -> Fingerprint:
    """What a run has changed by itself, such as a counter or a log file, is no part of the model."""
    return {
        part: {name: digest for name, digest in digests.items() if after[part].get(name) == digest}
        for part, digests in before.items()
    }


def _digests(code: Any, part: str) -> dict[str, str]:
    texts = dict(_external_texts(code) if isinstance(code, External) else _function_texts(code, part))
    texts[part] = f"{type(code).__name__} {texts.get(part, '')}"
    return {name: _digest(text.encode(errors="replace")) for name, text in texts.items() if text}


def _external_texts(external: External) -> Iterator[tuple[str, str]]:
    yield from _function_texts(external.hooks, "hooks")
    for name, source in external.sources().items():
        if isinstance(source, os.PathLike):
            yield name, _file_text(source)
        else:
            yield name, _digest(source) if isinstance(source, bytes) else source


def _function_texts(function: Any, own_name: str) -> Iterator[tuple[str, str]]:
    for name, value in reached(function, own_name).items():
        if type(value).__module__.startswith("numba."):
            value = getattr(value, "py_func", None)
        words = [value]
        if isinstance(value, FunctionType) and (is_of_user(value) or name == own_name):
            parts = nested(value.__code__)
            words = [word for part in parts for word in part.co_consts if not isinstance(word, CodeType)]
            yield name, repr([(part.co_code, part.co_names) for part in parts]) + _text(words)
        else:
            yield name, _text(value)
        # A file that it opens by name.
        yield from (
            (f"the file {word}", _file_text(word)) for word in words if isinstance(word, str | os.PathLike)
        )


def _text(value: Any, depth: int = _DEPTH) -> str:
    """It is the same in every process; empty for what has no such text."""
    if is_plain(value) or isinstance(value, os.PathLike | range):
        return repr(value)
    if isinstance(value, np.ndarray):
        sample = np.asarray(value).flat[:: value.size // _MOST_NUMBERS + 1]
        content = (
            repr([_text(item, 0) for item in sample]).encode() if value.dtype.hasobject else sample.tobytes()
        )
        return f"{value.shape} {_digest(content)}"
    if hasattr(type(value), "iloc"):  # a data frame or a series, with its labels
        return repr([_text(np.asarray(part)) for part in (value, *value.axes)])
    if isinstance(value, dict | list | tuple | set | frozenset) and depth and len(value) <= _MOST_ITEMS:
        texts = [_text(item, depth - 1) for item in (value.items() if isinstance(value, dict) else value)]
        return repr(sorted(texts) if isinstance(value, set | frozenset) else texts)
    return ""


def _file_text(path: str | os.PathLike[str]) -> str:
    """Empty if there is no such file."""
    with contextlib.suppress(OSError):
        if os.path.isfile(path):
            if (status := os.stat(path)).st_size > _LARGEST_FILE:
                return f"{status.st_size} {status.st_mtime_ns}"
            with open(path, "rb") as file:
                return _digest(file.read())
    return ""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]

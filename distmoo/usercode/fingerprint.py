"""Digests of a user's model, which tell whether it has been edited since a run stored its values.

They only decide how many stored points are evaluated again, so they need not see every change.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import PurePath
from types import CodeType, FunctionType
from typing import Any, TypeAlias

import numpy as np

from distmoo.model.external import External
from distmoo.model.problem import Problem
from distmoo.usercode.reach import attributes_of, is_of_user, is_plain, nested, reached, uncompiled

# For each part of the model, such as "objective" or "feasible": a digest of each thing that it reads, by name.
Fingerprint: TypeAlias = dict[str, dict[str, str]]

_MOST_LOOKED_AT = 20_000  # items of a container and of those within it; more are sampled
_LEAST_LOOKED_AT = 4
_MOST_NUMBERS = 10**7  # of an array; a larger one is sampled
_LARGEST_FILE = 10**7  # bytes; a larger one goes by its size and date
_DEPTH = 4  # of containers within containers
_NUMERIC_LIBRARIES = ("numpy", "scipy", "fractions")  # whose objects, such as a spline, hold a model's data


def fingerprint(problem: Problem, searches: list[Any]) -> Fingerprint:
    """`searches` are the functions of a user's own method."""
    parts = {
        "objective": problem.objective,
        "feasible": problem.feasible,
        "jacobian": problem.jacobian,
        "method": searches or None,
    }
    return {part: _digests(code, part) for part, code in parts.items()}


def edits(before: Fingerprint | None, now: Fingerprint | None, part: str) -> list[str]:
    """The names in this part whose digests are known to differ."""
    if before is None or now is None:
        return []
    return [name for name, digest in now[part].items() if before[part].get(name, digest) != digest]


def is_unedited(before: Fingerprint | None, now: Fingerprint | None, part: str) -> bool:
    return before is not None and now is not None and not edits(before, now, part)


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
    yield from _function_texts(external.hooks, "hooks").items()
    for name, source in external.sources().items():
        if isinstance(source, os.PathLike):
            yield name, _file_text(source)
        else:
            yield name, _digest(source) if isinstance(source, bytes) else source


def _function_texts(function: Any, own_name: str) -> dict[str, str]:
    texts = {}
    for name, value in reached(function, own_name).items():
        with contextlib.suppress(Exception):  # an object may raise anything when it is looked at
            value = uncompiled(value)
            words = [value]
            if isinstance(value, FunctionType) and (is_of_user(value) or name == own_name):
                parts = nested(value.__code__)
                words = [word for part in parts for word in part.co_consts if not isinstance(word, CodeType)]
                texts[name] = repr([(part.co_code, part.co_names) for part in parts]) + _text(words)
            else:
                texts[name] = _text(value)
            paths = (word for word in words if isinstance(word, str | PurePath))
            texts |= {f"the file {path}": _file_text(path) for path in paths}  # which it may open
    return texts


def _text(value: Any, room: int = _MOST_LOOKED_AT, depth: int = _DEPTH) -> str:
    """Of about `room` of its items. It is the same in every process, and empty for what has no such text."""
    if is_plain(value) or isinstance(value, PurePath | range):
        return repr(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        numbers = np.asarray(value).flat[:: value.size // _MOST_NUMBERS + 1]
        return f"{value.shape} {_digest(numbers.tobytes())}"
    items = _items_of(value) if depth else ()
    sample = items[:: len(items) // room + 1]
    texts = [_text(item, max(room // len(sample), _LEAST_LOOKED_AT), depth - 1) for item in sample]
    return f"{len(items)} {texts}" if texts or isinstance(value, dict | list) else ""


def _items_of(value: Any) -> Any:
    """As a sequence. Those of the user's own objects are reached one by one."""
    library = type(value).__module__.partition(".")[0]
    if isinstance(value, np.ndarray | list | tuple):
        return value.ravel() if isinstance(value, np.ndarray) else value
    if isinstance(value, set | frozenset):
        return sorted(filter(is_plain, value), key=repr)
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if library == "pandas" and hasattr(value, "axes"):
        columns = [column for _, column in value.items()] if value.ndim == 2 else [value]
        return [np.asarray(part) for part in (*value.axes, *columns)]
    return list(attributes_of(value).values()) if library in _NUMERIC_LIBRARIES else ()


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

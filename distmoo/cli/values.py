"""From the words of a command line to Python values."""

import tomllib
from typing import Any

from distmoo.model.errors import InputError


def read_value(text: str) -> Any:
    """A TOML value; "20,40" is a list, and anything else a plain word."""
    for form in (text.lower() if text in ("True", "False") else text, f"[{text}]" if "," in text else ""):
        try:
            return tomllib.loads(f"value = {form}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    if "," in text:
        return [read_value(part.strip()) for part in text.split(",")]
    try:
        return float(text)  # TOML has no ".5"
    except ValueError:
        return text


def read_pairs(option: str, pairs: list[str] | None) -> dict[str, Any]:
    found = {}
    for pair in pairs or []:
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"{option} {pair!r} has no value; write {option} NAME=VALUE.")
        found[key.strip().replace("-", "_")] = read_value(text.strip())
    return found

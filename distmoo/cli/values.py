"""From the words of a command line to Python values."""

import tomllib
from typing import Any

from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.tables.numbers import PLAIN


def read_value(text: str) -> Any:
    """A TOML value; "20,40" is a list, and anything else a plain word."""
    for form in (text.lower() if text in ("True", "False") else text, f"[{text}]" if "," in text else ""):
        try:
            return tomllib.loads(f"value = {form}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    if "," in text:
        return [read_value(part.strip()) for part in text.split(",")]
    number = PLAIN.read(text)  # TOML has no ".5"
    return text if number is None else number


def read_pairs(option: str, pairs: list[str] | None) -> dict[str, Any]:
    """`a.b=1` gives the setting `a` a setting of its own, beside the name that `a=NAME` gives it."""
    found: dict[str, Any] = {}
    for pair in pairs or []:
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"{option} {pair!r} has no value; write {option} NAME=VALUE.")
        (key, _, inner) = key.strip().replace("-", "_").partition(".")
        value = read_value(text.strip())
        if inner or (isinstance(found.get(key), dict) and isinstance(value, str)):
            value = checks.as_table(found.get(key, {})) | {inner or "name": value}
        found[key] = value
    return found


def read_named(option: str, text: str) -> tuple[str, dict[str, Any]]:
    """NAME:SETTING=VALUE:..."""
    from distmoo.methods.catalogue import split_name

    name, pairs = split_name(text)
    return name, read_pairs(option, pairs)

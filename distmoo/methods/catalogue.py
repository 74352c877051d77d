"""The methods by name, for the command line and for files."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from distmoo.methods.base import Method
from distmoo.methods.cells.mapping import CellMapping
from distmoo.model import checks
from distmoo.model.errors import InputError

METHODS: dict[str, type[Method]] = {kind._name: kind for kind in (CellMapping,)}


def make_method(name: str, settings: Mapping[str, Any]) -> Method:
    kind = METHODS[checks.choice("The method", name, METHODS)]
    fields = {field.name: field for field in dataclasses.fields(kind)}
    checks.keywords(f"The method {name}", settings, fields)
    for key, field in fields.items():
        if field.default is dataclasses.MISSING and key not in settings:
            raise InputError(
                f"The method {name} needs its setting {key!r}; give it, for instance with --{key}."
            )
    return kind(**settings)

"""The methods by name, for the command line and for files."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from distmoo.methods.base import Method
from distmoo.methods.cells.mapping import CellMapping
from distmoo.methods.direct.dms import DMS
from distmoo.model import checks
from distmoo.model.errors import InputError

METHODS: dict[str, Any] = {kind._name: kind for kind in (CellMapping, DMS)}
_PRESETS = {"dms-paper": (DMS, DMS.paper)}


def default_method() -> Method:
    return DMS()


def make_method(name: str, settings: Mapping[str, Any]) -> Method:
    name = name.lower().replace("_", "-") if isinstance(name, str) else name
    checks.choice("The method", name, METHODS | _PRESETS)
    kind, make = _PRESETS.get(name) or (METHODS[name], METHODS[name])
    fields = {field.name: field for field in dataclasses.fields(kind)}
    checks.keywords(f"The method {name}", settings, fields)
    for key, field in fields.items():
        if field.default is dataclasses.MISSING and key not in settings:
            raise InputError(
                f"The method {name} needs its setting {key!r}; give it, for instance with --{key}."
            )
    return make(**settings)

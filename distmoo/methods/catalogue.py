"""The methods by name, for the command line and for files."""

import inspect
from collections.abc import Mapping
from typing import Any

from distmoo.methods.base import Method
from distmoo.methods.boxes.dsbb import DSBB
from distmoo.methods.boxes.recover import Recover
from distmoo.methods.boxes.refining import RefineCells, RefineInCell
from distmoo.methods.boxes.sampling import Sampling
from distmoo.methods.boxes.short_runs import DRA, DRA2, DynamicRecover, EASubdivision, StaticRecover
from distmoo.methods.boxes.subdivision import Subdivision
from distmoo.methods.cells.mapping import CellMapping
from distmoo.methods.chain import Chain
from distmoo.methods.continuation.continuation import Continuation
from distmoo.methods.default import Default
from distmoo.methods.direct.dms import DMS
from distmoo.methods.directed.climber import HCS
from distmoo.methods.directed.control import Control
from distmoo.methods.directed.descent import DDS, DS
from distmoo.methods.evolution.differential import DEPS, MODE
from distmoo.methods.evolution.islands import Islands
from distmoo.methods.evolution.memetic import Memetic
from distmoo.methods.evolution.moead import MOEAD
from distmoo.methods.evolution.nsga2 import NSGA2, NearlyOptimalNSGA2
from distmoo.methods.evolution.nsga3 import NSGA3
from distmoo.methods.evolution.swarm import MOPSO
from distmoo.methods.evolution.swarm_then_poll import PSOPS
from distmoo.methods.explore.explore import Explore
from distmoo.methods.own import load_method
from distmoo.methods.scalar.scalarisations import (
    NBI,
    EpsilonConstraint,
    GoalAttainment,
    Tchebycheff,
    WeightedSum,
)
from distmoo.model import checks
from distmoo.model.errors import InputError

_KINDS = (
    *(CellMapping, RefineCells, RefineInCell, Subdivision, Sampling, Recover, Continuation, DSBB),
    Explore,
    *(EASubdivision, StaticRecover, DynamicRecover, DRA, DRA2),
    *(DS, DDS, HCS, Control, WeightedSum, EpsilonConstraint, Tchebycheff, GoalAttainment, NBI),
    *(DMS, NSGA2, NSGA3, NearlyOptimalNSGA2, MOEAD, MODE, MOPSO, DEPS, PSOPS, Islands, Chain),
)
METHODS: dict[str, Any] = {kind.method_name: kind for kind in _KINDS}
_PRESETS = {"dms-paper": (DMS, DMS.paper), "nsga2-paper": (NSGA2, NSGA2.paper), "default": (Default, Default)}


def make_method(name: Any, settings: Mapping[str, Any]) -> Method:
    """A method from a name and its settings. Names with commas between them make a chain.

    Where a setting is itself a method, it is a name or a table with a `name`. A user's method is `file.py:Name`.
    """
    if isinstance(name, str) and "," in name:
        return _shared_chain(name.split(","), settings)
    kind, make = _find(name)
    if kind is Chain:
        checks.keywords("A chain", settings, ["stages"])
        stages = settings.get("stages", [])
        return Chain(*map(_stage, stages if isinstance(stages, list) else [stages]))
    fields = _fields(kind)
    if kind is Islands:  # settings that are not the islands' own are their method's
        methods = settings.get("method", "nsga2")
        shared = {key: value for key, value in settings.items() if key not in fields}
        made = [_stage(entry, shared)[0] for entry in (methods if isinstance(methods, list) else [methods])]
        settings = {**{key: settings[key] for key in fields if key in settings}, "method": made}
    if issubclass(kind, Memetic) and isinstance(settings.get("local_search"), str | dict):
        settings = {**settings, "local_search": _stage(settings["local_search"])[0]}
    checks.keywords(f"The method {name}", settings, fields)
    for key, field in fields.items():
        if field.default is inspect.Parameter.empty and key not in settings:
            option = f"--{key}" if key in ("cells", "depth") else f"--set {key}=VALUE"
            raise InputError(
                f"The method {name} needs its setting {key!r}; give it, for instance with {option}."
            )
    return make(**settings)


def split_name(text: str) -> tuple[str, list[str]]:
    """A method's name, which may be `file.py:Name`, and the words that follow it with colons."""
    file, found, rest = text.partition(".py:")
    name, *words = (rest if found else text).split(":")
    return (f"{file}{found}{name}" if found else name), words


def _fields(kind: type) -> Mapping[str, inspect.Parameter]:
    parameters = list(inspect.signature(kind.__init__).parameters.values())[1:]  # type: ignore[misc]
    return {p.name: p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}


def _find(name: Any) -> tuple[Any, Any]:
    """A method's class, and what makes it from settings."""
    if isinstance(name, str) and (".py:" in name or name.endswith(".py")):
        kind = load_method(name)
        return kind, kind
    name = checks.spelt_loosely("The method", name, METHODS | _PRESETS)
    return _PRESETS.get(name) or (METHODS[name], METHODS[name])


def _stage(entry: Any, shared: Mapping[str, Any] | None = None) -> tuple[Method, int | None]:
    settings = {**(shared or {}), **checks.as_table(entry)}
    name = settings.pop("name", None)
    evaluations = settings.pop("evaluations", None)
    return make_method(name, settings), evaluations


def _shared_chain(words: list[str], settings: Mapping[str, Any]) -> Chain:
    """Each word is `name` or `name:evaluations`, and each setting goes to the stages that have it."""
    stages = []
    known: dict[str, Any] = {}
    for name, rest in map(split_name, words):
        count = ":".join(rest)
        fields = _fields(_find(name)[0])
        known |= fields
        own = {key: value for key, value in settings.items() if key in fields}
        stages.append(
            {"name": name, "evaluations": int(count) if count.isdecimal() else count or None, **own}
        )
    checks.keywords("This chain", settings, known)
    return Chain(*map(_stage, stages))

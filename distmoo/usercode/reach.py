"""What a user's function reads besides its argument: its module's constants, its closure, its own attributes."""

import dis
import functools
import os
import random
import site
import sys
import sysconfig
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_MOST_NAMES = 5000
_MOST_ITEMS = 100  # of a container that is searched for functions and objects
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
# Where each keeps the function that it wraps.
_WRAPPERS: dict[type, str] = {
    property: "fget",
    staticmethod: "__func__",
    classmethod: "__func__",
    functools.cached_property: "func",
    type(functools.cache(len)): "__wrapped__",
    np.vectorize: "pyfunc",
}


@functools.cache
def is_own(file: str) -> bool:
    """Whether this is a Python file of the user's, and no installed one."""
    return (
        file.endswith(".py")
        and not os.path.realpath(file).startswith(_installed())
        and "site-packages" not in file
    )


@functools.cache
def _installed() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def generators(function: Any) -> dict[str, Any]:
    """The random generators that the function reaches, by name."""
    return {name: value for name, value in reached(function).items() if isinstance(value, _GENERATORS)}


def reseed(generator: Any) -> None:
    """From the system's entropy, in place."""
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = type(generator.bit_generator)().state
    else:
        generator.seed()


def reached(function: Any, own_name: str = "objective") -> dict[str, Any]:
    """The function, and all that it reads directly or through its helpers, by name."""
    found = {own_name: function}
    waiting = [own_name]
    seen = {id(function)}
    while waiting and len(found) < _MOST_NAMES:
        owner = waiting.pop(0)
        try:
            reads = list(_reads(owner, found[owner]))
        except Exception:  # a proxy may raise anything when it is looked at
            continue
        for name, value in reads:
            name = f"{owner}.{name}" if name in found and found[name] is not value else name
            found[name] = value
            if id(value) not in seen:
                seen.add(id(value))
                waiting.append(name)
    return found


def _reads(name: str, thing: Any) -> Iterator[tuple[str, Any]]:
    thing = uncompiled(thing)
    if isinstance(thing, FunctionType):
        yield from _read_by(thing)
        yield from ((f"{name}.{key}", value) for key, value in vars(thing).items())
    elif isinstance(thing, MethodType):
        yield from ((f"{name}()", thing.__func__), ("self", thing.__self__))
    elif isinstance(thing, functools.partial):
        yield from ((f"{name}()", thing.func), *thing.keywords.items())
        yield from ((f"argument {i + 1}", value) for i, value in enumerate(thing.args))
    elif wrapped := [attribute for kind, attribute in _WRAPPERS.items() if isinstance(thing, kind)]:
        yield f"{name}()", getattr(thing, wrapped[0])
    elif isinstance(thing, dict) and len(thing) < _MOST_ITEMS:  # each by itself, since one may be a counter
        yield from ((f"{name}[{key!r}]", value) for key, value in thing.items() if is_plain(key))
    elif isinstance(thing, list | tuple) and len(thing) < _MOST_ITEMS:
        yield from ((f"{name}[{i}]", item) for i, item in enumerate(thing) if not is_plain(item))
    elif isinstance(thing, type):
        if is_of_user(thing):
            for key, value in vars(thing).items():
                if isinstance(value, FunctionType) or not key.startswith("__"):
                    yield f"{thing.__name__}.{key}", value
            yield from ((base.__name__, base) for base in thing.__bases__)
    elif is_of_user(type(thing)) or type(thing).__name__ in ("SimpleNamespace", "Namespace"):
        yield type(thing).__name__, type(thing)
        yield from ((f"{name}.{key}", value) for key, value in attributes_of(thing).items())


def uncompiled(thing: Any) -> Any:
    return getattr(thing, "py_func", None) if type(thing).__module__.startswith("numba.") else thing


def attributes_of(thing: Any) -> dict[str, Any]:
    slots = (slot for kind in type(thing).__mro__ for slot in vars(kind).get("__slots__", ()))
    return getattr(thing, "__dict__", {}) | {
        slot: getattr(thing, slot, None) for slot in slots if not slot.startswith("__")
    }


def _read_by(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """What it assigns to is its state, and no constant."""
    code = function.__code__
    names = [instruction for part in nested(code) for instruction in dis.get_instructions(part)]
    assigned = {each.argval for each in names if each.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            if name not in assigned or isinstance(cell.cell_contents, _GENERATORS):
                yield name, cell.cell_contents
        except ValueError:  # not yet filled
            continue
    if not is_of_user(function):  # a library's wrapper, of which only the closure can be the user's
        return
    yield from zip(
        code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1], strict=False
    )
    yield from (function.__kwdefaults__ or {}).items()
    attributes = [each.argval for each in names if each.opname in ("LOAD_ATTR", "LOAD_METHOD")]
    for name in dict.fromkeys(each.argval for each in names if each.opname == "LOAD_GLOBAL"):
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType):
            if is_own(str(vars(value).get("__file__"))) and not value.__name__.startswith("distmoo"):
                yield from ((f"{name}.{key}", vars(value)[key]) for key in attributes if key in vars(value))
        elif name in function.__globals__ and (name not in assigned or isinstance(value, _GENERATORS)):
            yield name, value


def nested(code: CodeType) -> list[CodeType]:
    return [
        code,
        *(part for inner in code.co_consts if isinstance(inner, CodeType) for part in nested(inner)),
    ]


def is_of_user(thing: Any) -> bool:
    """A notebook's code has no file, and a module that was sent to a worker is not loaded there."""
    name = str(getattr(thing, "__module__", ""))
    if name.partition(".")[0] == "distmoo":
        return False
    return (
        name == "__main__"
        or name not in sys.modules
        or is_own(str(getattr(sys.modules[name], "__file__", "")))
    )


def is_plain(value: Any) -> bool:
    return value is None or isinstance(value, int | float | complex | str | bytes | np.generic | Enum)

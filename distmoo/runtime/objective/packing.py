"""Sending a problem to another process, with the surroundings that its code expects."""

import contextlib
import importlib
import io
import os
import pickle
import random
import socket
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from multiprocessing.reduction import ForkingPickler
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from distmoo.model.errors import InputError, describe
from distmoo.model.problem import Problem
from distmoo.runtime.objective.user_files import UserFiles, moved
from distmoo.usercode.reach import generators, is_of_user, is_own, reseed

_ADVICE = (
    "Build that object on each worker instead: create it on first use inside the objective, for instance "
    "in a functools.cached_property of a callable class, and not before the run."
)
_GLOBAL_DRAWS: dict[str, Any] = {"numpy": np.random.random, "random": random.random}


@dataclass(frozen=True)
class PackedProblem:
    """A pickled problem. It travels between processes of one run, and is never stored."""

    payload: bytes
    path: list[str]
    directory: str
    user_files: UserFiles

    @classmethod
    def pack(cls, problem: Problem, far: bool = False) -> "PackedProblem":
        """To go `far`, it also takes the user's files along."""
        try:
            payload = pickled_with_code(problem)
        except Exception as error:
            raise InputError(
                f"The objective cannot be sent to a worker ({describe(error)}). {_ADVICE}"
            ) from None
        files = [str(getattr(module, "__file__", "")) for module in (*own_modules(), sys.modules["__main__"])]
        files = [*filter(is_own, files)]
        if problem.external:
            files = [*problem.external.paths.values(), *(files if problem.external.hooks else ())]
        return cls(
            payload,
            [os.path.abspath(entry) for entry in sys.path],
            os.getcwd(),
            UserFiles(files if far else []),
        )

    def unpack(self) -> Problem:
        for module in own_modules():  # an earlier run's, which may since have been edited
            del sys.modules[module.__name__]
        root = self.user_files.unpack()
        copies = (
            [str(moved(root, entry)) for entry in self.path if moved(root, entry).is_dir()] if root else []
        )
        # Another machine's installed packages are its own.
        mine = [entry for entry in self.path if is_own(os.path.join(entry, "module.py"))]
        sys.path[:] = dict.fromkeys(copies + mine + sys.path + self.path)
        importlib.invalidate_caches()
        with contextlib.suppress(OSError):
            os.chdir(self.directory)
        try:
            problem = pickle.loads(self.payload)
        except Exception as error:
            advice = "Install that module there." if isinstance(error, ImportError) else _ADVICE
            raise InputError(
                f"The worker on {socket.gethostname()} cannot load the objective ({describe(error)}). {advice}"
            ) from None
        _let_pools_send_code()
        code = problem.external.hooks if problem.external else problem.objective
        for generator in (*generators(code).values(), *map(_global_generator, _GLOBAL_DRAWS)):
            reseed(generator)  # or else every worker would draw the same numbers
        if root and problem.external:
            paths = problem.external.paths
            paths |= {
                word: str(moved(root, path)) for word, path in paths.items() if moved(root, path).exists()
            }
        return problem


def _let_pools_send_code() -> None:
    """Functions and classes that came by value have no module here, in which `multiprocessing` would look for them."""

    def reduced(_: object, thing: object) -> Any:
        if isinstance(thing, FunctionType | type) and is_of_user(thing):
            return pickle.loads, (cloudpickle.dumps(thing),)
        return NotImplemented

    ForkingPickler.reducer_override = reduced  # type: ignore[method-assign]


def pickled_with_code(thing: object) -> bytes:
    """The user's own modules go by value, as they are now; if they cannot, then by name."""
    try:
        with _by_value(own_modules()):
            return _pickled(thing)
    except Exception:
        return _pickled(thing)


def _pickled(thing: object) -> bytes:
    _Pickler(file := io.BytesIO()).dump(thing)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    """Sends a global generator by name. `from random import gauss` or a scipy distribution would take a copy."""

    def reducer_override(self, thing: object) -> Any:
        for library, draw in _GLOBAL_DRAWS.items():
            if thing is draw.__self__:
                return _global_generator, (library,)
        return super().reducer_override(thing)


def _global_generator(library: str) -> Any:
    return _GLOBAL_DRAWS[library].__self__


def own_modules() -> list[ModuleType]:
    """The loaded modules that are the user's own files, not installed ones."""
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and name == module.__name__
        and name.partition(".")[0] not in ("distmoo", "__main__", "__mp_main__")
        and is_own(str(module.__dict__.get("__file__")))
    ]


@contextlib.contextmanager
def _by_value(modules: list[ModuleType]) -> Iterator[None]:
    added = [
        module for module in modules if module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    ]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)

"""Sending a problem to another process, with the surroundings that its code expects."""

import contextlib
import functools
import importlib
import os
import pickle
import site
import socket
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType

import cloudpickle

from distmoo.model.command import Command
from distmoo.model.errors import InputError, describe
from distmoo.model.problem import Problem
from distmoo.runtime.objective.user_files import UserFiles, moved

_ADVICE = (
    "Build that object on each worker instead: create it on first use inside the objective, for instance "
    "in a functools.cached_property of a callable class, and not before the run."
)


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
        files = (
            [*problem.objective.program.paths.values()]
            if isinstance(problem.objective, Command)
            else [*filter(_is_own, files)]
        )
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
        mine = [entry for entry in self.path if _is_own(os.path.join(entry, "module.py"))]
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
        if root and isinstance(problem.objective, Command):
            paths = problem.objective.program.paths
            paths |= {
                word: str(moved(root, path)) for word, path in paths.items() if moved(root, path).exists()
            }
        return problem


def pickled_with_code(thing: object) -> bytes:
    """The user's own modules go by value, as they are now; if they cannot, then by name."""
    try:
        with _by_value(own_modules()):
            return cloudpickle.dumps(thing)
    except Exception:
        return cloudpickle.dumps(thing)


def own_modules() -> list[ModuleType]:
    """The loaded modules that are the user's own files, not installed ones."""
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and name == module.__name__
        and name.partition(".")[0] not in ("distmoo", "__main__", "__mp_main__")
        and _is_own(str(module.__dict__.get("__file__")))
    ]


@functools.cache
def _is_own(file: str) -> bool:
    return (
        file.endswith(".py")
        and not os.path.realpath(file).startswith(_installed())
        and "site-packages" not in file
    )


@functools.cache
def _installed() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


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

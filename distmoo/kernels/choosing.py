"""Whether a kernel runs as Python or compiled.

Compiling takes seconds, and a small job is done sooner without it. So a kernel that is not in the cache runs as
Python until that has cost as much as compiling would, counting earlier runs and the call at hand.
"""

import functools
import inspect
import time
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numba.extending import is_jitted

from distmoo.kernels.cache import attach_cache
from distmoo.model.importing import uninterrupted

# Rough seconds. Both sides scale with the machine, and an error only moves the moment of compiling.
_PYTHON_STEP = 1e-6
_STARTING_TO_COMPILE = 1.0  # numba loads most of itself only then
_COMPILING_A_FUNCTION = 0.25
_COMPILING_A_BYTE = 3e-4  # of bytecode


class Kernel:
    """A function, and numba's form of it."""

    always_compile: ClassVar[bool] = False
    on_compiling: ClassVar[list[Callable[[], object]]] = []  # each is called before such a pause

    def __init__(self, function: Any, compiled: Any, steps: Callable[..., float] | None) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.compiled = compiled
        self._steps = steps or _entries
        self._cache = attach_cache(compiled)
        self._uses_compiled = False
        self._spent = 0.0  # seconds as Python, in this process

    def __call__(self, *arguments: Any) -> Any:
        if not self._uses_compiled:
            if not is_jitted(self.compiled) or not (self._is_cached or self._repays_compiling(arguments)):
                return self.interpret(*arguments)
            self._change_to_compiled()
        return self.compiled(*arguments)

    def interpret(self, *arguments: Any) -> Any:
        """Run as Python, but like compiled code: no arithmetic raises or warns, and Ctrl-C leaves nothing half done."""
        began = time.thread_time()
        with uninterrupted(), np.errstate(all="ignore"):
            result = self.function(*(np.float64(each) if type(each) is float else each for each in arguments))
        self._spent += time.thread_time() - began
        if self._cache:
            self._cache.tally.raise_own_to(self._spent)
        return result.item() if isinstance(result, np.generic) else result

    @functools.cached_property
    def _is_cached(self) -> bool:
        return self._cache is not None and self._cache.has_entries(self.compiled)

    @functools.cached_property
    def _compiling_time(self) -> float:
        sizes = [len(each.__code__.co_code) for each in _with_helpers(self.function)]
        return _STARTING_TO_COMPILE + _COMPILING_A_FUNCTION * len(sizes) + _COMPILING_A_BYTE * sum(sizes)

    def _repays_compiling(self, arguments: tuple[Any, ...]) -> bool:
        earlier = self._cache.tally.earlier if self._cache else 0.0
        ahead = _PYTHON_STEP * self._steps(*arguments)
        return self.always_compile or earlier + self._spent + ahead > self._compiling_time

    def _change_to_compiled(self) -> None:
        self._uses_compiled = True
        if self._cache:
            self._cache.tally.clear()
        # Another process may have compiled it meanwhile.
        if not (self._cache and self._cache.has_entries(self.compiled)):
            for tell in list(self.on_compiling):
                tell()


def _entries(*arguments: Any) -> int:
    return sum(each.size for each in arguments if isinstance(each, np.ndarray))


def _with_helpers(function: Any) -> set[Any]:
    """The function, and those that it calls, however indirectly."""
    found = [function]
    for caller in found:
        named = map(caller.__globals__.get, caller.__code__.co_names)
        found += [each for each in named if inspect.isfunction(each) and each not in found]
    return set(found)

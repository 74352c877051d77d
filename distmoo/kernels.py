"""How this package's own functions are compiled.

A kernel and its helpers are plain Python, with numpy's arithmetic in 64 bits. They keep to this much of it:

- Arguments are numbers, arrays, and named tuples of those. Results are numbers, as the annotation says.
- They make no arrays: the caller gives room for results and for scratch.
- An index is a whole number from 0, and never counts from the end. A slice has no step, and cuts the first axis.
- A variable keeps the type of its first value.
- They call helpers, `len`, `range`, named tuples, and the functions that `compiler/scalars.py` lists.

Anything else is an error at the first call. Indices are not checked, unless a kernel is compiled with
NUMBA_BOUNDSCHECK=1: then a wrong one ends the process.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

from distmoo.model.importing import uninterrupted

with uninterrupted():
    import numba

    from distmoo.compiler.cache import KernelCache
    from distmoo.compiler.hosting import hosted
    from distmoo.compiler.scalars import trailing_zeros
    from distmoo.compiler.source import Source

__all__ = ["helper", "inner", "jitted", "kernel", "scalar_kernel", "trailing_zeros"]

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F, vectorise: bool = True) -> _F:
    """Compile on first use, to run without the GIL. Arguments are given by position."""
    source = Source(function)
    compiled = _cached(hosted(source, vectorise), function)
    compiled.kernel_source = source
    return compiled


def scalar_kernel(function: _F) -> _F:
    """A `kernel` whose loops are too short for vector instructions. It compiles a third sooner without them."""
    return kernel(function, vectorise=False)


def helper(function: _F) -> _F:
    """A function that kernels call."""
    function.kernel_source = Source(function)  # type: ignore[attr-defined]
    return function


def inner(function: _F) -> _F:
    """A `helper` of an innermost loop, which is merged into its caller."""
    function.kernel_source = Source(function, inline=True)  # type: ignore[attr-defined]
    return function


def jitted(function: _F) -> _F:
    """An ordinary numba function, as a user would write an objective, with all of numba's language."""
    return _cached(numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True), function)


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    """On disk, where there is a writable place."""
    with contextlib.suppress(RuntimeError):  # a read-only install and home
        compiled._cache = KernelCache(function)  # noqa: SLF001 (numba has no public way)
    return compiled

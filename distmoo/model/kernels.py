"""How this package's own functions are compiled."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

from distmoo.model.importing import uninterrupted

with uninterrupted():
    import numba

    from distmoo.model.kernel_cache import KernelCache

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compile on first use, without the GIL, and cache on disk where there is a writable place."""
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    with contextlib.suppress(RuntimeError):  # a read-only install and home
        compiled._cache = KernelCache(function)  # noqa: SLF001 (numba has no public way)
    return compiled


def helper(function: _F, inline: bool = False) -> _F:
    """Compile a function that only kernels call. It cannot allocate, and so counts no references."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": inline}
    return numba.njit(function, error_model="numpy", _nrt=False, **options)


def inner(function: _F) -> _F:
    """A `helper` of an innermost loop, which is merged into its caller."""
    return helper(function, inline=True)

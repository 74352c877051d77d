"""How this package's own functions are compiled."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

from distmoo.model.importing import uninterrupted

with uninterrupted():
    import numba

    from distmoo.model.kernel_cache import KernelCache
    from distmoo.model.pipeline import HelperCompiler, KernelCompiler

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F, allocates: bool = True) -> _F:
    """Compile on first use, without the GIL, and cache on disk where there is a writable place."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
    compiled = numba.njit(function, pipeline_class=KernelCompiler, **options)
    with contextlib.suppress(RuntimeError):  # a read-only install and home
        compiled._cache = KernelCache(function)  # noqa: SLF001 (numba has no public way)
    return compiled


def in_place(function: _F) -> _F:
    """A `kernel` that only writes to arrays that it is given. It counts no references, and compiles sooner."""
    return kernel(function, allocates=False)


def helper(function: _F, inline: bool = False, allocates: bool = False) -> _F:
    """Compile a function that only kernels call. It cannot allocate, and so counts no references."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": inline}
    compiled = numba.njit(
        function, error_model="numpy", _nrt=allocates, pipeline_class=HelperCompiler, **options
    )
    # Otherwise it is compiled again for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    return compiled


def allocating(function: _F) -> _F:
    """A `helper` that makes arrays."""
    return helper(function, allocates=True)


def inner(function: _F) -> _F:
    """A `helper` of an innermost loop, which is merged into its caller."""
    return helper(function, inline=True)

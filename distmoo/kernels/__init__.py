"""The decorators for this package's numerical loops, which numba compiles.

A kernel runs as Python until compiling it pays, and must give the same bytes either way. So it and its helpers
keep to these rules:

- Write `x * x` or `squared(x)`: Python's `x ** 2` may round otherwise. So may numpy's `log` and `exp`; use `math`'s.
- Take `int` of a narrow integer before adding to it. numba widens it, and numpy does not.
- Take `int` of a truth value before adding it to another, or subtracting.
- Give no NaN to `int`, and nothing to `math` that it refuses.
- A division by zero needs a number from an array or an argument on one side, or Python raises an error.
- Keep to 64-bit floats, and sum in loops: `sum` and `@` add in different orders.

Compiled code checks no index, unless NUMBA_BOUNDSCHECK=1. With NUMBA_DISABLE_JIT=1 everything stays Python.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from distmoo.model.importing import uninterrupted

with uninterrupted():
    import numba
    from numba.extending import register_jitable

    from distmoo.kernels.cache import attach_cache
    from distmoo.kernels.choosing import Kernel
    from distmoo.kernels.intrinsics import borrowed, trailing_zeros

__all__ = [
    "Kernel",
    "borrowed",
    "helper",
    "inner",
    "jitted",
    "kernel",
    "kernel_of",
    "squared",
    "trailing_zeros",
]

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}  # a division by zero raises nothing


def kernel(function: _F) -> _F:
    """A function that Python calls, with arguments by position. Its work grows as its arrays do."""
    return kernel_of(None)(function)


def kernel_of(steps: Callable[..., Any] | None) -> Callable[[_F], _F]:
    """A `kernel` with more work than that. From its arguments, `steps` guesses the turns of its innermost loops."""

    def decorate(function: Any) -> Any:
        return Kernel(function, numba.njit(function, nogil=True, **_OPTIONS), steps)

    return decorate


def helper(function: _F) -> _F:
    """A function that kernels call. For Python it stays as it is."""
    return register_jitable(**_OPTIONS)(function)


def inner(function: _F) -> _F:
    """A `helper` of an innermost loop, which is merged into its caller."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def jitted(function: _F) -> _F:
    """An ordinary numba function, as a user would write an objective. It is always compiled."""
    compiled = numba.njit(function, nogil=True, **_OPTIONS)
    attach_cache(compiled)
    return compiled


@inner
def squared(x: float) -> float:
    return x * x

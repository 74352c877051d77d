"""Keeping our own small linear algebra on one thread."""

import functools
from contextlib import AbstractContextManager
from typing import Any


def one_blas_thread() -> AbstractContextManager[Any]:
    """On small matrices, BLAS's threads only wait for each other, and on a busy machine they wait long."""
    return _libraries().limit(limits=1, user_api="blas")


@functools.cache
def _libraries() -> Any:
    """Looking for them takes milliseconds. scipy has a BLAS of its own, which must be loaded by then."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()

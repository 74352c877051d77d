"""Importing large libraries, which an interruption would leave half loaded for the rest of the process."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C waits until the end. If numba's import is broken off all the same, the next one begins anew."""
    is_main = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGINT) if is_main else None
    received: list[int] = []
    if callable(handler):
        signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    except KeyboardInterrupt:
        for name in [
            name for name in sys.modules if name.startswith("numba.") and "numba" not in sys.modules
        ]:
            del sys.modules[name]
        raise
    finally:
        if callable(handler):
            signal.signal(signal.SIGINT, handler)
            if received:
                handler(signal.SIGINT, None)

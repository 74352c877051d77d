"""Long calls into compiled code, which would keep Python from seeing Ctrl-C until they end."""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from distmoo.model.errors import RunError

_T = TypeVar("_T")
_MANY_ROWS = 5000  # below these, work that grows with their square takes a second at most
_CALL = "import pickle, sys; work = pickle.load(sys.stdin.buffer); pickle.dump(work(), sys.stdout.buffer)"


def in_thread_if_large(rows: int, work: Callable[..., _T], *args: Any) -> _T:
    """Ctrl-C ends the wait. The work must change nothing, since it is then left to run out by itself."""
    if rows < _MANY_ROWS:
        return work(*args)
    future: Future[_T] = Future()

    def settle() -> None:
        try:
            future.set_result(work(*args))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=settle, daemon=True, name="distmoo-measuring").start()
    return future.result()


def in_process(work: Callable[[], _T]) -> _T:
    """For work that may take hours: Ctrl-C ends the work itself."""
    done = subprocess.run([sys.executable, "-P", "-c", _CALL], input=pickle.dumps(work), capture_output=True)
    if done.returncode:
        raise RunError(
            f"The computation has ended with status {done.returncode}. {done.stderr[-300:].decode()}".strip()
        )
    return pickle.loads(done.stdout)

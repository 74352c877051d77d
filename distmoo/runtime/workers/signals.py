"""Ctrl-C and SIGTERM: they end a run between its records, and never in the middle of one."""

import signal
import threading
from collections.abc import Callable
from typing import Any

from distmoo.model.outcome import Status, Stop


class Signals:
    """While entered, notes a signal for `check` to act on. A second Ctrl-C does not wait."""

    def __init__(self) -> None:
        self.received: signal.Signals | None = None
        self._before: dict[signal.Signals, Any] = {}
        self._open = False

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._before[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _note(self, number: int, _: object) -> None:
        insistent = self.received == number == signal.SIGINT
        self.received = signal.Signals(number)
        if self._open or insistent:
            self._open = False
            self.check()

    def check(self) -> None:
        if self.received:
            raise interruption(self.received.name)

    def interruptibly(self, work: Callable[..., Any], *args: Any) -> Any:
        """Do work that a signal may break off anywhere."""
        try:
            self._open = True
            self.check()
            return work(*args)
        finally:
            self._open = False

    def pass_on(self) -> None:
        """Once the run is stored, let SIGTERM do what it would have done. Ctrl-C only ends the run."""
        if self.received == signal.SIGTERM:
            handler = self._before[signal.SIGTERM]
            if not callable(handler):
                raise SystemExit(128 + signal.SIGTERM)
            handler(signal.SIGTERM, None)


def interruption(cause: str) -> Stop:
    return Stop(Status.INTERRUPTED, f"Stopped by {cause}. With a run directory, the same command resumes.")

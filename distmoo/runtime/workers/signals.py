"""Ctrl-C, SIGTERM and SIGHUP: they end a run between its records, and never in the middle of one."""

import os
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
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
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
        """Once the run is stored, let the signal do what it would have done. Ctrl-C only ends the run."""
        if self.received and self.received != signal.SIGINT:
            handler = self._before[self.received]
            if not callable(handler):
                raise SystemExit(128 + self.received)
            handler(self.received, None)


class _Forks(threading.local):
    """An objective's pool ends its processes by SIGTERM, so they must inherit no handler of ours or Ray's."""

    in_ray_worker = False

    def __init__(self) -> None:
        self._mask: set[int | signal.Signals] = set()

    def block(self) -> None:
        """The signal may come before the child has reset its handler, and would be lost."""
        self._mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])

    def unblock(self) -> None:
        signal.pthread_sigmask(signal.SIG_SETMASK, self._mask)

    def reset(self) -> None:
        for number, usual in ((signal.SIGINT, signal.default_int_handler), (signal.SIGTERM, signal.SIG_DFL)):
            if _Forks.in_ray_worker or _is_noted(number):
                signal.signal(number, usual)
        if _is_noted(signal.SIGHUP):
            signal.signal(signal.SIGHUP, signal.SIG_DFL)
        self.unblock()


def _is_noted(number: signal.Signals) -> bool:
    return isinstance(getattr(signal.getsignal(number), "__self__", None), Signals)


_forks = _Forks()
os.register_at_fork(before=_forks.block, after_in_parent=_forks.unblock, after_in_child=_forks.reset)


def keep_rays_handlers_from_children() -> None:
    _Forks.in_ray_worker = True


def interruption(cause: str) -> Stop:
    return Stop(Status.INTERRUPTED, f"Stopped by {cause}. With a run directory, the same command resumes.")

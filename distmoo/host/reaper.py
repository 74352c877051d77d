"""Ending process trees: on demand, and through a watchman when their owner is killed outright.

A child gets its own process group, and a mark in its environment by which descendants that leave the
group are still found. The watchman waits for the owner's end of a pipe to close, and ends what is left.
"""

import contextlib
import itertools
import os
import secrets
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from typing import IO, Any

import psutil

_MARK = "DISTMOO_CHILD"
_SEARCHES = 10  # at most, for processes that multiply or are just starting a program
_PAUSE = 0.005  # seconds between them
_owner = secrets.token_hex(8)
_numbers = itertools.count()
_lock = threading.Lock()
_watchman: IO[bytes] | None = None
_sessions: set[int] = set()  # of the children that are running


def _become_an_owner() -> None:
    """After a fork. With its parent's marks, it would end the programs of its parent and its siblings."""
    global _owner, _lock, _watchman
    if _watchman:
        _watchman.close()
    _owner, _lock, _watchman = secrets.token_hex(8), threading.Lock(), None


os.register_at_fork(after_in_child=_become_an_owner)


class Child:
    """A process whose whole tree ends with it, or with us."""

    def __init__(self, words: list[str], env: dict[str, str], **options: Any) -> None:
        self._mark = f"{_owner}.{next(_numbers)}."
        _tell("")
        self._older = psutil.pids()
        marks = f"{os.environ.get(_MARK, '')} {self._mark}"  # an objective may itself use distmoo
        self.process = subprocess.Popen(
            words,
            env={**os.environ, **env, _MARK: marks},
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            **options,
        )
        _tell(f"+{self.process.pid}\n")
        _sessions.add(self.process.pid)

    def end(self) -> None:
        self.end_group()
        self.end_strays()

    def end_group(self) -> None:
        """If the process has ended by itself, this spares the descendants that have left its group."""
        _sessions.discard(self.process.pid)
        if self.process.poll() is None:
            _signal_group(self.process.pid, signal.SIGSTOP)  # or it would work on during the search
            self.end_strays()
        _signal_group(self.process.pid, signal.SIGKILL)
        self.process.wait()
        _tell(f"-{self.process.pid}\n")

    def end_strays(self) -> None:
        _end_marked(self._mark, self._older)


def how_it_ended(code: int) -> str:
    return f"exit code {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"


def _tell(line: str) -> None:
    global _watchman
    with _lock:
        if _watchman is None:
            words = [sys.executable, "-P", __file__, _owner]
            quiet = subprocess.DEVNULL
            starter = subprocess.Popen(
                words,
                stdin=subprocess.PIPE,
                stdout=quiet,
                stderr=quiet,
                bufsize=0,
                start_new_session=True,
                cwd="/",
            )
            starter.wait()
            _watchman = starter.stdin
        with contextlib.suppress(BrokenPipeError):
            _watchman.write(line.encode())  # type: ignore[union-attr]


def _signal_group(group: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


def _end_marked(mark: str, older: Iterable[int] = ()) -> None:
    """Reading an environment is slow, so `older` processes and those of other children are passed over."""
    seen = set(older)
    for _ in range(_SEARCHES):
        is_done = True
        for pid in set(psutil.pids()) - seen:
            seen.add(pid)
            with contextlib.suppress(psutil.Error, OSError):
                if (session := os.getsid(pid)) in _sessions or not session:  # the kernel's threads have none
                    continue
                process = psutil.Process(pid)
                environment = process.environ()
                if mark in environment.get(_MARK, ""):
                    is_done = False
                    for member in [process, *process.children(recursive=True)]:
                        with contextlib.suppress(psutil.Error):
                            member.kill()
                elif not environment and process.status() != psutil.STATUS_ZOMBIE:  # as in the midst of exec
                    is_done = False
                    seen.remove(pid)
        if is_done:
            return
        time.sleep(_PAUSE)


def _watch(owner: str) -> None:
    for ignored in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ignored, signal.SIG_IGN)
    if os.fork():  # leave the owner's tree, which Ray ends together with the owner
        os._exit(0)
    groups: set[int] = set()
    for line in sys.stdin:
        (groups.add if line[0] == "+" else groups.discard)(int(line[1:]))
    _end_marked(f"{owner}.")
    for group in groups:
        _signal_group(group, signal.SIGKILL)


if __name__ == "__main__":
    _watch(sys.argv[1])

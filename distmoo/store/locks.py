"""Keeping a second run out of a directory."""

import contextlib
import errno
import fcntl
import json
import os
import socket
import threading
import time
from pathlib import Path

import psutil

from distmoo.model.errors import RunError
from distmoo.store.files import check_in_place

_LOCK = ".lock"
_OWNER = ".owner"
_BEAT = 5.0  # seconds between an owner's signs of life
_SILENCE = 90.0  # after which one on another machine counts as dead


class Lock:
    """The system's own lock, which ends with the process. Without such locks, a file names the owner."""

    def __init__(self, folder: Path) -> None:
        self._file = os.open(folder / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        self._owner = folder / _OWNER
        self._released: threading.Event | None = None

    def take(self) -> bool:
        for _ in range(20):  # a reader holds the lock for an instant, to see whether the run is live
            taken = _flock(self._file, fcntl.LOCK_EX)
            if taken is None:
                return self._claim()
            if taken:
                return not _is_owned(self._owner)  # by a machine that mounts the folder without locks
            time.sleep(0.02)
        return False

    def check(self) -> None:
        """Raise if the folder that was locked no longer has its name."""
        check_in_place(self._file, self._owner.with_name(_LOCK))

    def release(self) -> None:
        if self._released:
            self._released.set()
            with contextlib.suppress(OSError, RunError):
                self.check()
                self._owner.unlink()
        os.close(self._file)

    def _claim(self) -> bool:
        with contextlib.suppress(FileNotFoundError):
            seen = self._owner.stat()
            if not _is_owned(self._owner) and self._owner.stat().st_mtime_ns == seen.st_mtime_ns:
                self._owner.unlink()
        try:
            with self._owner.open("x") as file:
                json.dump([socket.gethostname(), os.getpid(), psutil.Process().create_time()], file)
        except FileExistsError:
            return False
        self._released = threading.Event()
        threading.Thread(target=self._show_life, args=(self._released,), daemon=True).start()
        return True

    def _show_life(self, released: threading.Event) -> None:
        while not released.wait(_BEAT):
            with contextlib.suppress(OSError, RunError):
                self.check()
                os.utime(self._owner)


def is_live(folder: Path) -> bool:
    with contextlib.suppress(OSError), (folder / _LOCK).open("rb") as file:
        if _flock(file.fileno(), fcntl.LOCK_SH) is False:
            return True
    return _is_owned(folder / _OWNER)


def _flock(file: int, kind: int) -> bool | None:
    """None on a file system without locks."""
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True


def _is_owned(owner: Path) -> bool:
    try:
        with contextlib.suppress(ValueError):  # it is being written
            host, pid, born = json.loads(owner.read_bytes())
            if host == socket.gethostname():
                process = psutil.Process(pid)
                return abs(process.create_time() - born) < 2 and process.status() != psutil.STATUS_ZOMBIE
        return time.time() - owner.stat().st_mtime < _SILENCE
    except (OSError, psutil.NoSuchProcess):
        return False

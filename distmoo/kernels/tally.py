"""How long a kernel has run as Python in all processes, so that many small runs come to compile it too."""

import contextlib
import functools
from pathlib import Path

_TICK = 0.02  # seconds


class Tally:
    """A file with a byte for each tick, to which processes can append without a lock. Losing it does no harm."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._own_ticks = 0

    @functools.cached_property
    def earlier(self) -> float:
        """The seconds that it held at the first look."""
        try:
            return _TICK * self._path.stat().st_size
        except OSError:
            return 0.0

    def raise_own_to(self, seconds: float) -> None:
        """Note this process's total."""
        if (ticks := int(seconds / _TICK) - self._own_ticks) > 0:
            self._own_ticks += ticks
            with contextlib.suppress(OSError), self._path.open("ab") as file:
                file.write(b"." * ticks)

    def clear(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()

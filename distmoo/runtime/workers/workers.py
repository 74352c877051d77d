"""A run's workers, and what the coordinator attends to while they work."""

import time
from collections.abc import Callable
from typing import Any

from distmoo.runtime.workers.deadline import Deadline
from distmoo.runtime.workers.placement import Placement
from distmoo.runtime.workers.pool import Pool
from distmoo.runtime.workers.progress import Progress, open_progress
from distmoo.runtime.workers.signals import Signals


class Workload:
    """The share of the workers' time that calls have taken, from the first call's start to the last one's end."""

    def __init__(self) -> None:
        self._worked = self._offered = 0.0  # seconds
        self._since: float | None = None
        self._workers = self._most = 1

    def offer(self, workers: int) -> None:
        """So many are there from now on."""
        now = time.monotonic()
        self._offered += self._workers * (now - (self._since or now))
        self._since, self._workers = now, workers
        self._most = max(self._most, workers)

    def add(self, seconds: float) -> None:
        if self._since is not None:
            self.offer(self._workers)
            self._worked += seconds

    def figures(self) -> dict[str, Any]:
        """For `Details`; nothing with one worker."""
        if self._most == 1 or self._offered == 0:
            return {}
        return {"workers": self._most, "busy": min(self._worked / self._offered, 1.0)}


class Workers:
    """`watch` shows the run to the user's callback, and may end it."""

    def __init__(
        self,
        placement: Placement,
        shows_progress: bool | None,
        signals: Signals,
        deadline: Deadline,
        watch: Callable[[], None],
    ) -> None:
        self.deadline = deadline
        self.watch = watch
        self.workload = Workload()
        self._placement = placement
        self._signals = signals
        self.check_signals = signals.check
        self._pool: Pool | None = None
        self._shows_progress = shows_progress
        self._progress: Progress | None = None

    @property
    def progress(self) -> Progress:
        if self._progress is None:
            self._progress = open_progress(self._shows_progress)
        return self._progress

    @property
    def pool(self) -> Pool:
        """Started on first use, since ask and tell need none."""
        if self._pool is None:
            self._pool = self._placement.start(self._signals)
        return self._pool

    @property
    def count(self) -> int:
        """Those that are there, or that were asked for and may still be starting."""
        return max(len(self.pool), self._placement.workers or 0)

    @property
    def have_run_side_by_side(self) -> bool:
        """Whether several workers have made calls, and all of those have ended."""
        pool = self._pool
        return pool is not None and self.deadline.has_progressed and 1 < len(pool) == len(pool.idle())

    def is_signalled(self) -> bool:
        """If so, the next `tick` ends the run."""
        return self._signals.received is not None

    def tick(self) -> None:
        """Called often, between pieces of work."""
        self._signals.check()
        self.progress.show()
        self.watch()

    def close(self) -> None:
        """They start anew if they are used again."""
        parts = self._progress, self._pool
        self._progress = self._pool = None
        for part in parts:
            if part is not None:
                part.close()

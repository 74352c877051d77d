"""A run's workers, and what the coordinator attends to while they work."""

from collections.abc import Callable

from distmoo.runtime.workers.deadline import Deadline
from distmoo.runtime.workers.placement import Placement
from distmoo.runtime.workers.pool import Pool
from distmoo.runtime.workers.progress import Progress
from distmoo.runtime.workers.signals import Signals


class Workers:
    """`watch` shows the run to the user's callback, and may end it."""

    def __init__(
        self,
        placement: Placement,
        progress: Progress,
        signals: Signals,
        deadline: Deadline,
        watch: Callable[[], None],
    ) -> None:
        self.deadline = deadline
        self.watch = watch
        self._placement = placement
        self._signals = signals
        self._pool: Pool | None = None
        self.progress = progress

    @property
    def pool(self) -> Pool:
        """Started on first use, since ask and tell need none."""
        if self._pool is None:
            self._pool = self._placement.start(self._signals)
        return self._pool

    def tick(self) -> None:
        """Called often, between pieces of work."""
        self._signals.check()
        self.progress.show()
        self.watch()

    def close(self) -> None:
        self.progress.close()
        if self._pool is not None:
            self._pool.close()

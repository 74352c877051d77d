"""A run's time limit. No work begins after it, and work under way finishes."""

import time

from distmoo.model.outcome import Status, Stop


class Deadline:
    def __init__(self, seconds: float | None) -> None:
        self.seconds = seconds
        self._began = time.monotonic()
        self.has_progressed = False  # a start does some work even if replaying or compiling took all its time

    @property
    def has_passed(self) -> bool:
        return (
            self.seconds is not None
            and self.has_progressed
            and time.monotonic() - self._began >= self.seconds
        )

    def refusal(self) -> Stop | None:
        return self.spent() if self.has_passed else None

    def spent(self) -> Stop:
        return Stop(
            Status.TIME_SPENT,
            f"The time limit of {self.seconds:,g} s is spent. With a run directory, the same command resumes.",
        )

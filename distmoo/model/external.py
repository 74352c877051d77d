"""An objective that runs as a program, as a problem and the runtime know it. `Command` is one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

from distmoo.model.arrays import Floats
from distmoo.model.spec import Spec


class External(ABC):
    """Each call is a child process: it costs much, takes one point, can be stopped, and leaves the GIL free."""

    failed_at: float | None  # a value of this size or more means a failure
    hooks: dict[str, Callable[..., Any]]  # the user's Python functions that a call runs, by name
    paths: dict[str, str]  # where the user's files are; a worker with copies of them points these there

    @abstractmethod
    def check(self, spec: Spec) -> None:
        """Raise `InputError` unless it takes these variables and gives these values."""

    @abstractmethod
    def check_installed(self) -> None:
        """Raise `InputError` unless this machine can run it."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """What must stay the same for a run to resume."""

    @abstractmethod
    def sources(self) -> dict[str, str | bytes | Path]:
        """All but the hooks that its values may depend on, by name: a setting, a file's content, or a file."""

    @abstractmethod
    def caller(
        self, problem: Any, run_dir: Path | None, halt: Floats, env: dict[str, str]
    ) -> Callable[[Floats], Any]:
        """The function from a batch of this `Problem`'s points to the runtime's `Answers`."""

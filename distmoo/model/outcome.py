"""What a run leaves behind, as plain data."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from distmoo.model.arrays import Table
from distmoo.model.spec import Spec
from distmoo.model.version import __version__


class Status(StrEnum):
    """Why a run stopped."""

    FINISHED = "finished"
    BUDGET_SPENT = "budget_spent"
    EXHAUSTED = "exhausted"
    INTERRUPTED = "interrupted"
    EMPTY = "empty"
    DOUBTFUL = "doubtful"
    OUT_OF_MEMORY = "out_of_memory"
    INFEASIBLE = "infeasible"
    FAILED = "failed"
    NO_WORKERS = "no_workers"
    RUNNING = "running"


class Stop(BaseException):
    """Ends a run early, with the result so far. No handler of an objective's errors may catch it."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


@dataclass
class Outcome:
    """A run's question (`spec`, `setup`), how it ended, and its tables."""

    spec: Spec
    setup: dict[str, Any]
    status: Status = Status.RUNNING
    message: str = "The run has not ended."
    n_evaluations: int = 0
    n_failed: int = 0
    n_repeated: int = 0
    seconds: float = 0.0
    version: str = __version__
    details: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)

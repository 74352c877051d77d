"""What a run leaves behind, as plain data."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from distmoo.model.arrays import Table
from distmoo.model.spec import Spec
from distmoo.model.tables import Tables
from distmoo.model.version import __version__


class Status(StrEnum):
    """Why a run stopped."""

    FINISHED = "finished"
    BUDGET_SPENT = "budget_spent"
    EXHAUSTED = "exhausted"
    INTERRUPTED = "interrupted"
    TIME_SPENT = "time_spent"
    STOPPED = "stopped"
    OUTAGE = "outage"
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
        self.status = status
        self.message = message


class Coverage(NamedTuple):
    """How well scattered starts have searched the box."""

    starts: int
    unseen: float  # the estimated share of the box whose family is not in the result


@dataclass(frozen=True)
class Setup:
    """What was asked. A run resumes only under the same."""

    problem: str | None  # the name of a built-in one
    command: dict[str, Any] | None
    noisy: bool
    method: dict[str, Any]  # its name and settings, as given
    seed: int
    archive: dict[str, Any] | None
    epsilon: list[float | str] | None  # a text is a share, such as "5%"
    initial: str | None  # a digest of the points
    replicates: int = 1


@dataclass
class Details:
    """What else the run must remember, to resume and to be read."""

    method: dict[str, Any]  # with all that was left open filled in
    revision: int
    optimises: bool
    first_budget: int | None
    initial_boxes: bool
    fingerprint: dict[str, dict[str, str]] | None = None  # see `usercode.fingerprint`
    samples: list[tuple[list[float], list[float]]] | None = None  # those of `Tally`, in search coordinates
    epsilon: list[float] | None = None  # what that of `Setup` has come to, in the objectives' units
    disturbed: bool = False  # its calls disturbed each other, so its values are not to be trusted
    note: str | None = None  # what the rechecks have shown, or that there were none
    initial: dict[str, int] | None = None  # counts of the initial points, by what became of them
    title: str | None = None
    initial_note: str | None = None  # why their values were not used
    grid: list[int] | None = None  # these three are those of `Findings`
    base: list[int] | None = None
    winding: int | None = None
    starts: int | None = None  # these two are those of `Coverage`
    unseen: float | None = None
    late_calls: int | None = None  # these two are those of `LateGain`
    late_gain: float | None = None
    workers: int | None = None  # these two are those of the latest start, if it had several
    busy: float | None = None  # the share of their time
    # While it is under way: the "time" of this start, the "evaluations" before it, its "budget" and "time_limit".
    start: dict[str, Any] | None = None
    complete: bool = False  # a larger budget would change nothing


@dataclass
class Outcome:
    """A run's question (`spec`, `setup`), how it ended, and its tables. All is in the user's units."""

    spec: Spec
    setup: Setup
    details: Details
    status: Status = Status.RUNNING
    message: str = "The run has not ended."
    n_evaluations: int = 0
    n_failed: int = 0
    n_repeated: int = 0
    seconds: float = 0.0
    version: str = __version__
    tables: Tables[Table] = field(default_factory=Tables)
    read_initial: Callable[[], Table] | None = None  # gives the initial points that came with their values

    @property
    def epsilon(self) -> list[Any] | None:
        """As it was used, or else as it was asked for."""
        return self.details.epsilon or self.setup.epsilon

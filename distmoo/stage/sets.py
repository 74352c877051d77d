"""What a set method asks of the runtime: to map steps over units of work or over shards."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

from distmoo.model.arrays import Arrays, Floats, Table
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search
from distmoo.model.spec import Spec
from distmoo.pareto.best import BestPoints
from distmoo.stage.context import Stage

_T = TypeVar("_T")


class Evaluate(Protocol):
    """All that a method's step knows of the objective."""

    problem: Problem
    spec: Spec
    batch: int  # a good number of points to ask for at once

    def __call__(self, X: Floats) -> Points:
        """Evaluate points that may enter the result."""

    def probe(self, X: Floats) -> Points:
        """Evaluate points that enter no set, such as those of finite differences."""

    def jacobians(self, points: Points) -> Floats:
        """The problem's own Jacobians."""

    def hessians(self, points: Points) -> Floats:
        """The problem's own second derivatives."""


class Unit(NamedTuple):
    """`step(evaluate, *args)` works on `size` points, and asks for the values of at most `most_calls`."""

    args: tuple[Any, ...]
    size: int
    most_calls: int


class Evaluated:
    """What a shard's `evaluate` returned. Once that is in the journal, each use may read it from there."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        self._read: Callable[[str], Floats] | None = None

    def __getitem__(self, name: str) -> Floats:
        return self._read(name) if self._read else self.arrays[name]

    def leave_on_disk(self, read: Callable[[str], Floats]) -> None:
        self._read = read
        self.arrays = {}

    @property
    def is_on_disk(self) -> bool:
        return self._read is not None


class Sending(NamedTuple):
    """What a step returns if it has messages for other shards. Those do not pass through the coordinator."""

    result: Any
    messages: dict[int, Any]  # by the number of the shard that gets each


class Shard(Protocol):
    """All of a shard's evaluations happen in `evaluate`; its later steps are pure, and the last frees its arrays."""

    def __len__(self) -> int:
        """The number of its points."""

    def evaluate(self, evaluate: Evaluate) -> Arrays: ...

    def adopt(self, evaluated: Evaluated) -> Any:
        """Take over what `evaluate` returned, now or before a resume, and report to the coordinator."""


class Shards(Protocol):
    """Shards that stay on their workers from step to step, and are rebuilt when a worker dies."""

    def __len__(self) -> int: ...

    def evaluate(self, label: str) -> Iterator[Any]:
        """Evaluate every shard, and yield what its `adopt` reports."""

    def each(
        self,
        step: Callable[..., Any],
        args: Callable[[int], tuple[Any, ...]],
        label: str = "",
        common: tuple[Any, ...] = (),
        receives: bool = False,
    ) -> Iterator[Any]:
        """Yield `step(shard, *args(i), *common)` for every shard i, in order. `common` is sent only once.

        If the step `receives`, a list of the shard's messages from the step before comes ahead of `args`.
        """

    def tabulate(
        self,
        names: Sequence[str],
        send: Callable[..., Sending],
        args: Callable[[int], tuple[Any, ...]],
        rows: Callable[..., Sequence[Table]],
        together: int,
    ) -> list[Table]:
        """The tables of these names. After `send(shard, *args(i))`, `rows(shard, messages)` gives its rows of each.

        Messages stay within each `together` consecutive shards, so that few need exist at a time.
        """


@dataclass(frozen=True)
class SetStage(Stage, ABC):
    """The stage of a set method. Any step that evaluates may end the run, by raising `Stop`."""

    best_points: BestPoints  # of all that the run has evaluated

    @property
    @abstractmethod
    def calls(self) -> int:
        """Of the objective, so far."""

    @property
    @abstractmethod
    def failures(self) -> int:
        """The calls so far that have failed."""

    @property
    @abstractmethod
    def fails_often(self) -> bool:
        """Whether so many calls have failed that a search without any values should end."""

    @abstractmethod
    def announce(self, label: str = "Evaluating") -> None:
        """Name the work that follows in the progress bar."""

    @abstractmethod
    def stream(self) -> list[int]:
        """The key of the next step's random streams; each unit adds its own number."""

    @abstractmethod
    def map(
        self, step: Callable[..., Arrays], units: Sequence[Unit], cheap: bool = False
    ) -> Iterator[Arrays]:
        """Yield each unit's result in order. `cheap` keeps even a small step on the workers."""

    @abstractmethod
    def hold(
        self, size: int, calls: int, cut: Callable[[int], int], make: Callable[[int], Sequence[Shard]]
    ) -> Shards:
        """Shards of `size` points in all, unless the budget lacks `calls`.

        `cut` gives their number from the number of workers, and `make` about that many shards.
        """

    @abstractmethod
    def add_best(self, points: Points) -> None:
        """Take in the best points of a shard."""

    @abstractmethod
    def follow(self, search: Search[_T], probe: bool = False) -> _T:
        """Answer a search as a point method's is. With `probe`, its points enter no set."""

    @abstractmethod
    def runs_apart(self, calls: int) -> bool:
        """Whether searches that ask for this many points should run as units on workers, rather than by `follow`."""

    @abstractmethod
    def affordable(self, name: str, most: int, calls_each: int) -> int:
        """How many steps the budget covers, up to `most`. A resumed run gets the same answer under this name."""

"""A run under way, as a method sees it."""

import contextlib
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from distmoo.model.arrays import Floats, Table
from distmoo.model.problem import Problem
from distmoo.pareto.harvest import Harvest
from distmoo.runtime.placement import Placement
from distmoo.runtime.pool import Pool
from distmoo.runtime.progress import Progress
from distmoo.runtime.tally import Tally
from distmoo.store.directory import RunDirectory
from distmoo.store.pieces import Pieces, Sink


class Session:
    """Holds the workers and gathers what is found. A method adds its own `tables` and `details`."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        epsilon: Floats | None,
        placement: Placement,
        directory: RunDirectory | None,
        progress: Progress,
    ) -> None:
        self.problem, self.spec, self.seed, self.progress = problem, problem._spec, seed, progress
        self._placement, self._directory = placement, directory
        self.harvest, self.tally = Harvest(self.spec, epsilon), Tally()
        self.tables: dict[str, Table] = {}
        self.details: dict[str, Any] = {}

    @cached_property
    def pool(self) -> Pool:
        return self._placement.start()

    def layout(self, size: int, choose: Callable[[int], int]) -> int:
        """The number of shards for `size` points, which `choose` picks from the number of workers."""
        return choose(len(self.pool))

    @contextlib.contextmanager
    def table(self, name: str) -> Iterator[Sink]:
        """A table to append rows to. With a run directory they go straight to disk."""
        with (
            self._directory.stream(name, self.spec)
            if self._directory
            else contextlib.nullcontext(Pieces()) as sink
        ):
            yield sink
        self.tables[name] = sink.table()

    def tick(self) -> None:
        """Called often, between pieces of work."""
        self.progress.show()

    def close(self) -> None:
        self.progress.close()
        if "pool" in self.__dict__:
            self.pool.close()

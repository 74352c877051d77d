"""A run under way, as a method sees it."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from distmoo.families.tables import RunFamilies
from distmoo.model.arrays import Floats, Mask
from distmoo.model.command import Command
from distmoo.model.points import Points
from distmoo.model.problem import Problem, is_compiled
from distmoo.pareto.harvest import Harvest
from distmoo.runtime.cache import Cache
from distmoo.runtime.callers import Callers
from distmoo.runtime.central import CentralEvaluate
from distmoo.runtime.evaluator import Evaluator
from distmoo.runtime.ledger import Ledger
from distmoo.runtime.objective import Assignment, Objective
from distmoo.runtime.placement import Placement
from distmoo.runtime.pool import Pool
from distmoo.runtime.progress import Progress
from distmoo.runtime.signals import Signals
from distmoo.runtime.tally import Tally
from distmoo.space.covering import Covering, covering_of
from distmoo.store.directory import RunDirectory
from distmoo.store.pieces import Pieces, Sink

_CACHED = 2**17  # points of a function; a simulator's are all kept
_FEW = 50_000  # points of a step, up to which Python code is taken to be dear


class Session:
    """Holds the workers and gathers what is found. A method adds its own `tables` and `details`."""

    def __init__(
        self,
        problem: Problem,
        budget: int | None,
        seed: int,
        epsilon: Floats | None,
        placement: Placement,
        directory: RunDirectory | None,
        progress: Progress,
        signals: Signals,
    ) -> None:
        self.problem, self.spec, self.seed, self.progress = problem, problem._spec, seed, progress
        self._placement, self._directory, self._signals = placement, directory, signals
        self.journal = directory.journal if directory else None
        self.harvest, self.tally = Harvest(self.spec, epsilon), Tally()
        self.tables: dict[str, Any] = {}  # a table, or a function that makes it when the run ends
        self.details: dict[str, Any] = {}
        self.families = RunFamilies()
        self.starts = Points.empty(self.spec)  # the points that the method is given to begin with
        self._compiled = is_compiled(problem.objective) and not problem.timeout
        self.ledger = Ledger(self.spec, budget, self.tally, self.journal, listed=not self._compiled)
        self.evaluator = Evaluator(Objective(problem, Assignment()), self.ledger, self.harvest)
        self._known: list[Points] = []
        self.given: Covering | None = None  # the boxes that it is given
        self._steps = self._stage = 0

    @cached_property
    def pool(self) -> Pool:
        return self._placement.start(self._signals)

    @cached_property
    def callers(self) -> Callers:
        return Callers(self.evaluator, self.pool, self.progress, self.tick)

    def random(self, *unit: int) -> np.random.Generator:
        """A stream keyed by the seed and a unit of work, never by a worker."""
        return np.random.default_rng([self.seed, self._stage, *unit])

    def stream(self) -> list[int]:
        """The key of the next sharded step's random streams; each unit adds its own number."""
        return [self.seed, self._stage, self._steps + 1]

    def next_stage(self, with_boxes: bool) -> None:
        """Hand what has been found to the next method of a chain."""
        self._stage += 1
        self.starts = self.harvest.kept()
        self.given = covering_of(self.spec, self.tables, self.describe()) if with_boxes else None
        self._known = [*self._known, self.starts]

    def describe(self) -> dict[str, Any]:
        """The details that belong to the tables as they are now."""
        boxes = self.tables.get("boxes")
        return self.details | ({"base": boxes.base} if isinstance(boxes, Covering) else {})

    def require(self, calls: int) -> None:
        """Stop unless the budget has room for a step that is worth nothing in part."""
        if calls > self.ledger.left:
            raise self.ledger.spent()

    def use_cache(self, wanted: bool | None) -> None:
        """None leaves it to the problem: looking up costs more than a compiled call, if points rarely recur."""
        if wanted is None:
            wanted = not self._compiled or self.spec.size < math.inf
        if not wanted or self.problem.noisy:
            self.evaluator.cache = None
        elif self.evaluator.cache is None:
            self.evaluator.cache = Cache(math.inf if isinstance(self.problem.objective, Command) else _CACHED)
            for points in self._known:
                self.evaluator.cache.store(points, pinned=True)

    def take_known(self, points: Points, chosen: Mask = True) -> None:
        """Take in points that have been paid for, and start from those `chosen`. Call this before `use_cache`."""
        self._known.append(points)
        self.harvest.add(points)
        self.evaluator.succeeded |= bool(points.valid.any())
        self.starts = Points.join([self.starts, points[points.valid & chosen]])

    def begin_counting(self, stage: str = "Evaluating") -> None:
        limit = self.ledger.limit
        self.progress.begin(stage, 0 if limit == math.inf else int(limit), self.tally.calls)

    def central(self, size: int) -> CentralEvaluate | None:
        """The evaluator for a step of `size` points, unless its workers had better evaluate by themselves.

        They do so where calls are too many and too cheap to be journalled one by one.
        """
        problem = self.problem
        exact = isinstance(problem.objective, Command) or (problem.retries and self.ledger.limit < math.inf)
        return (
            CentralEvaluate(self.evaluator, self.callers)
            if exact or (size <= _FEW and not self._compiled)
            else None
        )

    def next_step(self) -> int:
        """Numbers the sharded steps of a run, which the journal knows them by."""
        self._steps += 1
        return self._steps

    def layout(self, size: int, choose: Callable[[int], int]) -> int:
        """The number of shards for `size` points, which `choose` picks from the workers of the first start."""
        if self.central(size):
            return 1
        return self.decided(f"shards {self._steps}", choose(len(self.pool)))

    def decided(self, name: str, value: int) -> int:
        """A choice that depends on the workers or the budget, which a replay must make as before."""
        return self.journal.settled(f"{self._stage} {name}", value) if self.journal else value

    def found(self, points: Points) -> None:
        """Take in the best points of a shard. The journal has them too, for whoever watches the run."""
        self.harvest.add(points)
        if self.journal and len(points):
            self.journal.write_found(points)

    @contextlib.contextmanager
    def table(self, name: str, in_parts: bool = False) -> Iterator[Sink]:
        """A table to append rows to. With a run directory they go straight to disk."""
        with (
            self._directory.stream(name, self.spec, in_parts)
            if self._directory
            else contextlib.nullcontext(Pieces()) as sink
        ):
            yield sink
        self.tables[name] = sink.table()

    def tick(self) -> None:
        """Called often, between pieces of work."""
        self._signals.check()
        self.progress.show()

    def close(self) -> None:
        self.progress.close()
        if "pool" in self.__dict__:
            self.pool.close()

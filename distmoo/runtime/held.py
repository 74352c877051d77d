"""Shards that stay on their workers from step to step, and are rebuilt when a worker dies."""

import copy
import math
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from distmoo.model.arrays import Arrays
from distmoo.model.errors import RunError
from distmoo.runtime.dispatch import dispatch
from distmoo.runtime.evaluate import Evaluate, LocalEvaluate
from distmoo.runtime.pool import Done, Worker
from distmoo.runtime.session import Session
from distmoo.runtime.tally import Tally

_WORTH_SENDING = 3e-7  # seconds for each point


class Shard(Protocol):
    """All of a shard's evaluations happen in `evaluate`; its later steps are pure, and the last frees its arrays."""

    def __len__(self) -> int:
        """The number of its points."""

    def evaluate(self, evaluate: Evaluate) -> Arrays: ...

    def adopt(self, arrays: Arrays) -> Any:
        """Take over what `evaluate` returned, now or in an earlier life, and report to the coordinator."""


class _Report(NamedTuple):
    result: Any
    tally: Tally | None = None  # of evaluations made in this job
    arrays: Arrays | None = None
    checksum: int = 0


class Held:
    """The coordinator's handle on shards. It remembers their steps, so that any worker can redo one."""

    def __init__(self, session: Session, shards: Sequence[Shard]) -> None:
        self._session, self._pool, self._shards, self._key = (
            session,
            session.pool,
            shards,
            session.next_step(),
        )
        self._journal = session.journal
        self._homes: list[int | None] = [None] * len(shards)
        self._steps: list[tuple[Callable[..., Any], Callable[[int], tuple[Any, ...]], Any]] = []
        self._checksums: dict[int, int] = {}
        self._copies: dict[int, Arrays] = {}  # of values that are dear or noisy, and so must not be redone
        self._tallies: dict[int, Tally] = {}
        self._stage = ""

    def evaluate(self, stage: str) -> Iterator[Any]:
        """Evaluate every shard that the journal does not have, and yield what `adopt` reports."""
        size = sum(map(len, self._shards))
        if evaluate := self._session.central(size):
            self._session.progress.begin(stage, size)
            self._copies, stage = {i: shard.evaluate(evaluate) for i, shard in enumerate(self._shards)}, ""
        try:
            yield from self._dispatch(stage, None)
        finally:
            for unit in sorted(self._tallies):
                self._session.tally.merge(self._tallies[unit])

    def each(
        self,
        step: Callable[..., Any],
        args: Callable[[int], tuple[Any, ...]],
        stage: str = "",
        common: tuple[Any, ...] = (),
    ) -> Iterator[Any]:
        """Yield `step(shard, *args(i), *common)` for every shard i, in order. `common` is sent only once."""
        name = (self._key, "common", len(self._steps)) if common else None
        if name:
            self._pool.share(name, common)
        self._steps.append((step, args, name))
        return self._dispatch(stage, 4 * len(self._pool))

    def _dispatch(self, stage: str, ahead: int | None) -> Iterator[Any]:
        self._stage = stage
        if stage:
            self._session.progress.begin(stage, sum(map(len, self._shards)))
        return dispatch(self._pool, self, self._session.tick, ahead)

    def __len__(self) -> int:
        return len(self._shards)

    def home(self, unit: int) -> int | None:
        return None if self._pool.shares_memory else self._homes[unit]

    def job(self, unit: int, worker: int) -> tuple[Any, ...]:
        key, home = (self._key, unit), self._homes[unit]
        if home is not None and (home == worker or self._pool.shares_memory):
            step, args, common = self._steps[-1]
            return _advance, key, step, args(unit), common
        arrays, remote = self._copies.get(unit), not self._pool.shares_memory
        if self._journal and (stored := self._journal.read_unit(key)):
            arrays, self._tallies[unit] = stored[0], Tally(**stored[1])
        # Far away, values that took less time to compute than to send are not worth a place in the journal.
        send_back = (
            0.0
            if self._session.problem.noisy and remote
            else _WORTH_SENDING * remote
            if self._journal
            else math.inf
        )
        history = [(step, args(unit), common) for step, args, common in self._steps]
        return _build, key, self._shards[unit], arrays, history, send_back, remote

    def receive(self, done: Done) -> Any:
        unit, report = done.ticket, done.value
        if done.lost:
            if (
                unit not in self._tallies and unit not in self._copies
            ):  # how far its evaluations had come is not known
                self._session.tally.repeated += len(self._shards[unit])
            return None
        if report.tally and self._tallies.setdefault(unit, report.tally) is not report.tally:
            self._session.tally.repeated += report.tally.calls
        if report.tally and self._checksums.setdefault(unit, report.checksum) != report.checksum:
            raise RunError(
                "A worker was lost, and the objective gave other values when its points were evaluated "
                "again. State the problem with noisy=True, so that the coordinator keeps a copy."
            )
        if report.arrays is not None and self._journal:
            self._journal.write_unit((self._key, unit), report.arrays, vars(report.tally))
        elif report.arrays is not None:
            self._copies[unit] = report.arrays
        self._homes[unit] = done.worker
        if self._stage:
            self._session.progress.advance(len(self._shards[unit]))
        return report.result


def _build(
    worker: Worker,
    key: Any,
    blank: Shard,
    arrays: Arrays | None,
    history: list[Any],
    send_back: float,
    check: bool,
) -> _Report:
    shard = worker.held[key] = copy.copy(blank)
    report = _Report(None)
    if arrays is None:
        evaluate = LocalEvaluate(worker.objective)
        began, arrays = time.perf_counter(), shard.evaluate(evaluate)
        dear = time.perf_counter() - began >= send_back * len(shard)
        checksum = sum(zlib.crc32(array.data) for array in arrays.values() if array.size) if check else 0
        report = _Report(None, evaluate.tally, arrays if dear else None, checksum)
    result = shard.adopt(arrays)
    for step in history:
        result = _advance(worker, key, *step).result
    return report._replace(result=result)


def _advance(
    worker: Worker, key: Any, step: Callable[..., Any], args: tuple[Any, ...], common: Any
) -> _Report:
    return _Report(step(worker.held[key], *args, *worker.held.get(common, ())))

"""Shards that stay on their workers from step to step, and are rebuilt when a worker dies."""

import contextlib
import copy
import math
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from distmoo.model.arrays import Arrays, Table
from distmoo.model.errors import RunError
from distmoo.model.outcome import Stop
from distmoo.runtime.evaluation.local import LocalEvaluate
from distmoo.runtime.evaluation.tally import Tally
from distmoo.runtime.sharding.steps import Steps
from distmoo.runtime.workers.dispatch import dispatch
from distmoo.runtime.workers.pool import Done, Worker
from distmoo.stage.sets import Shard
from distmoo.store.pieces import Pieces, Sink

_WORTH_SENDING = 3e-7  # seconds for each point
_IN_ONE_FILE = 2**24  # rows


class _Report(NamedTuple):
    result: Any
    tally: Tally | None = None  # of evaluations made in this job
    arrays: Arrays | None = None
    checksum: int = 0


class ResidentShards:
    """The runtime's `Shards`. It remembers their steps, so that any worker can redo one."""

    def __init__(self, steps: Steps, shards: Sequence[Shard], central: bool) -> None:
        self._steps = steps
        self._shards = shards
        self._central = central
        self._pool = steps.workers.pool
        self._progress = steps.workers.progress
        self._journal = steps.journal
        self._key = steps.next_number()
        self._size = sum(map(len, shards))
        self._homes: list[int | None] = [None] * len(shards)
        self._history: list[tuple[Callable[..., Any], Callable[[int], tuple[Any, ...]], Any]] = []
        self._checksums: dict[int, int] = {}
        self._copies: dict[
            int, Arrays
        ] = {}  # of values that are expensive or noisy, and so must not be redone
        self._tallies: dict[int, Tally] = {}
        self._label = ""

    def evaluate(self, label: str) -> Iterator[Any]:
        """A shard that the journal has is not evaluated again."""
        if self._central:
            self._progress.begin(label, self._size)
            self._copies = {i: shard.evaluate(self._steps.central) for i, shard in enumerate(self._shards)}
        try:
            yield from self._dispatch("" if self._central else label, None)
        finally:
            for unit in sorted(self._tallies):
                self._steps.ledger.tally.merge(self._tallies[unit])

    def each(
        self,
        step: Callable[..., Any],
        args: Callable[[int], tuple[Any, ...]],
        label: str = "",
        common: tuple[Any, ...] = (),
    ) -> Iterator[Any]:
        name = (self._key, "common", len(self._history)) if common else None
        if name:
            self._pool.share(name, common)
        self._history.append((step, args, name))
        return self._dispatch(label, 4 * len(self._pool))

    def tabulate(
        self,
        names: Sequence[str],
        step: Callable[..., Sequence[Table]],
        args: Callable[[int], tuple[Any, ...]],
    ) -> list[Table]:
        """With a run directory the rows go straight to disk. Far workers write their own parts of a large table."""
        directory = self._steps.directory
        in_parts = not self._pool.shares_memory and self._size > _IN_ONE_FILE
        with contextlib.ExitStack() as stack:
            sinks: list[Sink] = [
                stack.enter_context(directory.stream(name, self._steps.evaluator.spec, in_parts))
                if directory
                else Pieces()
                for name in names
            ]
            writers = [sink.part_writer for sink in sinks]
            for parts in self.each(
                _tabulate, lambda i: (step, args(i), i, writers), f"Collecting {names[0]}"
            ):
                for sink, rows in zip(sinks, parts, strict=True):
                    sink.append(rows)
        return [sink.table() for sink in sinks]

    def _dispatch(self, label: str, ahead: int | None) -> Iterator[Any]:
        self._label = label
        if label:
            self._progress.begin(label, self._size)
        return dispatch(self._pool, self, self._steps.workers.tick, ahead, self._refusal)

    def _refusal(self, unit: int) -> Stop | None:
        """Only evaluations wait for the next start. A run that has made them all ends its work on them."""
        is_evaluated = (
            self._history
            or unit in self._copies
            or (self._journal and self._journal.has_unit((self._key, unit)))
        )
        return None if is_evaluated else self._steps.workers.deadline.refusal()

    def __len__(self) -> int:
        return len(self._shards)

    def home(self, unit: int) -> int | None:
        return None if self._pool.shares_memory else self._homes[unit]

    def job(self, unit: int, worker: int) -> tuple[Any, ...]:
        key = (self._key, unit)
        home = self._homes[unit]
        if home is not None and (home == worker or self._pool.shares_memory):
            step, args, common = self._history[-1]
            return _advance, key, step, args(unit), common
        arrays = self._copies.get(unit)
        remote = not self._pool.shares_memory
        if self._journal and (stored := self._journal.read_unit(key)):
            arrays = stored[0]
            self._tallies[unit] = Tally(**stored[1])
        history = [(step, args(unit), common) for step, args, common in self._history]
        return _build, key, self._shards[unit], arrays, history, self._worth_keeping(), remote

    def _worth_keeping(self) -> float:
        """The seconds for each point above which a shard's values are sent to the coordinator."""
        remote = not self._pool.shares_memory
        if remote and self._steps.evaluator.problem.noisy:
            return 0.0
        if self._journal:  # far away, values may take less time to compute than to send
            return _WORTH_SENDING if remote else 0.0
        return math.inf

    def receive(self, done: Done) -> Any:
        unit = done.ticket
        report = done.value
        if done.lost:
            # How far its evaluations had come is not known.
            if unit not in self._tallies and unit not in self._copies:
                self._steps.ledger.lost(len(self._shards[unit]))
            return None
        self._steps.workers.deadline.has_progressed |= bool(report.tally)
        if report.tally and self._tallies.setdefault(unit, report.tally) is not report.tally:
            self._steps.ledger.lost(report.tally.calls)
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
        if self._label:
            self._progress.advance(len(self._shards[unit]))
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
        began = time.perf_counter()
        arrays = shard.evaluate(evaluate)
        expensive = time.perf_counter() - began >= send_back * len(shard)
        checksum = sum(zlib.crc32(array.data) for array in arrays.values() if array.size) if check else 0
        report = _Report(None, evaluate.tally, arrays if expensive else None, checksum)
    result = shard.adopt(arrays)
    for step in history:
        result = _advance(worker, key, *step).result
    return report._replace(result=result)


def _advance(
    worker: Worker, key: Any, step: Callable[..., Any], args: tuple[Any, ...], common: Any
) -> _Report:
    return _Report(step(worker.held[key], *args, *worker.held.get(common, ())))


def _tabulate(
    shard: Shard,
    step: Callable[..., Sequence[Table]],
    args: tuple[Any, ...],
    number: int,
    writers: Sequence[Any],
) -> list[Any]:
    tables = zip(writers, step(shard, *args), strict=True)
    return [writer.deliver(number, rows) if writer else rows for writer, rows in tables]

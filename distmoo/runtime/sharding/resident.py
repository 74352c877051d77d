"""Shards that stay on their workers from step to step, and are rebuilt when a worker dies.

Messages between shards stay with the workers too, and the coordinator only passes on their handles. A message that is
lost with its worker is sent again, by rebuilding its sender up to that step.
"""

import contextlib
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from distmoo.model.arrays import Arrays, Table
from distmoo.model.errors import RunError
from distmoo.model.outcome import Stop
from distmoo.runtime.evaluation.tally import Tally
from distmoo.runtime.sharding.shard_jobs import Call, Report, Start, advance, deliver_rows
from distmoo.runtime.sharding.steps import Steps
from distmoo.runtime.workers.dispatch import count_loss, dispatch
from distmoo.runtime.workers.pool import Done
from distmoo.stage.sets import Sending, Shard
from distmoo.store.pieces import Pieces, Sink

_WORTH_SENDING = 3e-7  # seconds for each point
_IN_ONE_FILE = 2**24  # rows
_IN_ONE_TRIP = 2**19  # points, whose step takes some ten times as long as a trip to their worker


class _Step(NamedTuple):
    function: Callable[..., Any]
    args: Callable[[int], tuple[Any, ...]]
    common: Any = None
    receives: bool = False


@dataclass
class _Jobs:
    """Takes some shards up to a step, for `dispatch`."""

    owner: "ResidentShards"
    shards: Sequence[int]
    step: int

    def __len__(self) -> int:
        return len(self.shards)

    def home(self, unit: int) -> int | None:
        return self.owner.home(self.shards[unit])

    def job(self, unit: int, worker: int) -> tuple[Any, ...]:
        return self.owner.job(self.shards[unit], self.step, worker)

    def receive(self, done: Done) -> Any:
        return self.owner.receive(self.shards[done.ticket], self.step, done)


class ResidentShards:
    """The runtime's `Shards`. It remembers their steps, so that any worker can redo one. Step 0 is the evaluation."""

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
        self._last_step = [0] * len(shards)  # that each has done at its home
        self._history: list[_Step] = []
        # For each step that sends and each receiver, by sender: a handle, and the worker that published it.
        self._inboxes: defaultdict[tuple[int, int], dict[int, tuple[Any, int]]] = defaultdict(dict)
        self._checksums: dict[int, int] = {}
        # Copies of values that are expensive or noisy, which must not be redone.
        self._copies: dict[int, Arrays] = {}
        self._tallies: dict[int, Tally] = {}

    def __len__(self) -> int:
        return len(self._shards)

    def evaluate(self, label: str) -> Iterator[Any]:
        """A shard that the journal has is not evaluated again."""
        self._progress.begin(label, self._size)
        if self._central:
            self._copies = {i: shard.evaluate(self._steps.central) for i, shard in enumerate(self._shards)}
        try:
            yield from self._results(range(len(self)), 0, shows_progress=not self._central)
        finally:
            self._steps.ledger.tally.merge(Tally.joined(self._tallies.values()))

    def each(
        self,
        step: Callable[..., Any],
        args: Callable[[int], tuple[Any, ...]],
        label: str = "",
        common: tuple[Any, ...] = (),
        receives: bool = False,
    ) -> Iterator[Any]:
        name = (self._key, "common", len(self._history)) if common else None
        if name:
            self._pool.share(name, common)
        self._history.append(_Step(step, args, name, receives))
        if label:
            self._progress.begin(label, self._size)
        return self._results(range(len(self)), len(self._history), shows_progress=bool(label))

    def tabulate(
        self,
        names: Sequence[str],
        send: Callable[..., Sending],
        args: Callable[[int], tuple[Any, ...]],
        rows: Callable[..., Sequence[Table]],
        together: int,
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
            self._history += [
                _Step(send, args),
                _Step(deliver_rows, lambda i: (rows, i, writers), receives=True),
            ]
            sending = len(self._history) - 1
            self._progress.begin(f"Collecting {names[0]}", self._size)
            at_once = together * math.ceil(4 * len(self._pool) / together)
            for first in range(0, len(self), at_once):
                shards = range(first, min(first + at_once, len(self)))
                list(self._results(shards, sending))
                for parts in self._results(shards, sending + 1, shows_progress=True):
                    for sink, part in zip(sinks, parts, strict=True):
                        sink.append(part)
                for shard in shards:
                    self._inboxes.pop((sending, shard), None)
        self._inboxes.clear()
        return [sink.table() for sink in sinks]

    def _results(self, shards: Sequence[int], step: int, shows_progress: bool = False) -> Iterator[Any]:
        """Take these shards up to a step, and yield its results in their order."""
        results = {}
        wanted = 0
        losses: Counter[int] = Counter()
        waiting = shards
        while waiting:
            lacking = []
            senders = defaultdict(set)  # of lost messages, by step
            for shard, report in zip(waiting, self._dispatch(waiting, step), strict=True):
                for earlier, sender in report.lost:
                    senders[earlier].add(sender)
                if report.lost:
                    count_loss(losses, shard)
                    lacking.append(shard)
                    continue
                results[shard] = report.result
                self._progress.advance(len(self._shards[shard]) * shows_progress)
                while wanted < len(shards) and shards[wanted] in results:
                    yield results.pop(shards[wanted])
                    wanted += 1
            for earlier in sorted(senders):
                list(self._results(sorted(senders[earlier]), earlier))
            waiting = lacking

    def _dispatch(self, shards: Sequence[int], step: int) -> Iterator[Report]:
        ahead = 4 * len(self._pool) if step else None
        in_one_trip = max(_IN_ONE_TRIP * len(self) // self._size, 1) if step else 1
        jobs = _Jobs(self, shards, step)
        tick = self._steps.workers.tick
        return dispatch(self._pool, jobs, tick, ahead, lambda unit: self._refusal(shards[unit]), in_one_trip)

    def _unit(self, shard: int) -> tuple[int, int]:
        return self._key, shard

    def _refusal(self, shard: int) -> Stop | None:
        """Only evaluations wait for the next start. A run that has made them all ends its work on them."""
        is_stored = self._journal and self._journal.has_unit(self._unit(shard))
        return (
            None
            if self._history or shard in self._copies or is_stored
            else self._steps.workers.deadline.refusal()
        )

    def home(self, shard: int) -> int | None:
        return None if self._pool.shares_memory else self._homes[shard]

    def job(self, shard: int, step: int, worker: int) -> tuple[Any, ...]:
        home = self._homes[shard]
        is_here = home is not None and (home == worker or self._pool.shares_memory)
        goes_on = is_here and self._last_step[shard] < step
        first = self._last_step[shard] + 1 if goes_on else 1
        calls = [self._call(shard, number) for number in range(first, step + 1)]
        return advance, self._unit(shard), None if goes_on else self._start(shard), calls

    def _call(self, shard: int, number: int) -> Call:
        step = self._history[number - 1]
        inbox = None
        if step.receives:
            inbox = {
                sender: handle if self._pool.alive(worker) else None
                for sender, (handle, worker) in self._inboxes[number - 1, shard].items()
            }
        if self._pool.shares_memory:  # nothing is ever done twice
            self._inboxes.pop((number - 1, shard), None)
        return Call(number, step.function, step.args(shard), step.common, inbox)

    def _start(self, shard: int) -> Start:
        arrays = self._copies.get(shard)
        if self._journal and (stored := self._journal.read_unit(self._unit(shard))):
            arrays = stored[0]
            self._tallies[shard] = Tally(**stored[1])
        return Start(self._shards[shard], arrays, self._worth_keeping(), not self._pool.shares_memory)

    def _worth_keeping(self) -> float:
        """The seconds for each point above which a shard's values are sent to the coordinator."""
        remote = not self._pool.shares_memory
        if remote and self._steps.evaluator.problem.noisy:
            return 0.0
        if self._journal:  # far away, values may take less time to compute than to send
            return _WORTH_SENDING if remote else 0.0
        return math.inf

    def receive(self, shard: int, step: int, done: Done) -> Report | None:
        if done.lost:
            # How far its evaluations had come is not known.
            if shard not in self._tallies and shard not in self._copies:
                self._steps.ledger.lost(len(self._shards[shard]))
            return None
        report: Report = done.value
        if report.lost:
            return report
        if report.tally:
            self._count(shard, report.tally, report.checksum)
        if report.evaluated:
            self._keep(shard, report)
        for number, messages in report.sent.items():
            for receiver, handle in messages.items():
                self._inboxes[number, receiver][shard] = handle, done.worker
        self._homes[shard] = done.worker
        self._last_step[shard] = step
        return Report(report.result)

    def _count(self, shard: int, tally: Tally, checksum: int) -> None:
        self._steps.workers.deadline.has_progressed = True
        if self._tallies.setdefault(shard, tally) is not tally:
            self._steps.ledger.lost(tally.calls)
        if self._checksums.setdefault(shard, checksum) != checksum:
            raise RunError(
                "A worker was lost, and the objective gave other values when its points were evaluated "
                "again. State the problem with noisy=True, so that the coordinator keeps a copy."
            )

    def _keep(self, shard: int, report: Report) -> None:
        assert report.evaluated
        unit = self._unit(shard)
        if report.tally and self._journal:
            self._journal.write_unit(unit, report.evaluated.arrays, vars(report.tally))
        elif report.tally:
            self._copies[shard] = report.evaluated.arrays
        if self._journal and self._journal.has_unit(unit):
            report.evaluated.leave_on_disk(partial(self._journal.read_array, unit))

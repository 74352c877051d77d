"""A worker's side of resident shards: building one, and taking it through steps."""

import copy
import time
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from distmoo.model.arrays import Arrays, Table
from distmoo.runtime.evaluation.local import LocalEvaluate
from distmoo.runtime.evaluation.tally import Tally
from distmoo.runtime.workers.pool import Worker
from distmoo.stage.sets import Evaluated, Sending, Shard


class Start(NamedTuple):
    """Step 0, from which a shard is built."""

    blank: Shard
    arrays: Arrays | None  # None has it evaluated
    worth_keeping: float  # seconds for each point, from which the report has its values
    is_far: bool  # from the coordinator, so that it may be lost and evaluated again


class Call(NamedTuple):
    number: int
    step: Callable[..., Any]
    args: tuple[Any, ...]
    common: Any  # the key of further arguments, which the worker holds
    inbox: dict[int, Any] | None  # handles of messages, by their senders; None where one is known to be lost


@dataclass
class Report:
    result: Any = None  # of the last step
    sent: dict[int, dict[int, Any]] = field(default_factory=dict)  # handles, by step and by receiver
    tally: Tally | None = None  # of evaluations made in this job
    evaluated: Evaluated | None = None
    checksum: int = 0
    # Steps and senders of messages; then nothing was done.
    lost: set[tuple[int, int]] = field(default_factory=set)


def advance(worker: Worker, key: Any, start: Start | None, calls: list[Call]) -> Report:
    report = Report()
    inboxes = [_fetch(worker, call, report) for call in calls]
    if report.lost:
        return report
    if start:
        shard = worker.held[key] = copy.copy(start.blank)
        _note(worker, 0, shard.adopt(_evaluate(worker, shard, start, report)), report)
    for call, inbox in zip(calls, inboxes, strict=True):
        result = call.step(worker.held[key], *inbox, *call.args, *worker.held.get(call.common, ()))
        _note(worker, call.number, result, report)
    return report


def _fetch(worker: Worker, call: Call, report: Report) -> tuple[list[Any], ...]:
    """The argument that holds the call's messages, if it has one."""
    if call.inbox is None:
        return ()
    report.lost |= {(call.number - 1, sender) for sender, handle in call.inbox.items() if handle is None}
    messages = []
    for sender in sorted(call.inbox):
        if report.lost:  # it takes seconds to find that another is lost too
            break
        messages.append(worker.fetch(call.inbox[sender]))
        if messages[-1] is None:
            report.lost.add((call.number - 1, sender))
    return (messages,)


def _evaluate(worker: Worker, shard: Shard, start: Start, report: Report) -> Evaluated:
    if start.arrays is not None:
        evaluated = Evaluated(start.arrays)
        report.evaluated = None if start.is_far else evaluated
        return evaluated
    evaluate = LocalEvaluate(worker.objective)
    began = time.perf_counter()
    evaluated = Evaluated(shard.evaluate(evaluate))
    report.tally = evaluate.tally
    if time.perf_counter() - began >= start.worth_keeping * len(shard):
        report.evaluated = evaluated
    if start.is_far:
        report.checksum = sum(zlib.crc32(array.data) for array in evaluated.arrays.values() if array.size)
    return evaluated


def _note(worker: Worker, step: int, result: Any, report: Report) -> None:
    if isinstance(result, Sending):
        report.sent[step] = {
            receiver: worker.publish(message) for receiver, message in result.messages.items()
        }
        result = result.result
    report.result = result


def deliver_rows(
    shard: Shard,
    messages: list[Any],
    rows: Callable[..., Sequence[Table]],
    number: int,
    writers: Sequence[Any],
) -> list[Any]:
    """The shard's rows of each table, unless that has a writer for them."""
    tables = zip(writers, rows(shard, messages), strict=True)
    return [writer.deliver(number, table) if writer else table for writer, table in tables]

"""A stored run as it stands, whether it has ended, is under way, or was killed."""

import dataclasses
import logging
import time
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from distmoo.api.run.measured import Measured
from distmoo.model.arrays import Arrays, Table
from distmoo.model.coordinates import Coordinates
from distmoo.model.errors import DamageError
from distmoo.model.outcome import Outcome, Status
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.model.tables import Tables
from distmoo.pareto.best import BestPoints
from distmoo.pareto.epsilon import read_epsilon
from distmoo.pareto.ordering import distinct_order
from distmoo.runtime.evaluation.averages import Averages
from distmoo.runtime.evaluation.cache import are_among
from distmoo.runtime.evaluation.tally import Tally
from distmoo.runtime.objective.answers import Answers
from distmoo.runtime.objective.grading import failed_rows, grade, reason
from distmoo.store.directory import last_best_tables, load_outcome
from distmoo.store.journal import JOURNAL, UNITS, CallRecords, History, Journal
from distmoo.store.locks import is_live

_log = logging.getLogger("distmoo")
_BEST = ("front", "nearly_optimal", "least_violating")
# The table that is of no use without each of these.
_DEPENDENT = {"families": "family_points", "family_points": "families", "groups": "cells"}


def stored_outcome(folder: Path, live: bool | None = None) -> Outcome:
    """A damaged table is rebuilt in memory or left out. An analysis has no result without it, and raises."""
    outcome, damaged = load_outcome(folder)
    if damaged and not outcome.details.optimises:
        raise next(iter(damaged.values()))
    if damaged:
        _replace_damaged(outcome, folder, damaged)
    if outcome.status is Status.RUNNING:
        repeated = outcome.n_repeated
        _rebuild(outcome, folder)
        live = is_live(folder) if live is None else live
        if start := outcome.details.start:
            journal = folder / JOURNAL
            latest = time.time() if live else journal.stat().st_mtime if journal.exists() else 0
            outcome.seconds += max(latest - start["time"], 0)
        if live:
            outcome.n_repeated = repeated  # the other calls without an answer are in flight
        else:
            outcome.status = Status.INTERRUPTED
            outcome.message = (
                "The run was ended before it could store its result. The same command resumes it."
            )
    outcome.tables.evaluations = CallTable(outcome.spec, folder)
    if outcome.setup.initial:
        outcome.read_initial = partial(initial_table, outcome.spec, folder)
    return outcome


def initial_table(spec: Spec, source: Path | Arrays) -> Table:
    """Those initial points that have their values, from a run directory or the arrays of `Initial`."""
    arrays = History(source, spec).initial if isinstance(source, Path) else source
    if not arrays:
        return Points.empty(spec).table(spec)
    rows = Measured.of_initial(arrays)
    rows = rows.rows(rows.are_complete(spec))
    return {"X": Coordinates(spec).to_user(rows.X), "values": rows.values}


def _replace_damaged(outcome: Outcome, folder: Path, damaged: dict[str, DamageError]) -> None:
    tables = outcome.tables
    journalled = dataclasses.replace(outcome)
    _rebuild(journalled, folder)
    # The journal of a complete run has only the best points of cheap work, and not its failures.
    rebuildable = (*_BEST, "failures") if journalled.n_failed == outcome.n_failed else _BEST
    for name, error in damaged.items():
        if name in rebuildable and (table := getattr(journalled.tables, name)) is not None:
            setattr(tables, name, table)
            steps = {"family numbers": tables.families, "the archive's thinning": outcome.setup.archive}
            lacks = " or ".join(step for step, source in steps.items() if source and name in _BEST)
            note = f"{error} Until then {name} comes from the journal{lacks and f', without {lacks}'}."
        else:
            lost = sorted({name, _DEPENDENT.get(name, name)})
            for each in lost:
                setattr(tables, each, None)
            note = f"{error} Until then the result lacks {' and '.join(lost)}."
        _log.warning("%s", note)
        outcome.message += f" {note}"


def needs_rebuilding(folder: Path) -> bool:
    """Whether a replay would mend a table, large ones too, or make a lost call again."""
    outcome, damaged = load_outcome(folder, verify_all=True)
    if damaged or outcome.details.complete:
        return bool(damaged)
    history = History(folder, outcome.spec)
    return history.has_lost_values and history.n_calls < outcome.n_evaluations


def has_shards_of_format_1(folder: Path, spec: Spec) -> bool:
    """Those are runs of consecutive cells, and not blocks."""
    return (folder / UNITS).exists() and any(" shards " in name for name in History(folder, spec).notes)


def make_up_for_damage(folder: Path, earlier: Outcome, journal: Journal) -> bool:
    """Journal the best points that only the tables still have, and say whether there are any."""
    if not journal.has_lost_values:
        return False
    if journal.n_calls < earlier.n_evaluations and not earlier.details.complete:
        counts = journal.n_calls, earlier.n_evaluations
        _log.warning("The journal in %s still has %d of its %d evaluations.", folder, *counts)
    if len(rescued := _rescued_points(folder, earlier.spec, journal)):
        journal.write_found(rescued)
    return len(rescued) > 0


def _rescued_points(folder: Path, spec: Spec, history: History) -> Points:
    """The best points that the stored tables still have, though a damaged journal has lost them."""
    coordinates = Coordinates(spec)
    known = [history.past.X, history.replay.X, *(points.X for points in history.found)]
    known += [history.initial["X"]] if history.initial else []
    known_X = coordinates.to_user(np.vstack(known))
    parts = [Points.empty(coordinates.searched)]
    for table in last_best_tables(folder):
        rows = Measured.of_table(spec, table)
        rows = rows.rows(rows.are_complete(spec) & ~are_among(rows.X, known_X))
        parts.append(rows._replace(X=coordinates.to_search(rows.X)).points(coordinates.searched))
    points = Points.join(parts)
    return points[distinct_order(points.X)]


def _rebuild(outcome: Outcome, folder: Path) -> None:
    history = History(folder, outcome.spec)
    coordinates = Coordinates(outcome.spec)
    spec = coordinates.searched
    setup = outcome.setup
    best_points = BestPoints(spec, read_epsilon(outcome.epsilon, spec.k))
    averages = Averages(spec, setup.replicates, best_points) if setup.noisy else None
    tally = Tally(repeated=history.unanswered)

    def admitted(points: Points) -> Points:
        return points[~are_among(points.X, history.excluded)]

    if history.initial:
        initial = Measured.as_given(history.initial)
        initial = initial.rows(~are_among(initial.X, history.excluded))
        best_points.add(initial.points(spec))
        if averages:
            averages.add(initial.points(spec), initial.counts, initial.errors)
    called = admitted(recount(spec, CallRecords.join([history.past, history.replay]), tally))
    rescued = [_rescued_points(folder, outcome.spec, history)] if history.has_lost_values else []
    for points in (*map(admitted, history.found + rescued), called):
        best_points.add(points)
    if averages:
        averages.add(called)
        best_points = averages.best()
    for counts in (*history.past_counts, *history.unit_counts.values()):
        tally.merge(Tally(**counts))
    outcome.n_evaluations = tally.calls
    outcome.n_failed = tally.failed
    outcome.n_repeated = tally.repeated
    outcome.details.samples = tally.samples
    outcome.details.epsilon = best_points.amounts()
    has_front = outcome.details.optimises and not outcome.details.disturbed
    tables: Tables[Table] = best_points.tables() if has_front else Tables()
    if averages:
        averages.annotate(tables)
    tables.failures = tally.table(spec)
    outcome.tables = coordinates.tables_to_user(tables)


def recount(spec: Spec, calls: CallRecords, tally: Tally) -> Points:
    """Count stored calls, and return the points of those that were not probes."""
    values = np.array(calls.values, order="C")
    tally.count(spec, calls.X, Answers(values, calls.errors, 0, calls.folders))
    return grade(spec, np.ascontiguousarray(calls.X), values)[~calls.probe]


class CallTable(Mapping[str, Any]):
    """The table of every call that was recorded singly, from a run directory or a log. Made on first use."""

    def __init__(self, spec: Spec, source: Path | list[CallRecords]) -> None:
        self._spec = spec
        self._source = source

    @cached_property
    def _columns(self) -> Arrays:
        if isinstance(self._source, Path):
            history = History(self._source, self._spec)
            parts = [history.past, history.replay]
        else:
            parts = [CallRecords.none(self._spec), *self._source]
        calls = CallRecords.join(parts)
        past = len(parts[0].number)
        reasons, folders = np.full((2, len(calls.X)), "", dtype=object)
        values = np.array(calls.values, order="C")
        for row in failed_rows(self._spec, values).tolist():
            reasons[row] = reason(self._spec, Answers(values, calls.errors), row)
        folders[list(calls.folders)] = list(calls.folders.values())
        turns = np.where(calls.number < 0, calls.granted - 0.5, calls.number)
        order = np.append(np.arange(past), past + np.argsort(turns[past:], kind="stable"))
        columns = {
            "X": Coordinates(self._spec).to_user(calls.X),
            "values": values,
            "probe": calls.probe,
            "reason": reasons,
            "directory": folders,
        }
        return {name: column[order] for name, column in columns.items()}

    def __getitem__(self, name: str) -> Any:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

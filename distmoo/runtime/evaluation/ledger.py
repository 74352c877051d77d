"""Numbered calls of the objective: their budget, their journal, and their replay."""

import json
import math
import sys
from dataclasses import dataclass, field

import numpy as np

from distmoo.model.arrays import Floats, Ints, Mask, texts_of_rows
from distmoo.model.outcome import Status, Stop
from distmoo.model.spec import Spec
from distmoo.runtime.evaluation.cache import are_among
from distmoo.runtime.evaluation.tally import Tally
from distmoo.runtime.objective.answers import Answers
from distmoo.runtime.workers.progress import Progress
from distmoo.store.journal import CallRecords, Journal

_LOG_LIMIT = 100_000  # calls that are listed without a run directory


class Diverged(BaseException):
    """The method asks for other points than the journal has: it must go on from those instead."""


@dataclass(slots=True)
class Round:
    """Calls `first`, `first + 1`, …, which have been granted. Someone has to fill in those `missing`."""

    X: Floats
    first: int
    probe: bool
    values: Floats
    missing: Mask
    errors: dict[int, str] = field(default_factory=dict)
    folders: dict[int, str] = field(default_factory=dict)
    asked: dict[int, str] = field(default_factory=dict)  # as in `CallRecords`
    whole: bool = False  # a part of it would be worth nothing, as that of a grid is

    def move(self, row: int, x: Floats) -> None:
        """Put the point that was really evaluated in the place of one that was asked for."""
        if not self.asked:
            self.X = self.X.copy()  # the method's own
        self.asked[row] = json.dumps(self.X[row].tolist())
        self.X[row] = x


class Ledger:
    """Calls get their numbers in a fixed order, so a smaller budget's run is the start of a larger one's."""

    def __init__(self, spec: Spec, budget: int | None, journal: Journal | None, listed: bool) -> None:
        self._spec = spec
        self._journal = journal
        self.tally = Tally()
        self.budget = math.inf if budget is None else budget
        self.allowance = math.inf  # the count of calls at which the present stage ends
        self.replay = journal.replay if journal else CallRecords.none(spec)
        self._by_number = np.argsort(self.replay.number)
        self._numbers = self.replay.number[self._by_number]
        # Rows of the journal, until they are recalled.
        self.unnumbered = np.flatnonzero(self.replay.number < 0)
        self.granted = 0
        self._open = 0  # calls granted and not yet settled
        self.log: list[CallRecords] | None = [] if listed and not journal else None

    @property
    def journalled(self) -> bool:
        return self._journal is not None

    @property
    def keeps_calls(self) -> bool:
        return self._journal is not None or self.log is not None

    @property
    def is_replaying(self) -> bool:
        return len(self._numbers) > 0 and self.granted <= self._numbers[-1]

    @property
    def limit(self) -> float:
        return min(self.budget, self.allowance)

    @property
    def left(self) -> int:
        return int(min(self.limit - self.tally.calls - self._open, sys.maxsize))

    def spent(self) -> Stop:
        message = (
            f"The budget of {self.budget:,} evaluations is spent. With a run directory, a larger one goes on."
        )
        return Stop(Status.BUDGET_SPENT, message)

    def grant(self, X: Floats, probe: bool, replay: bool = True) -> Round:
        """Open a round for points that the budget has room for."""
        calls = Round(X, self.granted, probe, np.empty((len(X), self._spec.width)), np.empty(len(X), bool))
        calls.missing.fill(True)
        if replay and self.is_replaying:
            begin, end = np.searchsorted(self._numbers, [calls.first, calls.first + len(X)])
            self.recall(calls, self._by_number[begin:end])
        self.granted += len(X)
        self._open += len(X)
        return calls

    def count(self, X: Floats, answers: Answers) -> bool:
        """Calls that were made without a round, in a run that has neither a journal nor a log. As `Tally.count`."""
        self.granted += len(X)
        return self.tally.count(self._spec, X, answers)

    def open_unnumbered(self, X: Floats, first: int | None = None, probe: bool = False) -> Round:
        """A round of calls that no method has asked for. They count, but their numbers are negative."""
        self._open += len(X)
        first = -len(X) if first is None else first
        return Round(X, first, probe, np.empty((len(X), self._spec.width)), np.ones(len(X), bool))

    def recall_unnumbered(self, row: int | None = None) -> list[Round]:
        """Those that had been made by this point of the run, or just this row of the journal."""
        replay = self.replay
        is_due = (replay.granted[self.unnumbered] <= self.granted) | (not self.is_replaying)
        is_due = is_due if row is None else self.unnumbered == row
        rounds = []
        for i in self.unnumbered[is_due].tolist():
            rounds.append(calls := self.open_unnumbered(replay.X[[i]], probe=bool(replay.probe[i])))
            calls.values[0] = replay.values[i]
            calls.missing[0] = False
            calls.errors = texts_of_rows(replay.errors, [i])
            calls.folders = texts_of_rows(replay.folders, [i])
        self.unnumbered = self.unnumbered[~is_due]
        return rounds

    def void(self, calls: Round, rows: Ints) -> None:
        """Count these calls, which have failed in an outage, and make their rows missing again."""
        self.void_earlier((calls.first + rows).tolist())
        failed = self.open_unnumbered(calls.X[rows], probe=calls.probe)
        failed.values[:] = calls.values[rows]
        failed.missing[:] = False
        failed.errors, failed.folders = (
            {i: texts.pop(row) for i, row in enumerate(rows.tolist()) if row in texts}
            for texts in (calls.errors, calls.folders)
        )
        self.settle(failed)
        calls.missing[rows] = True

    def void_earlier(self, numbers: list[int]) -> None:
        """Have a resumed run make these calls again."""
        if self._journal and numbers:
            self._journal.write_void(numbers)

    def note_excluded(self, X: Floats) -> None:
        """For whoever reads the journal without the problem's `feasible`."""
        if self._journal and len(X := X[~are_among(X, self._journal.excluded)]):
            self._journal.write_excluded(X)

    def recall(self, calls: Round, stored: Ints) -> None:
        """Answer calls from these rows of the journal."""
        rows = self.replay.number[stored] - calls.first
        for row, i in zip(rows.tolist(), stored.tolist(), strict=True) if self.replay.asked else ():
            if self.replay.asked.get(i) == json.dumps(calls.X[row].tolist()):
                calls.move(row, self.replay.X[i])
        if not np.array_equal(self.replay.X[stored], calls.X[rows]):
            raise Diverged
        calls.values[rows] = self.replay.values[stored]
        calls.missing[rows] = False
        for mine, theirs in ((calls.errors, self.replay.errors), (calls.folders, self.replay.folders)):
            if theirs:
                mine |= {
                    row: theirs[i]
                    for row, i in zip(rows.tolist(), stored.tolist(), strict=True)
                    if i in theirs
                }

    def starting(self, count: int) -> None:
        """Note calls before they begin, so that those lost to a kill can be counted."""
        if self._journal:
            self._journal.write_started(count)

    def lost(self, count: int) -> None:
        self.tally.repeated += count

    def repeat(self, count: int) -> None:
        """Count calls outside the budget. The journal knows them as calls that began and have no answer."""
        self.starting(count)
        self.lost(count)

    def fill(
        self, calls: Round, rows: Ints, answers: Answers, whole: bool = False, sync: bool = True
    ) -> None:
        """Take in fresh answers, and journal them. `whole` says that they are all the round's, in order."""
        if self._journal:
            self._journal.write_calls(self._record(calls, rows, answers), sync)
        if answers.repeated:
            self.repeat(answers.repeated)
        place = slice(None) if whole else rows
        calls.values[place] = answers.values
        calls.missing[place] = False
        for mine, theirs in ((calls.errors, answers.errors), (calls.folders, answers.folders)):
            for i, text in theirs.items():
                mine[int(rows[i])] = text

    def settle(self, calls: Round) -> Ints | slice:
        """Count a round, whole or broken off, and return its rows that have answers."""
        self._open -= len(calls.X)
        rows: Ints | slice = slice(None)
        answers = Answers(calls.values, calls.errors, 0, calls.folders)
        if np.count_nonzero(calls.missing):
            rows = np.flatnonzero(~calls.missing)
            answers = answers.of_rows(rows)
        self.tally.count(self._spec, calls.X[rows], answers)
        if self.log is not None:
            self.log.append(self._record(calls, np.arange(len(calls.X))[rows], answers))
            self.log = self.log if self.tally.calls <= _LOG_LIMIT else None
        return rows

    def _record(self, calls: Round, rows: Ints, answers: Answers) -> CallRecords:
        granted = np.full(len(rows), self.granted)
        probe = np.full(len(rows), calls.probe)
        X = calls.X[rows]
        values = answers.values.copy()
        asked = texts_of_rows(calls.asked, rows)
        return CallRecords(
            calls.first + rows, granted, probe, X, values, answers.errors, dict(answers.folders), asked
        )


def begin_counting(progress: Progress, ledger: Ledger, label: str) -> None:
    """Let the progress bar count calls towards the budget."""
    progress.begin(label, 0 if ledger.limit == math.inf else int(ledger.limit), ledger.tally.calls)

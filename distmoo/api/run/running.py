"""One run from start to end: join the method to a runtime and a store, resume, and report."""

import contextlib
import dataclasses
import logging
import time
from functools import partial
from pathlib import Path

import numpy as np

from distmoo.api.results.result import Result
from distmoo.api.run.execution import Execution
from distmoo.api.run.history import CallTable, initial_table, stored_outcome
from distmoo.api.run.request import Request
from distmoo.model.arrays import Table
from distmoo.model.code import constants
from distmoo.model.errors import InputError
from distmoo.model.outcome import Details, Outcome, Status, Stop
from distmoo.model.problem import users_code
from distmoo.model.tables import Tables
from distmoo.runtime.evaluation.ledger import Diverged
from distmoo.runtime.workers.signals import Signals, interruption
from distmoo.store.directory import RunDirectory

_log = logging.getLogger("distmoo")
_BROKEN_OFF = (
    Status.INTERRUPTED,
    Status.NO_WORKERS,
    Status.RUNNING,
    Status.TIME_SPENT,
    Status.OUTAGE,
    Status.STOPPED,
)
_COMPLETE = (Status.FINISHED, Status.EXHAUSTED, Status.EMPTY, Status.DOUBTFUL)


def run(request: Request) -> Outcome:
    if request.problem.objective is None:
        raise InputError(
            "The problem's objective is None; give one, or evaluate points yourself with Optimizer."
        )
    with contextlib.closing(Run(request)) as current:
        if current.stored:
            return current.stored
        with current.signals:
            outcome = current.finish(_execute(current))
        current.show(outcome)
    if outcome.status is Status.FAILED:
        _log.warning("%s", outcome.message)
    current.signals.pass_on()
    return outcome


def _execute(current: "Run") -> Stop:
    while True:
        with contextlib.closing(current.begin()) as execution:
            try:
                return Stop(Status.FINISHED, execution.run())
            except Stop as stop:
                return stop
            except KeyboardInterrupt:
                return interruption("Ctrl-C")
            except Diverged:
                current.restart()


class Run:
    """Holds the run directory, if there is one. `stored` is set where that has the answer already."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.signals = Signals()
        self._began = time.monotonic()
        self._outcome = request.blank_outcome()
        self._directory = RunDirectory(request.path) if request.path else None
        self.stored: Outcome | None = None
        self._shown = 0  # evaluations, when the callback last saw the run
        try:
            if self._directory:
                self._take_over(self._directory)
        except BaseException:
            self.close()
            raise

    def _take_over(self, directory: RunDirectory) -> None:
        outcome = self._outcome
        request = self.request
        earlier = directory.earlier()
        if earlier and earlier.status is Status.RUNNING:
            earlier = stored_outcome(directory.path, live=False)
        if earlier and (
            earlier.status is Status.FAILED or (earlier.n_evaluations == 0 and earlier.status in _BROKEN_OFF)
        ):
            directory.set_aside()  # nothing has worked yet, so the user may mend anything
            earlier = None
        changed = False
        if earlier:
            request.check_same_run(earlier, outcome)
            _warn_of_changed_code(earlier.details, outcome.details, directory.path)
            if earlier.details.complete and earlier.details.method_code != outcome.details.method_code:
                _log.warning(
                    "The method's code has changed since the run in %s ended, and this is that run's result. For a "
                    "new one choose another directory, with the old as `initial`.", directory.path,
                )  # fmt: skip
            changed = earlier.details.revision != outcome.details.revision
            left = (request.budget or np.inf) - earlier.n_evaluations
            # A changed method with nothing to spend could only lose the stored population.
            if earlier.details.complete or left < 0 or (changed and left == 0):
                with contextlib.suppress(InputError):  # a damaged table is rebuilt
                    self.stored = stored_outcome(directory.path, live=False)
                    return
            self._shown = earlier.n_evaluations
            outcome.seconds = earlier.seconds
            outcome.setup = earlier.setup
            outcome.details.initial = earlier.details.initial or outcome.details.initial
        outcome.n_repeated = earlier.n_repeated if earlier else 0
        outcome.details.start = {
            "time": time.time(),
            "evaluations": self._shown,
            "budget": request.budget,
            "time_limit": request.deadline.seconds,
        }
        directory.save(outcome)
        journal = directory.open_journal(outcome)
        if request.initial and not journal.initial:
            journal.write_initial(request.initial.arrays())
        if changed:
            self.restart()

    def restart(self) -> None:
        """Go on from the stored evaluations, where the method cannot replay them."""
        assert self._directory and self._directory.journal
        _log.warning("The stored run cannot be replayed step by step, so it goes on from its evaluations.")
        self._directory.journal.restart()
        self._directory.open_journal(self._outcome)

    def begin(self) -> Execution:
        self.execution = Execution(self.request, self._directory, self.signals, self._watch)
        return self.execution

    def _watch(self) -> None:
        ledger = self.execution.evaluator.ledger
        if self.request.callback and ledger.tally.calls > self._shown and not ledger.is_replaying:
            running = Stop(Status.RUNNING, "The run has not ended.")
            if self.show(self.with_evaluations(self.so_far(running))):
                raise Stop(
                    Status.STOPPED, "Stopped by the callback. With a run directory, the same call resumes."
                )

    def show(self, outcome: Outcome) -> bool:
        """Give the callback an outcome that is new to it. Only a true yes stops: it may return a figure or a count."""
        if (
            self.request.callback is None
            or outcome.n_evaluations == self._shown
            or outcome.status is Status.STOPPED
        ):
            return False
        self._shown = outcome.n_evaluations
        answer = self.request.callback(Result(outcome))
        return answer is True or answer is np.True_

    def so_far(self, stop: Stop) -> Outcome:
        tally = self.execution.evaluator.ledger.tally
        findings = self.execution.findings
        outcome = dataclasses.replace(
            self._outcome,
            status=stop.status,
            message=stop.message,
            n_evaluations=tally.calls,
            n_failed=tally.failed,
            n_repeated=tally.repeated,
            tables=self._tables(),
            seconds=self._outcome.seconds + time.monotonic() - self._began,
        )
        if stop.status not in _BROKEN_OFF:
            _judge(outcome, self.execution)
        outcome.details = dataclasses.replace(
            outcome.details,
            initial_note=self.execution.initial_note,
            start=None,
            grid=findings.grid,
            base=None if outcome.tables.boxes is None else findings.base,
            winding=findings.winding,
            **findings.coverage()._asdict() if findings.coverage else {},
            complete=stop.status in _COMPLETE and outcome.status is not Status.FAILED,
        )
        return outcome

    def _tables(self) -> Tables[Table]:
        spec = self.request.spec
        evaluator = self.execution.evaluator
        findings = self.execution.findings
        tables = findings.tables_now()
        if self.request.method.optimises:
            best = evaluator.best()
            tables.update(best.tables())
            if self.request.archive is not None:
                self.request.archive.thin(spec, tables)
            if evaluator.averages:
                evaluator.averages.annotate(tables)
            findings.families.add_tables(spec, tables, best.front().F)
        tables.failures = evaluator.ledger.tally.table(spec)
        return self.request.problem.coordinates.tables_to_user(tables)

    def finish(self, stop: Stop) -> Outcome:
        """The outcome, stored. If the run ended in the midst of a replay, it comes from the journal."""
        outcome = self.so_far(stop)
        journal = self._directory.journal if self._directory else None
        if self._directory and journal:
            units = sum(counts["calls"] for counts in journal.unit_counts.values())
            if outcome.n_evaluations < len(journal.replay.number) + units and stop.status in _BROKEN_OFF:
                stored = stored_outcome(self._directory.path, live=False)
                return dataclasses.replace(stored, status=stop.status, message=stop.message)
            if (
                before := outcome.details.constants
            ):  # what the run itself has changed is state, such as a counter
                now = constants(users_code(self.request.problem))
                outcome.details.constants = {
                    name: digest for name, digest in before.items() if now.get(name) == digest
                }
            self._directory.save(outcome)
            if outcome.details.complete:
                journal.drop_units()
        return self.with_evaluations(outcome)

    def with_evaluations(self, outcome: Outcome) -> Outcome:
        log = self.execution.evaluator.ledger.log
        if source := self._directory.path if self._directory else list(log or []):
            outcome.tables.evaluations = CallTable(outcome.spec, source)
        if initial := self.request.initial:
            given = self._directory.path if self._directory else initial.arrays()
            outcome.read_initial = partial(initial_table, outcome.spec, given)
        return outcome

    def close(self) -> None:
        directory = self._directory
        self._directory = None
        if directory:
            directory.close()


def _warn_of_changed_code(earlier: Details, now: Details, path: Path) -> None:
    before = earlier.constants or {}
    changed = [name for name, digest in (now.constants or {}).items() if before.get(name, digest) != digest]
    if changed or earlier.code != now.code:
        read = ", ".join([name for name in changed if name != "objective"][:5])
        _log.warning(
            "The objective's code has changed since %s was begun%s. Its stored values are reused; if they "
            "are wrong now, choose another directory.", path, read and f" (it reads {read})",
        )  # fmt: skip


def _judge(outcome: Outcome, execution: Execution) -> None:
    """An empty front matters more than why the method stopped."""
    evaluator = execution.evaluator
    tally = evaluator.ledger.tally
    is_empty = outcome.tables.front is not None and len(outcome.tables.front["X"]) == 0
    if tally.calls and tally.failed == tally.calls and len(execution.starts) == 0:
        z, reason, folder = tally.failures[0]
        point = zip(
            outcome.spec.variables, evaluator.problem.coordinates.to_user(np.array(z)).tolist(), strict=True
        )
        x = [variable.shown(value) if variable.labels else value for variable, value in point]
        outcome.status = Status.FAILED
        outcome.message = f"All {tally.calls:,} evaluations failed. The first, at x = {x}: {reason}"
        outcome.message += f" (see {folder})" if folder else ""
        outcome.message += execution.first_excerpt
    elif is_empty and evaluator.averages and evaluator.averages.has_feasible():
        outcome.status = Status.EMPTY
        outcome.message = f"No point has its {outcome.setup.replicates} replicates yet. Give a larger budget."
    elif is_empty:
        outcome.status = Status.INFEASIBLE
        outcome.message = (
            "No feasible point was found. See least_violating for the closest ones; relax the constraints, "
            "or search with more evaluations."
        )

"""One run from start to end: join the method to a runtime and a store, resume, and report."""

import contextlib
import dataclasses
import logging
import time
from functools import partial

import numpy as np

from distmoo.api.results.result import Result
from distmoo.api.run.checks import Checks
from distmoo.api.run.execution import Execution
from distmoo.api.run.history import CallTable, initial_table, make_up_for_damage, stored_outcome
from distmoo.api.run.initial import read_initial
from distmoo.api.run.request import Request
from distmoo.api.run.resumption import Resumption
from distmoo.model.arrays import Table
from distmoo.model.errors import InputError, RunError
from distmoo.model.outcome import Outcome, Status, Stop
from distmoo.model.points import Points
from distmoo.model.tables import Tables
from distmoo.model.text import encodable
from distmoo.pareto.best import BestPoints
from distmoo.runtime.evaluation.disturbance import Disturbed
from distmoo.runtime.evaluation.ledger import Diverged
from distmoo.runtime.workers.signals import Signals, interruption
from distmoo.runtime.workers.workers import Workers
from distmoo.store.attempts import clear_unfinished
from distmoo.store.directory import RunDirectory
from distmoo.store.journal import History
from distmoo.usercode.fingerprint import Fingerprint, without_state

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
        with current.signals:
            stored = current.open()
            outcome = stored or current.finish(_execute(current))
        if not stored:
            current.show(outcome)
    if outcome.status is Status.FAILED:
        _log.warning("%s", outcome.message)
    current.signals.pass_on()
    return outcome


def _execute(current: "Run") -> Stop:
    while True:
        try:
            return current.execute()
        except Stop as stop:
            return stop
        except KeyboardInterrupt:
            return interruption("Ctrl-C")
        except Diverged:
            current.restart()
        except Disturbed as error:
            current.disown(str(error))
            raise RunError(str(error)) from None
        finally:
            current.dismiss_workers()


class Run:
    """Holds the run directory, if there is one, and the workers."""

    def __init__(self, request: Request, is_told: bool = False) -> None:
        self.request = request
        self._is_told = is_told
        self.signals = Signals()
        self._began = time.monotonic()
        self._outcome = request.blank_outcome()
        self._directory = RunDirectory(request.path) if request.path else None
        self._shown = 0  # evaluations, when the callback last saw the run
        self._workers = Workers(
            request.placement, request.progress, self.signals, request.deadline, self._watch
        )
        self._checks = Checks(request, self._outcome.details, self._workers)

    def open(self) -> Outcome | None:
        """Check what is stored and given, and only then write. Returns the outcome if there is no run to make."""
        earlier = None
        try:
            earlier = self._earlier()
            if earlier:
                return self._resume(earlier)
            self._start()
            return None
        except (Stop, KeyboardInterrupt) as stop:  # during a recheck
            stop = stop if isinstance(stop, Stop) else interruption("Ctrl-C")
            if earlier is None:
                return dataclasses.replace(self._outcome, status=stop.status, message=stop.message)
            message = f"{stop.message} These are the stored values, which today's model has not confirmed."
            return dataclasses.replace(earlier, status=stop.status, message=message)
        except BaseException:
            self.close()
            raise

    def _earlier(self) -> Outcome | None:
        """The run to go on with, with its tables if they can be read."""
        directory = self._directory
        if not (directory and (earlier := directory.earlier())):
            return None
        with contextlib.suppress(InputError):  # a damaged table is rebuilt
            earlier = stored_outcome(directory.path, live=False)
        if earlier.details.disturbed and earlier.spec == self._outcome.spec and not self.request.initial:
            self.request.initial = read_initial(directory.path, self.request.problem)
        has_begun = earlier.n_evaluations > 0 or earlier.status not in _BROKEN_OFF
        # Where damage has taken the count of calls, the journal may still have best points.
        has_begun = has_begun or bool(History(directory.path, earlier.spec).found)
        # Where nothing has worked yet, the user may mend anything.
        return earlier if has_begun and earlier.status is not Status.FAILED else None

    def _start(self) -> None:
        self._checks.check_jacobian(None)
        self._check_initial()
        if self._directory:
            self._directory.set_aside()
            self._directory.open_journal(self._outcome.spec)
            self._begin_writing(self._directory)

    def _resume(self, earlier: Outcome) -> Outcome | None:
        directory = self._directory
        assert directory
        request = self.request
        outcome = self._outcome
        request.check_same_run(earlier, outcome)
        plan = Resumption.plan(request, earlier, outcome.details, self._checks.policy)
        self._checks.check_stored(earlier, plan.has_nothing_to_do)
        if plan.is_as_stored:
            return self._as_stored(directory, earlier)
        if not plan.has_nothing_to_do:
            self._checks.check_jacobian(earlier.details)
        self._shown = earlier.n_evaluations
        outcome.seconds = earlier.seconds
        outcome.n_repeated = earlier.n_repeated
        outcome.setup = earlier.setup
        outcome.details.initial = earlier.details.initial
        outcome.details.initial_note = earlier.details.initial_note
        outcome.details.initial_boxes = earlier.details.initial_boxes
        if not (request.recheck or self._checks.is_same_model(earlier.details)):
            outcome.details.fingerprint = None  # its values may now be those of two models
        journal = directory.open_journal(outcome.spec)
        has_rescued = make_up_for_damage(directory.path, earlier, journal)
        self._begin_writing(directory)
        # A replay makes a lost call again. With ask and tell it would wait there, and hide all later values.
        has_gap = journal.has_lost_values and journal.replay.has_gap
        cannot_replay = self._is_told if has_gap else has_rescued and request.method.proposes_points()
        if plan.must_restart or cannot_replay or (plan.has_new_barrier and journal.unit_counts):
            self.restart()
        return None

    def _check_initial(self) -> None:
        request = self.request
        if request.initial:
            details = self._outcome.details
            request.initial, details.initial_note = self._checks.checked_initial(request.initial)
            details.initial = request.initial.counts
            details.initial_boxes = bool(request.initial.boxes)

    def _as_stored(self, directory: RunDirectory, stored: Outcome) -> Outcome:
        directory.mend_record()
        if calls := self._checks.rechecker.take_calls():  # the edited model is confirmed once and for all
            stored.n_repeated += calls
            stored.details.fingerprint = self._settled_fingerprint()
            directory.open_journal(stored.spec).write_started(calls)
            directory.amend(stored)
        confirmed = f"{calls} calls have confirmed it" if calls else "no call was made"
        stored.details.note = f"This is the stored result, which had nothing left to do; {confirmed}."
        return stored

    def _begin_writing(self, directory: RunDirectory) -> None:
        request = self.request
        assert directory.journal
        self._outcome.details.start = {
            "time": time.time(),
            "evaluations": self._shown,
            "budget": request.budget,
            "time_limit": request.deadline.seconds,
        }
        directory.save(self._outcome)
        clear_unfinished(directory.path)
        if request.initial and not directory.journal.initial:
            directory.journal.write_initial(request.initial.arrays())

    def restart(self) -> None:
        """Go on from the stored evaluations, where the method cannot replay them."""
        assert self._directory and self._directory.journal
        _log.warning("The stored run cannot be replayed step by step, so it goes on from its evaluations.")
        self._directory.journal.restart()
        self._directory.open_journal(self._outcome.spec)

    def begin(self) -> Execution:
        self.execution = Execution(self.request, self._directory, self._workers)
        self._checks.count_in(self.execution.evaluator.ledger)
        return self.execution

    def execute(self) -> Stop:
        """Run the method on the workers, whose calls are rechecked once early and once at the end."""
        execution = self.begin()
        check_front = self._checks.watch_for_disturbance(execution.evaluator, execution.starts)
        try:
            stop = Stop(Status.FINISHED, execution.run())
        except Stop as early:
            stop = early
        if stop.status not in _BROKEN_OFF or stop.status is Status.STOPPED:
            check_front()
        return stop

    def dismiss_workers(self) -> None:
        self._workers.close()

    def disown(self, cause: str) -> None:
        """Store the run without a result, since its values are wrong."""
        outcome = self.so_far(Stop(Status.INTERRUPTED, cause))
        outcome.status = Status.FAILED
        outcome.details.disturbed = True
        spec = outcome.spec
        outcome.tables = Tables(front=Points.empty(spec).table(spec))
        if self._directory:
            self._directory.save(outcome)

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
        best = self.execution.evaluator.best()
        outcome = dataclasses.replace(
            self._outcome,
            status=stop.status,
            message=stop.message,
            n_evaluations=tally.calls,
            n_failed=tally.failed,
            n_repeated=tally.repeated,
            tables=self._tables(best),
            seconds=self._outcome.seconds + time.monotonic() - self._began,
        )
        if (penalties := self.execution.evaluator.penalties) and (count := penalties.count()):
            outcome.message += f" Of the evaluated points, {count:,} have a penalty."
        if stop.status not in _BROKEN_OFF:
            _judge(outcome, self.execution)
        outcome.details = dataclasses.replace(
            outcome.details,
            samples=tally.samples,
            epsilon=best.amounts(),
            note=self._checks.note,
            start=None,
            grid=findings.grid,
            base=None if outcome.tables.boxes is None else findings.base,
            winding=findings.winding,
            **findings.coverage()._asdict() if findings.coverage else {},
            **self._workers.workload.figures(),
            complete=stop.status in _COMPLETE and outcome.status is not Status.FAILED,
        )
        return outcome

    def _tables(self, best: BestPoints) -> Tables[Table]:
        spec = self.request.spec
        evaluator = self.execution.evaluator
        findings = self.execution.findings
        tables = findings.tables_now()
        if self.request.method.optimises:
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
        outcome.details.fingerprint = self._settled_fingerprint()
        method = self.request.method
        is_telling = method.optimises and method.proposes_points() and not outcome.setup.noisy
        if is_telling and (late := self.execution.evaluator.growth.late_gain(outcome.n_evaluations)):
            outcome.details.late_calls, outcome.details.late_gain = late
        journal = self._directory.journal if self._directory else None
        if self._directory and journal:
            units = sum(counts["calls"] for counts in journal.unit_counts.values())
            if outcome.n_evaluations < len(journal.replay.number) + units and stop.status in _BROKEN_OFF:
                stored = stored_outcome(self._directory.path, live=False)
                return dataclasses.replace(stored, status=stop.status, message=stop.message)
            self._directory.save(outcome)
            clear_unfinished(self._directory.path)
            if outcome.details.complete:
                journal.drop_units()
        return self.with_evaluations(outcome)

    def _settled_fingerprint(self) -> Fingerprint | None:
        before = self._outcome.details.fingerprint
        return before and without_state(before, self.request.fingerprint())

    def with_evaluations(self, outcome: Outcome) -> Outcome:
        log = self.execution.evaluator.ledger.log
        if source := self._directory.path if self._directory else list(log or []):
            outcome.tables.evaluations = CallTable(outcome.spec, source)
        if initial := self.request.initial:
            given = self._directory.path if self._directory else initial.arrays()
            outcome.read_initial = partial(initial_table, outcome.spec, given)
        return outcome

    def close(self) -> None:
        self.dismiss_workers()
        directory = self._directory
        self._directory = None
        if directory:
            directory.close()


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
        outcome.message += f" (see {encodable(folder)})" if folder else ""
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

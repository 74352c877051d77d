"""One run from start to end: join the method to a runtime and a store, resume, and report."""

import contextlib
import dataclasses
import logging
import time

import numpy as np

from distmoo.api.history import Evaluations, recount, stored_outcome
from distmoo.api.request import Request
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.outcome import Outcome, Status, Stop
from distmoo.model.points import Points
from distmoo.runtime.evaluator import Rounds
from distmoo.runtime.grading import grade
from distmoo.runtime.ledger import Diverged
from distmoo.runtime.progress import open_progress
from distmoo.runtime.session import Session
from distmoo.runtime.signals import Signals, interruption
from distmoo.runtime.tally import Tally
from distmoo.space.covering import Covering
from distmoo.store.directory import RunDirectory

_log = logging.getLogger("distmoo")
_BROKEN_OFF = (Status.INTERRUPTED, Status.NO_WORKERS, Status.RUNNING)


def run(request: Request) -> Outcome:
    if request.problem.objective is None:
        raise InputError(
            "The problem's objective is None; give one, or evaluate points yourself with Optimizer."
        )
    with contextlib.closing(Run(request)) as life:
        if life.stored:
            return life.stored
        with life.signals:
            outcome = life.finish(_run_method(life))
    if outcome.status is Status.FAILED:
        _log.warning(outcome.message)
    life.signals.pass_on()
    return outcome


def _run_method(life: "Run") -> Stop:
    while True:
        with contextlib.closing(life.begin()) as session:
            try:
                if len(life.unpaid):
                    session.callers.drive(life.pay_for_initial())
                return Stop(Status.FINISHED, life.request.method._run(session))
            except Stop as stop:
                return stop
            except KeyboardInterrupt:
                return interruption("Ctrl-C")
            except Diverged:
                life.restart()


class Run:
    """Holds the run directory, if there is one. `stored` is set where that has the answer already."""

    def __init__(self, request: Request) -> None:
        self.request, self.signals, self._began = request, Signals(), time.monotonic()
        self._outcome = request.blank_outcome()
        self._directory = RunDirectory(request.path) if request.path else None
        self.stored: Outcome | None = None
        try:
            if self._directory:
                self._take_over(self._directory)
        except BaseException:
            self.close()
            raise

    def _take_over(self, directory: RunDirectory) -> None:
        outcome, request, earlier = self._outcome, self.request, directory.earlier()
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
            if earlier.details["code"] != outcome.details["code"]:
                _log.warning(
                    "The objective's code has changed since %s was begun. Its stored values are reused; if they "
                    "are wrong now, choose another directory.", directory.path,
                )  # fmt: skip
            changed = earlier.details["revision"] != outcome.details["revision"]
            left = (request.budget or np.inf) - earlier.n_evaluations
            # A changed method with nothing to spend could only lose the stored population.
            if earlier.details.get("complete") or left < 0 or (changed and left == 0):
                with contextlib.suppress(InputError):  # a damaged table is rebuilt
                    self.stored = stored_outcome(directory.path, live=False)
                    return
            outcome.seconds, outcome.setup = earlier.seconds, earlier.setup
            outcome.details |= {key: earlier.details[key] for key in ("initial",) if key in earlier.details}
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

    def begin(self) -> Session:
        request = self.request
        self.session = session = Session(
            request.problem, request.budget, request.seed, request.epsilon, request.placement,
            self._directory, open_progress(request.progress), self.signals,
        )  # fmt: skip
        journal = session.journal
        self.unpaid: Floats = np.empty((0, request.spec.n))
        if initial := journal.initial if journal else request.initial.arrays() if request.initial else None:
            points = grade(request.spec, initial["X"], initial["values"].copy())
            self.unpaid = points.X[~points.valid]
            session.take_known(points[points.valid], initial["chosen"][points.valid])
            if "base" in initial:
                table = {"X": initial["box centres"], "depth": initial["box depths"]}
                session.given = Covering.from_table(
                    table, request.spec.low, request.spec.high, initial["base"].tolist()
                )
        if journal:
            session.tally.repeated = journal.unanswered
            for counts in journal.past_counts:
                session.tally.merge(Tally(**counts))
            if len(journal.past.number) or journal.past_counts:
                session.take_known(
                    Points.join([recount(request.spec, journal.past, session.tally), *journal.past_found])
                )
        session.use_cache(request.method._wants_cache())
        return session

    def pay_for_initial(self) -> Rounds[None]:
        self.session.begin_counting()
        points = yield from self.session.evaluator.rounds(self.unpaid)
        self.session.starts = Points.join([self.session.starts, points[points.valid]])

    def so_far(self, stop: Stop) -> Outcome:
        session, tally = self.session, self.session.tally
        outcome = dataclasses.replace(self._outcome, status=stop.status, message=stop.message)
        outcome.n_evaluations, outcome.n_failed, outcome.n_repeated = (
            tally.calls,
            tally.failed,
            tally.repeated,
        )
        outcome.seconds += time.monotonic() - self._began
        outcome.tables = dict(session.harvest.tables()) if self.request.method._optimises else {}
        outcome.tables |= {
            name: table() if callable(table) else table for name, table in session.tables.items()
        }
        if self.request.archive is not None:
            outcome.tables |= self.request.archive._thinned(session.spec, outcome.tables)
        outcome.tables |= session.families.tables(session.spec, outcome.tables, session.harvest.front().F)
        outcome.tables["failures"] = tally.table(session.spec)
        if stop.status not in _BROKEN_OFF:
            _judge(outcome, tally, len(session.starts) > 0)
        complete = (
            stop.status in (Status.FINISHED, Status.EXHAUSTED, Status.EMPTY, Status.DOUBTFUL)
            and outcome.status is not Status.FAILED
        )
        outcome.details = {**outcome.details, **session.describe(), "complete": complete}
        return outcome

    def finish(self, stop: Stop) -> Outcome:
        """The outcome, stored. If the run ended in the midst of a replay, the journal speaks for it."""
        outcome, journal = self.so_far(stop), self.session.journal
        if self._directory and journal:
            units = sum(counts["calls"] for counts in journal.unit_counts.values())
            if outcome.n_evaluations < len(journal.replay.number) + units and stop.status in _BROKEN_OFF:
                return stored_outcome(self._directory.path, live=False)
            self._directory.save(outcome)
            if outcome.details["complete"]:
                journal.drop_units()
        return self.with_evaluations(outcome)

    def with_evaluations(self, outcome: Outcome) -> Outcome:
        log = self.session.ledger.log
        if source := self._directory.path if self._directory else list(log or []):
            outcome.tables["evaluations"] = Evaluations(outcome.spec, source)
        return outcome

    def close(self) -> None:
        directory, self._directory = self._directory, None
        if directory:
            directory.close()


def _judge(outcome: Outcome, tally: Tally, had_starts: bool) -> None:
    """An empty front matters more than why the method stopped."""
    if tally.calls and tally.failed == tally.calls and not had_starts:
        x, reason, folder = tally.failures[0]
        outcome.status = Status.FAILED
        outcome.message = f"All {tally.calls:,} evaluations failed. The first, at x = {x}: {reason}"
        outcome.message += f" (see {folder})" if folder else ""
    elif "front" in outcome.tables and len(outcome.tables["front"]["X"]) == 0:
        outcome.status = Status.INFEASIBLE
        outcome.message = (
            "No feasible point was found. See least_violating for the closest ones; relax the constraints, "
            "or search with more evaluations."
        )

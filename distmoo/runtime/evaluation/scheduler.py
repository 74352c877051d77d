"""Making the calls of rounds on a pool, in pieces that suit what a call costs."""

import contextlib
import logging
import math
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.model.problem import runs_apart, runs_compiled
from distmoo.model.text import encodable, printable
from distmoo.runtime.evaluation.evaluator import Evaluator, Rounds
from distmoo.runtime.evaluation.ledger import Round
from distmoo.runtime.objective.answers import Answers
from distmoo.runtime.objective.grading import failed_rows, reason
from distmoo.runtime.objective.sandbox import CRASHED
from distmoo.runtime.workers.dispatch import count_loss
from distmoo.runtime.workers.pool import Done, Worker, in_isolation
from distmoo.runtime.workers.workers import Workers

_T = TypeVar("_T")
_log = logging.getLogger("distmoo")
_PIECE = 0.25  # seconds of work at most in one trip to a worker, which itself costs some 5 ms
_INLINE_SECONDS = 1e-3  # seconds of compiled work that are not worth waking a thread for
_SINGLY = 2000  # calls of a stored run that go one by one, however cheap they seem
_IDLE_BATCHES = 3


class Scheduler:
    def __init__(self, evaluator: Evaluator, workers: Workers) -> None:
        self._objective = evaluator.objective
        self._ledger = evaluator.ledger
        self._pool = workers.pool
        self._progress = workers.progress
        self._tick = workers.tick
        self._is_signalled = workers.is_signalled
        self._watch = workers.watch
        self._deadline = workers.deadline
        self._workload = workers.workload
        self.advises = True  # on idle workers, unless that was done before the start
        self._busy = 0  # workers
        # Makes a round's calls, where outages occur.
        self.watched_completion: Callable[[Round], None] | None = None
        self._policy = evaluator.policy
        self._notes: set[str] = set()
        self._shows_failure = runs_apart(evaluator.problem)
        self._spec = evaluator.spec
        self.first_excerpt = ""  # of the run's first failure
        problem = evaluator.problem
        self._vectorized = problem.vectorized
        self._expensive = problem.external is not None
        self._compiled = runs_compiled(problem)
        self._seconds_each = math.inf
        self._waiting: deque[tuple[Round, Ints, bool]] = deque()  # a round, its rows, whether to isolate them
        self._crashes = False
        self._losses: Counter[int] = Counter()
        self._small_batches = self._timings = 0
        if self._compiled and self._pool.shares_memory and not (self._ledger.keeps_calls or problem.noisy):
            evaluator.call_at_once = self.call_at_once

    def drive(self, rounds: Rounds[_T], whole: bool = False) -> _T:
        """Make the calls of each round in turn, and return what `rounds` returns. `whole` is as in `Round`."""
        try:
            while True:
                calls = next(rounds)
                calls.whole = whole
                self._complete(calls)
        except StopIteration as end:
            return end.value
        finally:
            with contextlib.closing(rounds):
                self.keep_ended_calls()

    def keep_ended_calls(self) -> None:
        """If the run is broken off with calls under way: stop them, and take in those that have ended.

        It must come before their rounds are settled.
        """
        if self._busy:
            self._busy = 0
            for done in self._pool.halt():
                self._keep(done)

    def _keep(self, done: Done) -> None:
        calls, rows = done.ticket
        answers, seconds = done.value
        # A signal to the whole job fails its calls too, through no fault of their points.
        if self._is_signalled():
            sound = np.delete(np.arange(len(rows)), list(answers.errors))
            rows, answers = rows[sound], answers.of_rows(sound)
        if len(rows):
            self._take(calls, rows, answers, seconds)

    def _complete(self, calls: Round) -> None:
        rows = calls.missing.nonzero()[0]
        self._progress.advance(len(calls.X) - len(rows))
        if len(rows):
            self._watch()
            self.check_time()
        if self.watched_completion:
            self._advise(len(rows) or len(self._pool))
            self.watched_completion(calls)
            return
        while self._compiled and self._pool.shares_memory and (count := self._inline_count(len(rows))):
            self._ledger.starting(count)
            X = calls.X if count == len(calls.X) else calls.X[rows[:count]]
            self._take(calls, rows[:count], *_call(self._objective, X))
            rows = rows[count:]
        if len(rows):
            self._advise(len(rows))
            self.add(calls, rows)
            while self.step() is not calls or self._waiting or calls.missing.any():
                self._tick()
        self._tick()

    def call_at_once(self, X: Floats) -> Answers | None:
        """Make compiled calls right here, if they are cheap. A round would cost more than a generation's kernels."""
        if len(X) * self._seconds_each >= _INLINE_SECONDS:
            return None
        self._tick()
        self.check_time()
        answers, seconds = _call(self._objective, X)
        self._progress.advance(len(X))
        self._seconds_each = max(seconds / len(X), 1e-9)
        return answers

    def _inline_count(self, waiting: int) -> int:
        """How many compiled calls to make right here: all if they are cheap, or as many as tell their cost."""
        if waiting * self._seconds_each < _INLINE_SECONDS:
            return waiting
        self._timings += 1
        if self._timings <= 2:  # the first call may compile
            return min(waiting, 1)
        return min(waiting, int(_INLINE_SECONDS / 4 / self._seconds_each)) if self._timings == 3 else 0

    def check_time(self) -> None:
        if self._deadline.has_passed:
            raise self._deadline.spent()

    def add(self, calls: Round, rows: Ints, urgent: bool = False) -> None:
        (self._waiting.appendleft if urgent else self._waiting.append)((calls, rows, False))

    @property
    def is_idle(self) -> bool:
        return not (self._busy or self._waiting)

    def has_room(self) -> bool:
        """For another call. Answers are stored first, so that a kill during a slow proposal does not lose them."""
        self._tick()
        return len(self._pool.idle()) > len(self._waiting) and not self._pool.has_ended_job()

    def feed(self) -> None:
        """Give the free workers what waits."""
        self._workload.offer(len(self._pool))
        for worker in self._pool.idle():
            if self._deadline.has_passed or not self._waiting:
                break
            self._busy += 1
            calls, rows, suspect = self._waiting.popleft()
            size = self.piece(len(calls.X))
            if size < len(rows):
                self._waiting.appendleft((calls, rows[size:], suspect))
            self._ledger.starting(len(rows[:size]))
            job: Any = [in_isolation, _call_on] if suspect or self._crashes else [_call_on]
            self._pool.submit(worker, (calls, rows[:size]), *job, calls.X[rows[:size]])

    def step(self) -> Round | None:
        """Keep the workers fed, wait a little, and return the round that has got answers, if any has."""
        if self._deadline.has_passed and not self._busy:
            raise self._deadline.spent()
        self.feed()
        done = self._pool.wait()
        if done is None:
            self._tick()
            return None
        self._busy -= 1
        if self._is_signalled():
            if not done.lost:
                self._keep(done)
            self._tick()
        calls, rows = done.ticket
        if done.lost:
            count_loss(self._losses, calls.first + int(rows[0]))
            self._ledger.lost(len(rows))
            self._waiting.appendleft((calls, rows, True))
            return None
        self._take(calls, rows, *done.value)
        return calls

    def _take(self, calls: Round, rows: Ints, answers: Answers, seconds: float) -> None:
        self._ledger.fill(calls, rows, answers, whole=len(rows) == len(calls.X))
        self._progress.advance(len(rows))
        self._deadline.has_progressed = True
        if self._shows_failure or answers.notes:
            self._show(answers)
        self._seconds_each = max(seconds / len(rows), 1e-9)
        self._workload.add(seconds)
        if answers.shortage or any(text.startswith(CRASHED) for text in answers.errors.values()):
            self._crashes = True  # a new child is much quicker to start than a new actor

    def _show(self, answers: Answers) -> None:
        """Each note once; and while nothing has succeeded, the first failure, which is often a broken set-up."""
        for note in [note for note in dict.fromkeys(answers.notes) if note not in self._notes]:
            self._notes.add(note)
            _log.warning(note)
        is_first = self._shows_failure and not self._policy.succeeded
        self._shows_failure = False
        if is_first and len(failed_rows(self._spec, answers.values)) == len(answers.values):
            self.first_excerpt = answers.excerpt
            folder = f" See {encodable(answers.folders[0])}." if answers.folders else ""
            _log.warning(
                "The first call has failed: %s.%s%s",
                printable(reason(self._spec, answers, 0)),
                folder,
                answers.excerpt,
            )

    def piece(self, total: int) -> int:
        share = -(-total // len(self._pool))
        if self._vectorized:
            return share
        remote_and_proven = self._ledger.granted > _SINGLY and not self._pool.shares_memory
        if self._expensive or (self._ledger.journalled and not (self._compiled or remote_and_proven)):
            return 1
        trips = math.ceil(min(share * self._seconds_each / _PIECE, share))
        return -(-share // trips)  # equal pieces, so that the workers end a round together

    def _advise(self, count: int) -> None:
        if self.advises and count < len(self._pool) and 0.005 < self._seconds_each < math.inf:
            self._small_batches += 1
            if self._small_batches == _IDLE_BATCHES:
                _log.warning(
                    "A batch of %d points leaves some of the %d workers idle. Give the method larger batches, "
                    "or use the default method, which fills any number.",
                    count, len(self._pool),
                )  # fmt: skip


def _call(objective: Callable[[Floats], Answers], X: Floats) -> tuple[Answers, float]:
    began = time.perf_counter()
    return objective(X), time.perf_counter() - began


def _call_on(worker: Worker, X: Floats) -> tuple[Answers, float]:
    return _call(worker.objective, X)

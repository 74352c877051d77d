"""Calling a function in a child process, which can be stopped whatever the function does."""

import contextlib
import multiprocessing
import signal
import sys
import time
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from distmoo.host.reaper import Child, how_it_ended
from distmoo.model.arrays import Floats
from distmoo.model.errors import DistmooError, InputError
from distmoo.model.problem import Problem, is_compiled
from distmoo.runtime.objective.answers import Answers, Halted
from distmoo.runtime.objective.batches import by_halves, objective_function
from distmoo.runtime.objective.packing import PackedProblem

CRASHED = "the process ended with "
_GLANCE = 0.1


class _Ended(Exception):
    """The child has crashed, or has been stopped."""


class Sandbox:
    """A caller whose child is started on first use, and replaced after each crash, time-out or shortage."""

    def __init__(self, problem: Problem, packed: PackedProblem, halt: Floats, env: dict[str, str]) -> None:
        self._problem = problem
        self._parcel = packed
        self._halt = halt
        self._env = env
        self._child: Child | None = None

    def __call__(self, X: Floats) -> Answers:
        if self._problem.vectorized:
            return self._call(X)
        return Answers.join([self._call(X[i : i + 1]) for i in range(len(X))])

    def _call(self, X: Floats, again: bool = True) -> Answers:
        if self._halt[0]:
            raise Halted
        if is_fresh := self._child is None:
            self._start()
        repeated = len(X)
        try:
            answers = self._ask(X, self._problem.timeout)
            if is_fresh or not answers.shortage:
                return answers
            repeated += answers.repeated
            self.close()
        except _Ended as end:
            # A kill is not the point's doing, and any other crash may be that of earlier calls.
            excused = CRASHED + how_it_ended(-signal.SIGKILL) if is_fresh else CRASHED
            if not (again and str(end).startswith(excused)):
                return by_halves(self._call, X, len(self._problem.spec.returned), str(end))
        answers = self._call(X, again=False)
        return answers._replace(repeated=answers.repeated + repeated)

    def _start(self) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        with theirs:
            words = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
            self._child = Child(words, self._env, pass_fds=[theirs.fileno()])
        try:
            self._ask(self._parcel, None)
        except _Ended as end:
            raise InputError(f"The objective cannot be loaded in a process of its own: {end}.") from None

    def _ask(self, question: Any, timeout: float | None) -> Any:
        assert self._child
        process = self._child.process
        deadline = time.monotonic() + (timeout or np.inf)
        try:
            self._pipe.send(question)
            while not self._pipe.poll(max(min(deadline - time.monotonic(), _GLANCE), 0)):
                if self._halt[0]:
                    raise Halted
                if process.poll() is not None:  # a child of its own may hold the pipe open
                    raise EOFError
                if time.monotonic() >= deadline:
                    raise _Ended(f"timed out after {timeout:g} s")
            answer = self._pipe.recv()
        except (EOFError, ConnectionError):
            self.close()
            raise _Ended(CRASHED + how_it_ended(process.returncode)) from None
        except BaseException:
            self.close()
            raise
        if isinstance(answer, DistmooError):
            raise answer
        return answer

    def close(self) -> None:
        child = self._child
        self._child = None
        if child:
            child.end()
            self._pipe.close()


def _serve(pipe: Connection) -> None:
    try:
        problem = pipe.recv().unpack()
        halt = np.ones(1)
        call = objective_function(problem, halt)
        if is_compiled(problem.objective):  # a halted batch compiles now, and not within the time-out
            with contextlib.suppress(Halted):
                call(problem.coordinates.stated.low[None, :])
        halt[0] = 0
        pipe.send(None)
        while True:
            answers = call(pipe.recv())
            sys.stdout.flush()
            pipe.send(answers)
    except DistmooError as error:
        pipe.send(error)
    except (EOFError, ConnectionError):
        pass


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))

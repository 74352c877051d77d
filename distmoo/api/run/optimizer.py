"""Ask and tell, for people who run their evaluations elsewhere."""

import os
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from distmoo.api.results.result import Result
from distmoo.api.run.request import Request
from distmoo.api.run.running import Run
from distmoo.methods.base import Method
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, describe
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.runtime.evaluation.evaluator import Rounds
from distmoo.runtime.evaluation.ledger import Diverged, Round
from distmoo.runtime.objective.answers import Answers


class Optimizer:
    """A point method that hands out points, and is told their values.

        optimizer = Optimizer(Problem(None, bounds), DMS(), budget=200)
        while len(X := optimizer.ask()):
            optimizer.tell(X, [simulate(x) for x in X])
        result = optimizer.result()

    The arguments are those of `minimize`. With `run_dir`, everything told is stored at once, and a new
    `Optimizer` with the same arguments goes on from there; `close` or `with` releases the directory.
    """

    @checks.suggesting
    def __init__(
        self,
        problem: Problem,
        method: Method | None = None,
        budget: int | None = None,
        *,
        seed: int = 0,
        epsilon: float | Sequence[float] | None = None,
        initial: Any = None,
        run_dir: str | os.PathLike[str] | None = None,
    ) -> None:

        options = {"budget": budget, "epsilon": epsilon, "initial": initial, "run_dir": run_dir}
        request = Request(problem, method, seed=seed, progress=False, workers=1, **options)
        if not request.method.proposes_points():
            raise InputError(
                f"{request.method.method_name} does not work point by point; use minimize, or a method such as DMS()."
            )
        self._spec = request.spec
        self._run = Run(request)
        self._outcome = self._run.stored
        self._rounds = self._all_rounds()
        self._round: Round | None = None
        self._advance()

    def _all_rounds(self) -> Rounds[str]:
        while True:
            execution = self._run.begin()
            execution.evaluator.policy.never_give_up()
            try:
                return (yield from execution.rounds())
            except Diverged:
                self._run.restart()

    def _advance(self) -> None:
        try:
            while not self._outcome and (self._round is None or not self._round.missing.any()):
                self._round = next(self._rounds)
        except StopIteration as end:
            self._outcome = self._run.finish(Stop(Status.FINISHED, end.value))
        except Stop as stop:
            self._outcome = self._run.finish(stop)
        except Exception as error:  # the method cannot go on, so nothing may wait for it
            self._outcome = self._run.finish(Stop(Status.INTERRUPTED, f"Ended by {describe(error)}"))
            raise
        finally:
            if self._outcome:
                self._round = None
                self._run.close()

    @property
    def done(self) -> bool:
        """Whether the method has ended, or the budget is spent."""
        return self._outcome is not None

    def ask(self) -> Floats:
        """The points that wait for values, one in each row; none once the run is done."""
        return self._round.X[self._round.missing] if self._round else np.empty((0, self._spec.n))

    def tell(self, X: Any, values: Any) -> None:
        """Give the values of some or all of the points asked, in any order. None or NaN is a failure."""
        calls = self._round
        spec = self._spec
        if calls is None:
            raise InputError("The run is done, and no point waits for values. Take its result().")
        try:
            X = np.array(X, dtype=float).reshape(-1, spec.n)
            single = len(X) == 1 and (not checks.is_sequence(values) or len(values) == spec.width != 1)
            rows = [
                np.full(spec.width, np.nan) if row is None else np.ravel(row)
                for row in ([values] if single else values)
            ]
            table = np.array(rows, dtype=float).reshape(len(X), spec.width)
            if len(rows) != len(X):
                raise ValueError
        except (TypeError, ValueError):
            raise InputError(
                f"tell needs points of {spec.n} numbers, and a row of {spec.width} values for each."
            ) from None
        waiting = calls.missing.copy()
        places = []
        span = np.maximum(spec.span, 1e-300)
        for x in X:  # a point may have lost digits in a text file
            distance = np.where(waiting, (abs(calls.X - x) / span).max(axis=1), np.inf)
            places.append(int(distance.argmin()))
            if not distance.min() <= 1e-6:
                raise InputError(
                    f"The point {x.tolist()} is not waiting for values. Tell only what ask() gave."
                )
            waiting[places[-1]] = False
        ledger = self._run.execution.evaluator.ledger
        ledger.starting(len(X))
        ledger.fill(calls, np.array(places, dtype=np.int64), Answers(table, {}))
        self._advance()

    def result(self) -> Result:
        """The result so far. A batch enters it once all its points are told."""
        running = Stop(Status.RUNNING, "Points are waiting for their values.")
        return Result(self._outcome or self._run.with_evaluations(self._run.so_far(running)))

    def close(self) -> None:
        """End here, store the result so far, and release the run directory."""
        if not self._outcome:
            self._rounds.close()
            self._outcome = self._run.finish(
                Stop(Status.INTERRUPTED, "Closed while points waited for values.")
            )
            self._advance()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

"""Ask and tell, for people who run their evaluations elsewhere."""

import atexit
import concurrent.futures.thread  # noqa: F401  # storing a result at exit needs it, and cannot import it then
import contextlib
import logging
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from distmoo.api.results.result import Result
from distmoo.api.run.execution import Told
from distmoo.api.run.given import check_admitted, points_in, sheet_of
from distmoo.api.run.request import Request
from distmoo.api.run.running import Run
from distmoo.api.run.telling import on_steps, settled_rows, told_values
from distmoo.methods.base import Method
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, RunError, describe
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.runtime.evaluation.asynchronous import Overlap
from distmoo.runtime.evaluation.ledger import Diverged, Round

_log = logging.getLogger("distmoo")


class Optimizer:
    """A point method that hands out points, and is told their values.

    The arguments are those of `minimize`. With `run_dir`, everything told is stored at once, and a new
    `Optimizer` with the same arguments goes on from there, also in the same process. `close` or `with` releases the
    directory to other processes.

    Examples:
        >>> optimizer = dm.Optimizer(dm.Problem(None, [(-5, 5)] * 2), dm.DMS(), budget=50)
        >>> while len(X := optimizer.ask()):
        ...     optimizer.tell(X, [(x @ x, (x - 1) @ (x - 1)) for x in X])
        >>> optimizer.result().n_evaluations
        50
    """

    @checks.suggesting
    def __init__(
        self,
        problem: Problem,
        method: Method | None = None,
        budget: int | None = None,
        *,
        seed: int = 0,
        epsilon: float | str | Sequence[float | str] | None = None,
        initial: Any = None,
        batch: int | None = None,
        run_dir: str | os.PathLike[str] | None = None,
    ) -> None:

        options = {
            "budget": budget,
            "epsilon": epsilon,
            "initial": initial,
            "run_dir": run_dir,
            "batch": batch,
        }
        request = Request(problem, method, seed=seed, progress=False, workers=1, recheck=False, **options)
        if not request.method.proposes_points():
            raise InputError(
                f"{request.method.method_name} does not work point by point; use minimize, or a method such as DMS()."
            )
        self._problem = request.problem
        self._rounded: dict[bytes, bytes] | None = {}  # the point that each was asked as
        self._advice = "Take its result()."
        self._path = request.path and request.path.resolve()
        for other in list(_open):  # as when a notebook's cell is run again
            if self._path and other._path == self._path:  # noqa: SLF001
                with contextlib.suppress(RunError):  # its directory may have been deleted
                    other.close()
                other._advice = "A newer Optimizer has taken over its directory; tell that one."  # noqa: SLF001
        self._run = Run(request, is_told=True)
        self._outcome = self._run.open()
        self._rounds = self._all_rounds()
        self._out: Round | Overlap | None = None
        self._handed: set[int] = set()  # the numbers of the waiting calls that have been asked for
        _open[self] = self if self._path else None
        self._advance()

    def _all_rounds(self) -> Told[str]:
        while True:
            execution = self._run.begin()
            execution.evaluator.policy.never_give_up()
            try:
                return (yield from execution.told())
            except Diverged:
                self._run.restart()

    def _advance(self, step: Callable[[], None] = lambda: None) -> None:
        """Take a step in which the run may end, and go on until some point waits."""
        try:
            step()
            while not self._outcome and not self._waiting():
                self._out = next(self._rounds)
            if not self._outcome and self._room() <= 0:
                raise self._run.execution.evaluator.ledger.spent()
        except StopIteration as end:
            self._outcome = self._run.finish(Stop(Status.FINISHED, end.value))
        except Stop as stop:
            self._rounds.close()
            self._outcome = self._run.finish(stop)
        except Exception as error:  # the method cannot go on, so nothing may wait for it
            self._rounds.close()
            self._outcome = self._run.finish(Stop(Status.INTERRUPTED, f"Ended by {describe(error)}"))
            raise
        finally:
            if self._outcome:
                self._out = None
                self._run.close()
                _open.pop(self, None)

    @property
    def done(self) -> bool:
        """Whether the method has ended, or the budget is spent."""
        return self._outcome is not None

    def ask(self, n: int | None = None) -> Floats:
        """Points to evaluate, one in each row, with a choice as its index; none once it is done.

        Args:
            n: so many points that have not been asked for yet, also while others are out. There are fewer only
                at the end of the budget or the space, or where a method must see some values first.
                Without it, all the points that wait for values.
        """
        if n is None:
            chosen = self._waiting()[: self._room()]
        else:
            wanted = checks.whole("n", n)
            lacking = wanted - (len(self._waiting()) - len(self._handed))
            if isinstance(overlap := self._out, Overlap) and lacking > 0:
                self._advance(partial(overlap.grant_batch, lacking))
            fresh = [(calls, row) for calls, row in self._waiting() if calls.first + row not in self._handed]
            chosen = fresh[: min(wanted, max(self._room() - len(self._handed), 0))]
        self._handed.update(calls.first + row for calls, row in chosen)
        return self._problem.coordinates.to_user(self._points(chosen))

    def _rounds_out(self) -> list[Round]:
        return self._out.in_flight if isinstance(self._out, Overlap) else [self._out] if self._out else []

    def _waiting(self) -> list[tuple[Round, int]]:
        return [(calls, row) for calls in self._rounds_out() for row in calls.missing.nonzero()[0].tolist()]

    def _points(self, waiting: list[tuple[Round, int]]) -> Floats:
        return np.reshape([calls.X[row] for calls, row in waiting], (-1, self._problem.spec.n))

    def tell(self, X: Any, values: Any) -> None:
        """Give the values of any points, in any order. None or NaN is a failure.

        Points are recorded as they are told. A rounded one settles the point that waits. Any other counts against
        the budget and enters the result, and the default, `DMS` and the evolutionary methods learn from it.

        Args:
            X: rows of numbers, dicts by name, or a frame.
            values: for each point what the objective would return; or a frame.
        """
        if self._outcome:
            raise InputError(f"The run is done, and no point waits for values. {self._advice}")
        coordinates = self._problem.coordinates
        stated = coordinates.stated
        told = on_steps(points_in(sheet_of(X, stated, (), "X"), stated, "X"), coordinates)
        answers = told_values(values, self._problem, len(told))
        waiting = self._waiting()
        asked = coordinates.to_user(self._points(waiting))
        is_out = np.array([calls.first + row in self._handed for calls, row in waiting], bool)
        places = settled_rows(told, asked, is_out, coordinates)
        settles = places >= 0
        told[settles] = told[settles].clip(stated.low, stated.high)  # rounding may have crossed a bound
        check_admitted(told, coordinates, "X", range(len(told)))

        Z = coordinates.to_search(told)
        for i in np.flatnonzero(settles)[(told[settles] != asked[places[settles]]).any(axis=1)].tolist():
            calls, row = waiting[places[i]]
            self._note_rounding(calls.X[row], Z[i])
            calls.move(row, Z[i])
        ledger = self._run.execution.evaluator.ledger
        ledger.starting(len(told))
        unasked = {i: (ledger.open_unnumbered(Z[[i]]), 0) for i in np.flatnonzero(~settles).tolist()}
        filled = unasked | {i: waiting[places[i]] for i in np.flatnonzero(settles).tolist()}
        # Each has a record of its own, so that damage costs only one.
        for count, (i, (calls, row)) in enumerate(filled.items(), 1):
            ledger.fill(calls, np.array([row]), answers.of_rows(np.array([i])), sync=count == len(filled))
            self._handed.discard(calls.first + row)
        self._advance(partial(self._pass_on, [calls for calls, _ in filled.values()]))

    def _pass_on(self, told: list[Round]) -> None:
        """In the journal's order, which a replay will follow."""
        for calls in told:
            if isinstance(self._out, Overlap):
                (self._out.take_unasked if calls.first < 0 else self._out.arrive)(calls)
            elif calls.first < 0:
                self._run.execution.evaluator.settle_unnumbered(calls)

    def _note_rounding(self, asked: Floats, told: Floats) -> None:
        """Warn once if two points that the method needs to tell apart have become one."""
        if (
            self._rounded is not None
            and self._rounded.setdefault(told.tobytes(), asked.tobytes()) != asked.tobytes()
        ):
            self._rounded = None
            _log.warning(
                "Two different points were rounded to one, so the method cannot measure slopes or refine. State "
                "what can be set with Real(low, high, step=...), or tell more digits."
            )

    def _room(self) -> int:
        """How many more values the budget covers. Points that were never asked for have taken their share."""
        if self._outcome:
            return 0
        ledger = self._run.execution.evaluator.ledger
        told = int((~self._out.missing).sum()) if isinstance(self._out, Round) else 0
        return int(min(ledger.budget - ledger.tally.calls - told, sys.maxsize))

    def result(self) -> Result:
        """The result so far."""
        running = Stop(Status.RUNNING, "Points are waiting for their values.")
        return Result(self._outcome or self._run.with_evaluations(self._run.so_far(running)))

    def close(self) -> None:
        """End here, store the result so far, and release the run directory."""
        if not self._outcome:
            self._rounds.close()
            stop = Stop(Status.INTERRUPTED, "Closed while points waited for values.")
            try:
                self._outcome = self._run.finish(stop)
            finally:  # even if nothing can be stored, the directory is released
                self._outcome = self._outcome or self._run.so_far(stop)
                self._advance()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


# Those that wait for values. One with a run directory is kept alive, since only `close` releases that.
_open: WeakKeyDictionary[Optimizer, Optimizer | None] = WeakKeyDictionary()


@atexit.register
def _close_all() -> None:
    """While the interpreter can still do that."""
    for optimizer in list(_open):
        with contextlib.suppress(Exception):  # the journal has all that was told
            optimizer.close()

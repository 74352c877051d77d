"""Turning a solver that calls back into a search that yields."""

import queue
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search

_T = TypeVar("_T")


def inverted(solve: Callable[[Callable[[Floats], Points]], _T]) -> Search[_T]:
    """The search of `solve(evaluate)`. Its thread runs only while the caller waits, so nothing races."""
    asked: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    told: queue.SimpleQueue[Points | None] = queue.SimpleQueue()

    def evaluate(X: Floats) -> Points:
        asked.put(("evaluate", X))
        if (points := told.get()) is None:
            raise GeneratorExit
        return points

    def work() -> None:
        try:
            asked.put(("return", solve(evaluate)))
        except BaseException as error:
            asked.put(("raise", error))

    resume = threading.Thread(target=work, daemon=True, name="distmoo-subproblem").start
    try:
        while True:
            # Filters belong to the process, so they are set for each turn, not by threads that take turns.
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                resume()
                kind, value = asked.get()
            if kind == "return":
                return value
            if kind == "raise":
                raise value
            resume = partial(told.put, (yield value))
    finally:
        told.put(None)

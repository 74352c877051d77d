"""Running several searches side by side, so that their points make one batch."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.runtime.evaluator import Search

_T = TypeVar("_T")


def together(searches: Sequence[Search[_T]]) -> Search[list[_T]]:
    """Advance the searches in a fixed order until all have ended, and return what each returned."""
    results: list[Any] = [None] * len(searches)
    answers: dict[int, Points | None] = dict.fromkeys(range(len(searches)))
    while True:
        asked = {}
        for i, points in answers.items():
            try:
                asked[i] = searches[i].send(points)  # type: ignore[arg-type]
            except StopIteration as end:
                results[i] = end.value
        if not asked:
            return results
        try:
            batch = yield np.concatenate(list(asked.values()))
        except GeneratorExit:
            for search in searches:
                search.close()
            raise
        answers, start = {}, 0
        for i, X in asked.items():
            answers[i], start = batch[start : start + len(X)], start + len(X)


def answered(search: Search[_T], evaluate: Callable[[Floats], Points]) -> _T:
    """Run a search to its end, on a function that evaluates."""
    try:
        X = next(search)
        while True:
            X = search.send(evaluate(X))
    except StopIteration as end:
        return end.value

"""Searches: generators that ask for values by `points = yield X`, and the ways to run them."""

from collections.abc import Callable, Generator, MutableSequence, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec

_T = TypeVar("_T")
Search: TypeAlias = Generator[Floats, Points, _T]


class Iterations(NamedTuple):
    """A search in pieces, of which any number may wait for their values at a time."""

    next: Callable[[], Search[None] | None]  # while none is under way; None at the end
    another: Callable[[], Search[None] | None]  # beside those under way; None until one of them has ended
    ending: Callable[[], str]
    learn: Callable[[Points], None]  # from points that it has not asked for

    def in_turn(self, until: Callable[[], bool] = lambda: False) -> Search[bool]:
        """One after another. Returns whether they have come to their end."""
        while not until():
            if (search := self.next()) is None:
                return True
            yield from search
        return False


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
        answers = {}
        start = 0
        for i, X in asked.items():
            answers[i] = batch[start : start + len(X)]
            start = start + len(X)


def answered(search: Search[_T], evaluate: Callable[[Floats], Points]) -> _T:
    """Run a search to its end, on a function that evaluates."""
    try:
        X = next(search)
        while True:
            X = search.send(evaluate(X))
    except StopIteration as end:
        return end.value


def relayed(
    search: Search[_T], answer: Callable[[Floats], Generator[Any, Any, Points]]
) -> Generator[Any, Any, _T]:
    """Run a search to its end, passing on whatever `answer` yields to get the values of each batch."""
    try:
        X = next(search)
        while True:
            X = search.send((yield from answer(X)))
    except StopIteration as end:
        return end.value
    finally:
        search.close()


def recorded(search: Search[_T], seen: MutableSequence[Points]) -> Search[_T]:
    """Run a search to its end, and append each batch that it is told to `seen`."""

    def answer(X: Floats) -> Search[Points]:
        seen.append((yield X))
        return seen[-1]

    return relayed(search, answer)


def evaluated_by(
    spec: Spec, search: Search[None], answer: Callable[[Floats], Search[Points]]
) -> Search[Points]:
    """Run a search to its end through `answer`, and return all that it was told, which may be nothing."""
    seen = [Points.empty(spec)]
    yield from relayed(recorded(search, seen), answer)
    return Points.join(seen)

"""What the rest of the package needs of a method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.settings import Settings
from distmoo.runtime.evaluator import Rounds, Search
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session
from distmoo.space.designs import scattered


@dataclass(frozen=True)
class Method(Settings, ABC):
    """A method's settings. They hold no state, so one object can serve any number of runs."""

    _revision: ClassVar[int] = 1  # raise it when the same settings come to evaluate other points
    _optimises: ClassVar[bool] = True  # an analysis has no front

    def _for(self, problem: Problem, budget: int | None) -> "Method":
        """These settings with whatever they leave open filled in. The method itself never sees the budget."""
        return self

    def _check(self, problem: Problem, limits: Limits) -> None:
        """Refuse, before any call, a problem or a limit that the method cannot work with."""

    def _ends(self) -> bool:
        """Whether it comes to an end without a budget."""
        return True

    def _leaves_boxes(self) -> bool:
        """Whether a later stage can start from its boxes or cells."""
        return not self._proposes_points()

    def _wants_cache(self) -> bool | None:
        """None leaves it to the runtime."""
        return None

    def _proposes_points(self) -> bool:
        """Whether `_rounds` can stand in for `_run`, as ask and tell need."""
        return False

    def _rounds(self, session: Session) -> Rounds[str]:
        raise TypeError(f"{type(self).__name__} is not a point method.")

    @abstractmethod
    def _run(self, session: Session) -> str:
        """Run to the method's own end, and say in a sentence what that was."""


@dataclass(frozen=True)
class PointMethod(Method):
    """A method that proposes batches of points, and is told their values."""

    @abstractmethod
    def _search(self, session: Session) -> Search[str]:
        """`points = yield X`. X belongs to the runtime once it is yielded, and `points` is not to be changed."""

    def _proposes_points(self) -> bool:
        return True

    def _rounds(self, session: Session) -> Rounds[str]:
        session.begin_counting()
        return session.evaluator.follow(self._search(session))

    def _run(self, session: Session) -> str:
        return session.callers.drive(self._rounds(session))


def valid_starts(session: Session, rng: np.random.Generator, count: int) -> Search[Points]:
    """The given points that have values; or else scattered ones, drawn until some have."""
    starts = session.starts
    while not starts.valid.any():
        starts = yield scattered(session.spec, rng, count)
    return starts[starts.valid]

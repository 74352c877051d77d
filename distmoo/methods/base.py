"""What the rest of the package needs of a method."""

from dataclasses import dataclass
from typing import ClassVar

from distmoo.model.problem import Problem
from distmoo.model.settings import Settings
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session


@dataclass(frozen=True)
class Method(Settings):
    """A method's settings. They hold no state, so one object can serve any number of runs."""

    _revision: ClassVar[int] = 1  # raise it when the same settings come to evaluate other points
    _optimises: ClassVar[bool] = True  # an analysis has no front

    def _check(self, problem: Problem, limits: Limits) -> None:
        """Refuse, before any call, a problem or a limit that the method cannot work with."""

    def _run(self, session: Session) -> str:
        """Run to the method's own end, and say in a sentence what that was."""
        raise TypeError(f"{type(self).__name__} is not a complete method.")

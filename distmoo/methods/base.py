"""The kinds of method, and what the rest of the package asks of them."""

import dis
import inspect
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Iterations, Search
from distmoo.model.settings import Settings
from distmoo.model.spec import Spec
from distmoo.space.designs import scattered
from distmoo.stage.context import Context, Stage
from distmoo.stage.sets import SetStage


class Method(Settings):
    """A method's settings. They hold no state, so one object can serve any number of runs."""

    revision: ClassVar[int] = 1  # raise it when the same settings come to evaluate other points
    optimises: ClassVar[bool] = True  # an analysis has no front

    def resolved(self, problem: Problem, budget: int | None) -> "Method":
        """These settings with whatever they leave open filled in. The method itself never sees the budget."""
        return self

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        """Refuse, before any call, a problem or a limit that the method cannot work with."""

    def has_own_end(self) -> bool:
        """Whether it comes to an end without a budget."""
        return True

    def wants_cache(self) -> bool | None:
        """Whether it must never evaluate a point twice. None leaves it to the runtime."""
        return None

    def proposes_points(self) -> bool:
        """Whether it can work point by point, as ask and tell need."""
        return False

    def leaves_boxes(self) -> bool:
        """Whether a later stage can start from its boxes or cells."""
        return not self.proposes_points()


class PointMethod(Method, ABC):
    """The base of a method that proposes batches of points, and is told their values.

    A subclass is a frozen dataclass of its settings, with the one method `propose`. That gives it the budget,
    the cache, workers, resuming, ask and tell, and a place in a `Chain`.

    Examples:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class Scatter(dm.PointMethod):
        ...     size: int = 50
        ...
        ...     def propose(self, run):
        ...         while True:
        ...             yield run.rng.uniform(run.low, run.high, (self.size, len(run.low)))
        >>> result = dm.minimize(dm.problems.get("convex"), Scatter(), budget=200)
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if not cls.__module__.startswith("distmoo."):
            for name, kind in inspect.get_annotations(cls).items():
                if hasattr(PointMethod, name) and "ClassVar" not in str(kind):
                    raise InputError(
                        f"{cls.__name__} has a setting {name!r}, which every method uses; rename it."
                    )

    @abstractmethod
    def propose(self, run: Context) -> Search[Any]:
        """A generator of batches: `points = yield X`.

        Args:
            run: the bounds, the random generator and the starting points.

        Yields:
            X: a row for each point, within the bounds. Whole numbers are rounded. In return comes `points`, with
            a row for each of them in `X`, `F` (all minimised), `violation` (0 where feasible) and `valid`
            (false where the point has failed or was barred).

        Returns:
            If it ends by itself: nothing, or a sentence that says why.
        """

    def has_own_end(self) -> bool:
        """Whether `propose` can return. Python compiles no return after a loop that nothing leaves."""
        return any(instruction.opname in _RETURNS for instruction in dis.get_instructions(self.propose))

    def proposes_points(self) -> bool:
        """It does."""
        return True

    def is_built_in(self) -> bool:
        """Whether its `propose` is ours, and so needs no checks."""
        return type(self).propose.__module__.startswith("distmoo.")

    def wants_cache(self) -> bool | None:
        """Nothing is known of how often a user's method repeats itself."""
        return None if self.is_built_in() else True


_RETURNS = ("RETURN_VALUE", "RETURN_CONST")


class IteratedMethod(PointMethod, ABC):
    """A point method whose iterations may overlap, so that it can fill any number of workers, or rounds of any size."""

    @abstractmethod
    def overlapping(self, run: Context) -> Iterations:
        """The iterations of one run."""

    def propose(self, run: Context) -> Search[str]:
        iterations = self.overlapping(run)
        yield from iterations.in_turn()
        return iterations.ending()

    def round_size(self, batch: int | None) -> int | None:
        """Given the run's `batch`. None leaves each iteration its own."""
        return batch

    def is_asynchronous_on(self, problem: Problem, workers: float) -> bool:
        """Whether a free worker is to get its next point at once."""
        return False

    def points_at_once(self, spec: Spec) -> int | None:
        """The most that an iteration asks for, if the user can do anything about it."""
        return None


class SetMethod(Method, ABC):
    """A method that works on sets of cells or boxes, in steps that are spread over the workers."""

    @abstractmethod
    def solve(self, stage: SetStage) -> str:
        """Run to the method's own end, and say in a sentence what that was."""


class Staged(Method, ABC):
    """A method that consists of others, one after another."""

    @abstractmethod
    def stages_for(self, problem: Problem) -> tuple[tuple[Method, int | None], ...]:
        """Each method, with the evaluations that it may spend."""


def as_iterated(method: Method) -> IteratedMethod | None:
    """None also for a user's subclass with a `propose` of its own."""
    return method if isinstance(method, IteratedMethod) and method.is_built_in() else None


def advice_on(given: object) -> str:
    """For something that stands where a method belongs."""
    if inspect.isclass(given) and issubclass(given, Method):
        return f"give its settings, as in {given.__name__}()"
    return "give a method's settings, such as CellMapping(cells=100)"


def valid_starts(stage: Stage, rng: np.random.Generator, count: int) -> Search[Points]:
    """The given points that have values; or else scattered ones, drawn until some have."""
    starts = stage.starts
    while not starts.valid.any():
        starts = yield scattered(stage.spec, rng, count)
    return starts[starts.valid]

"""What a method is told about its run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.spec import Spec
from distmoo.pareto.epsilon import Epsilon
from distmoo.space.covering import Covering
from distmoo.stage.findings import Findings


@dataclass(frozen=True)
class Stage:
    """One method's turn in a run. A run that is no chain has only one."""

    problem: Problem
    seed: int
    number: int
    epsilon: Epsilon | None
    batch: int | None
    starts: Points  # from `initial`, or the best of the earlier stages
    starts_are_stray: bool  # they were good in another model, so the Pareto set may lie elsewhere
    given: Covering | None  # their boxes or cells
    jacobians: Callable[[Points], Floats] | None  # the problem's own
    findings: Findings
    front: Callable[[], Points]  # of all that the run has evaluated so far
    # False while a budget is there to be spent, for a method that can always use more.
    may_end: Callable[[], bool]

    @property
    def spec(self) -> Spec:
        return self.problem.spec

    def random(self, *unit: int) -> np.random.Generator:
        """A stream keyed by the seed and a unit of work, never by a worker."""
        return np.random.default_rng([self.seed, self.number, *unit])


class Context:
    """What `PointMethod.propose` knows of its run. It has no budget, so that a larger one can go on.

    All is in search coordinates: a log scale is already a decimal logarithm, and a step a whole number from 0.
    """

    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    @property
    def low(self) -> Floats:
        """The lower bound of each variable."""
        return self._stage.spec.low.copy()

    @property
    def high(self) -> Floats:
        """The upper bound of each variable."""
        return self._stage.spec.high.copy()

    @property
    def kinds(self) -> tuple[str, ...]:
        """For each variable, "real", "integer" or "choice". A choice is the index of its value, and has no order."""
        variables = self._stage.spec.variables
        return tuple("choice" if v.labels else "integer" if v.integer else "real" for v in variables)

    @property
    def n_objectives(self) -> int:
        """The number of objectives."""
        return self._stage.spec.k

    @property
    def batch(self) -> int | None:
        """The number of points that the user wants in each round, if any."""
        return self._stage.batch

    @cached_property
    def rng(self) -> np.random.Generator:
        """The seeded generator. A method that draws from nothing else can be resumed."""
        return self._stage.random()

    @cached_property
    def starts(self) -> Points:
        """The evaluated points from `initial` or from the earlier stages of a chain; maybe none."""
        return self._stage.starts.copy()


def stage_of(run: Context) -> Stage:
    """The private extras of built-in methods."""
    return run._stage  # noqa: SLF001

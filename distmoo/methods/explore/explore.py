"""The settings of `Explore`."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from distmoo.families.gauge import gauged
from distmoo.local.cube import Cube
from distmoo.methods.base import IteratedMethod
from distmoo.methods.derivatives import check_no_equalities
from distmoo.methods.evolution.nsga2 import NSGA2
from distmoo.methods.explore.exploration import Exploration
from distmoo.methods.explore.findings import coverage, found_families, population
from distmoo.methods.explore.samples import Sampler
from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Iterations, Search, relayed
from distmoo.model.spec import Spec
from distmoo.niching.allotment import Allotment
from distmoo.niching.search import Wanted
from distmoo.stage.context import Context, Stage, stage_of

_MOST_OBJECTIVES = 4
# With whole numbers or choices.
_POPULATION = 24
_OUT_OF_PATIENCE = 0.25  # the share of the descents that it took to find every family


@dataclass(frozen=True)
class Explore(IteratedMethod):
    """Find every family of a problem, in more variables than a grid can hold.

    Scattered starts descend by quasi-Newton steps, and each new family is traced by predictor and corrector, the
    nearly optimal ones first. Where descents do not pay, MOEA/D gets most of the evaluations. The result has
    `families`, and its summary estimates the share of the box whose family has not been seen. With whole
    numbers or choices nothing is traced, and families are found as the default finds them.

    With a budget it spends all of it. Without one it ends when new starts have long found nothing new.

    Args:
        batch: points are proposed in multiples of this. If it is left as it is, the run's `batch` counts.

    Examples:
        >>> problem = dm.problems.get("rudolph")
        >>> result = dm.minimize(problem, dm.Explore(), budget=2000, epsilon=0.15)
        >>> gaps = [family.gap for family in result.families]
    """

    _: KW_ONLY
    batch: int = 8

    method_name = "explore"
    revision = 3

    def __post_init__(self) -> None:
        self._set("batch", checks.whole)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_no_equalities("Explore", problem)
        if problem.noisy:
            raise InputError("Explore needs slopes, which noise destroys; use the default method.")
        if problem.spec.k > _MOST_OBJECTIVES:
            raise InputError(
                f"Explore takes up to {_MOST_OBJECTIVES} objectives, and the problem has {problem.spec.k}; "
                "use the default method."
            )

    def has_own_end(self) -> bool:
        return True

    def round_size(self, batch: int | None) -> int | None:
        return batch if self.batch == Explore.batch or batch is None else self.batch

    def points_at_once(self, spec: Spec) -> int:
        return self.batch

    def overlapping(self, run: Context) -> Iterations:
        stage = stage_of(run)
        if stage.spec.discrete.any():
            return _without_tracing(run)
        rounds = _Rounds(stage, self.round_size(run.batch) or self.batch)
        return Iterations(
            partial(rounds.begin, True), partial(rounds.begin, False), rounds.ending, rounds.learn
        )


def _without_tracing(run: Context) -> Iterations:
    """No curve leads through whole numbers or choices. So this is the default's search for families, beside NSGA-II."""
    stage = stage_of(run)
    allotment = Allotment(stage, NSGA2(_POPULATION).overlapping(run), Wanted.ALL)
    both = allotment.iterations()
    return both._replace(
        next=lambda: None if allotment.patience < _OUT_OF_PATIENCE and stage.may_end() else both.next(),
        ending=lambda: "Descents have long found no new family.",
    )


class _Rounds:
    """The exploration begins once its values have been gauged. Meanwhile, spare workers get random points."""

    def __init__(self, stage: Stage, batch: int) -> None:
        self._stage = stage
        self._batch = batch
        self._cube = Cube(stage.spec)
        self._rng = stage.random()
        self._has_begun = False
        self._early: list[Points] = []
        self._exploration: Exploration | None = None

    def begin(self, is_alone: bool) -> Search[None] | None:
        if exploration := self._exploration:
            search = exploration.next_round(is_alone)
            return search and relayed(search, exploration.sampler.gauge.reading)
        has_begun, self._has_begun = self._has_begun, True
        if self._cube.n == 0:
            return None if has_begun else self._scatter()
        return self._scatter() if has_begun else self._gauge()

    def learn(self, points: Points) -> None:
        if self._exploration:
            self._exploration.learn(self._exploration.sampler.gauge.read(points))
        else:
            self._early.append(points)

    def ending(self) -> str:
        return self._exploration.ending() if self._exploration else "No variable is free."

    def _scatter(self) -> Search[None]:
        self.learn((yield from self._cube.points(self._rng.random((1, self._cube.n)))))

    def _gauge(self) -> Search[None]:
        stage = self._stage
        gauge, sample = yield from gauged(self._cube, self._rng)
        exploration = self._exploration = Exploration(stage, self._batch, Sampler(stage, gauge), self._rng)
        for points in (sample, *map(gauge.read, self._early)):
            exploration.learn(points)
        stage.findings.families.found_by(partial(found_families, exploration))
        stage.findings.coverage = partial(coverage, exploration)
        stage.findings.tables.population = partial(population, exploration)

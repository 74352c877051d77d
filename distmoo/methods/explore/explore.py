"""The settings of `Explore`."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from distmoo.families.gauge import gauged
from distmoo.local.cube import Cube
from distmoo.methods.base import PointMethod
from distmoo.methods.derivatives import check_continuous
from distmoo.methods.explore.exploration import Exploration
from distmoo.methods.explore.findings import coverage, found_families, population
from distmoo.methods.explore.samples import Sampler
from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.problem import Problem
from distmoo.model.search import Search, relayed
from distmoo.stage.context import Context, stage_of

MOST_OBJECTIVES = 4


@dataclass(frozen=True)
class Explore(PointMethod):
    """Find every family of a continuous problem, in more variables than a grid can hold.

    Scattered starts descend by quasi-Newton steps, and each new family is traced by predictor and corrector, the
    nearly optimal ones first. Where descents do not pay, MOEA/D gets most of the evaluations. The result has
    `families`, and its summary estimates the share of the box whose family has not been seen.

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
        check_continuous("Explore", problem)
        if problem.noisy:
            raise InputError("Explore needs slopes, which noise destroys; use NearlyOptimalNSGA2.")
        if problem.spec.k > MOST_OBJECTIVES:
            raise InputError(
                f"Explore takes up to {MOST_OBJECTIVES} objectives, and the problem has {problem.spec.k}; use MOEAD."
            )

    def has_own_end(self) -> bool:
        return True

    def propose(self, run: Context) -> Search[str]:
        stage = stage_of(run)
        if len(stage.spec.free) == 0:
            yield run.low[None]
            return "No variable is free."
        batch = run.batch if run.batch and self.batch == Explore.batch else self.batch
        rng = stage.random()
        gauge, sample = yield from gauged(Cube(stage.spec), rng)
        exploration = Exploration(stage, batch, Sampler(stage, gauge), rng)
        stage.findings.families.found_by(partial(found_families, exploration))
        stage.findings.coverage = partial(coverage, exploration)
        stage.findings.tables.population = partial(population, exploration)
        return (yield from relayed(exploration.run(sample), gauge.reading))

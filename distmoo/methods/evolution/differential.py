"""Multi-objective differential evolution, alone and interwoven with pattern search.

Both follow the thesis on pattern search and its hybrids for electromagnetic design, §3.4.3 and §4.5.
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.methods.evolution.base import Evolution
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.search import Search
from distmoo.model.spec import Spec
from distmoo.operators.breeding import trials
from distmoo.operators.population import Population
from distmoo.operators.randomness import generator
from distmoo.pareto.dominance import Dominators
from distmoo.space.polling import Mesh


@dataclass(frozen=True)
class MODE(Evolution):
    """Differential evolution, with survival by non-dominated sorting.

    Its result has the last generation as `population`.

    Args:
        population: the number of members.
        weight: the factor on the difference of two members.
        crossover: the share of variables that a trial changes. By default some trials change a few,
            which suits separable problems, and some nearly all.

    Examples:
        >>> problem = dm.problems.get("zdt1", n=5)
        >>> result = dm.minimize(problem, dm.MODE(20), budget=400)
        >>> members = result.population.X
    """

    population: int = 50
    _: KW_ONLY
    weight: float = 0.5
    crossover: float | None = None

    method_name = "mode"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("weight", checks.number, 0, 2)
        self._set("crossover", checks.number, 0, 1, optional=True)

    def _generation(self, population: Population) -> Search[None]:
        rate = np.nan if self.crossover is None else self.crossover
        children = yield trials(population.stream, population.members.X, population.box, self.weight, rate)
        population.admit(children, self.population)


@dataclass
class _PollState:
    step: Floats  # one number


@dataclass(frozen=True)
class DEPS(MODE):
    """DE-PS: after each generation of `MODE`, poll around the best members.

    Its result has the last generation as `population`.

    Args:
        delay: generations before the first poll.
        centres: how many members are polled around.
        step, smallest_step: the poll's first and least step, as shares of the ranges. It halves after a
            poll that finds no non-dominated point.

    Examples:
        >>> problem = dm.problems.get("zdt1", n=5)
        >>> result = dm.minimize(problem, dm.DEPS(20), budget=400)
        >>> members = result.population.X
    """

    _: KW_ONLY
    delay: int = 2
    centres: int = 1
    step: float = 0.5
    smallest_step: float = 1e-3

    method_name = "deps"
    state_type = _PollState

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("delay", checks.whole, 0)
        self._set("centres", checks.whole)
        self._set("step", checks.positive)
        self._set("smallest_step", checks.positive)

    def _children_at_most(self, spec: Spec) -> int:
        return self.population + (2 * spec.n + int(spec.span[spec.choice].sum())) * self.centres

    def _prepare(self, population: Population) -> None:
        population.state = _PollState(np.array([self.step]))

    def _generation(self, population: Population) -> Search[None]:
        yield from super()._generation(population)
        mesh = Mesh(population.spec, scaled=True)
        members = population.members
        step = population.state.step
        if population.generation <= self.delay or len(mesh.free) == 0:
            return
        # The front's ends always stand first, so centres are drawn from its better half.
        best = self.ranked(population)[: max(int((population.standing < 1).sum()) // 2, self.centres)]
        moves = step * np.vstack([np.eye(len(mesh.free)), -np.eye(len(mesh.free))])
        centres = members.X[generator(population.stream).permutation(best)[: self.centres]]
        polled = yield np.vstack(
            [*(mesh.around(x, moves)[0] for x in centres), *map(mesh.alternatives, centres)]
        )
        # A step along the front is always non-dominated, so only one that beats a member counts as success.
        winners = Dominators(polled.F[polled.feasible])
        if (
            len(winners.survivors(members.values[best])) == len(best)
            and polled.violation.min(initial=np.inf) >= members.violation.min()
        ):
            step[0] = max(step[0] / 2, self.smallest_step)
        population.admit(polled, self.population)

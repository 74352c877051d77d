"""NSGA-II, and its variant for nearly optimal solutions."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from distmoo.local.searches import Aim
from distmoo.methods.evolution.genetic import Genetic
from distmoo.methods.evolution.memetic import Memetic
from distmoo.model import checks
from distmoo.model.arrays import Floats, Ints
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search
from distmoo.model.spec import Spec
from distmoo.operators.breeding import breed_pairs
from distmoo.operators.population import Population
from distmoo.operators.randomness import generator
from distmoo.operators.survival import survive
from distmoo.pareto.archives import NearlyOptimalArchive
from distmoo.pareto.dominance import nondominated
from distmoo.pareto.epsilon import Epsilon
from distmoo.pareto.frame import Frame

_ARCHIVE_SIZE = 20  # populations


@dataclass(frozen=True)
class NSGA2(Genetic, Memetic):
    """The non-dominated sorting genetic algorithm of Deb, Pratap, Agarwal and Meyarivan (2002).

    Its result has the last generation as `population`.

    Args:
        population: the number of members, and of children in each generation.
        crossover, crossover_eta: the probability that a pair is crossed, and how near children stay.
        mutation, mutation_eta: the same for each variable's mutation; by default 0.7/n.
        local_search: `DDS()`, `DS()` or `HCS()`, which improves some of the best members after a generation.
        published: use the published start, tournaments, operators and crowding, without our changes.

    Examples:
        >>> problem = dm.problems.get("zdt1", n=5)
        >>> result = dm.minimize(problem, dm.NSGA2(population=40), budget=2000)
        >>> len(result.population)
        40
    """

    _: KW_ONLY
    published: bool = False

    method_name = "nsga2"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("published", checks.flag)

    @classmethod
    def paper(cls, **changes: Any) -> "NSGA2":
        """The published algorithm, as a baseline: η is 20 for both operators, and `mutation` is 1/n."""
        return cls(**{"published": True, "crossover_eta": 20.0, **changes})

    def _handles_constraints(self) -> bool:
        return not self.published

    def _first_points(self, spec: Spec, rng: np.random.Generator, count: int) -> Floats:
        if self.published:
            return spec.from_unit(rng.random((count, spec.n)))
        return super()._first_points(spec, rng, count)

    def _generation(self, population: Population) -> Search[None]:
        if self.published:
            yield from self._published_generation(population)
        else:
            children = yield self._children(population, population.members, population.standing)
            population.admit(children, self.population)

    def _published_generation(self, population: Population) -> Search[None]:
        members = population.members
        rng = generator(population.stream)
        shuffles = np.concatenate([rng.permutation(len(members)) for _ in range(2)])
        first, second = np.resize(shuffles, (self.population + self.population % 2, 2)).T
        winners = np.where(population.standing[first] <= population.standing[second], first, second)
        rates = self._rates(population)
        rates[2] = 1 / population.spec.n if self.mutation is None else self.mutation
        children = yield breed_pairs(population.stream, members.X[winners], population.box, rates)[
            : self.population
        ]
        # With room for all, each crowding distance is taken once, over a whole front.
        both, standing = survive(members, children, len(members) + len(children))
        kept = np.argsort(standing, kind="stable")[: self.population]
        population.members = both[kept]
        population.standing = standing[kept]

    def _promising(self, population: Population, rng: np.random.Generator) -> Ints:
        return np.lexsort((rng.random(len(population.members)), np.floor(population.standing)))

    def _aims(self, population: Population, chosen: Ints) -> list[Aim]:
        """Parallel rays keep the members apart, as rays to one origin would not."""
        F = population.members.F
        ray = Frame.around(F[population.members.feasible], F[population.members.valid]).scale
        return [Aim(F[i] - ray, ray) for i in chosen]

    def _adopt(self, population: Population, improved: Points, origin: Ints, cost: int) -> None:
        population.admit(improved, self.population)


@dataclass
class _ArchiveState:
    amounts: Floats  # these two are those of `Epsilon`
    percents: Floats
    spacing: Floats  # one number


@dataclass(frozen=True)
class NearlyOptimalNSGA2(Genetic):
    """NSGA-II that breeds from an archive of nearly optimal points (Hernández 2013, Algorithm 1).

    It needs `epsilon`. The archive is its population, and holds up to 20 times `population` points.

    Args:
        spacing: the archive keeps one point in each cell of this share of every variable's range. The
            cells grow if it gets full. The other settings are those of `NSGA2`.

    Examples:
        >>> problem = dm.problems.get("rudolph")
        >>> result = dm.minimize(problem, dm.NearlyOptimalNSGA2(20), budget=600, epsilon=0.15)
        >>> alternatives = result.nearly_optimal.X
    """

    _: KW_ONLY
    spacing: float = 0.005

    method_name = "nearly-optimal-nsga2"
    state_type = _ArchiveState

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("spacing", checks.number, 1e-9, 1)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        if not limits.has_epsilon:
            raise InputError("NearlyOptimalNSGA2 needs to know what is near; give epsilon.")

    def _handles_constraints(self) -> bool:
        """Its archive keeps feasible points wherever they lie, and a tenth of its children are scattered."""
        return False

    def first_population(
        self, spec: Spec, rng: np.random.Generator, starts: Points, epsilon: Epsilon | None
    ) -> Population:
        population = super().first_population(spec, rng, starts, epsilon)
        assert epsilon
        population.state = _ArchiveState(epsilon.amounts, epsilon.percents, np.array([self.spacing]))
        return population

    def _generation(self, population: Population) -> Search[None]:
        spec = population.spec
        archive = population.members
        rng = generator(population.stream)
        parents, standing = survive(
            archive[:0], archive[rng.permutation(len(archive))[: self.population // 2]], len(archive)
        )
        X = self._children(population, parents, standing)
        # Alternatives may lie anywhere, and no parent need be near them.
        X[::10] = spec.from_unit(rng.random(X[::10].shape))
        self.receive(population, (yield X), None)

    def receive(self, population: Population, migrants: Points, places: Ints | None) -> None:
        state: _ArchiveState = population.state
        spec = population.spec
        both = Points.join([population.members, migrants])
        feasible = both[both.feasible]
        epsilon = Epsilon(state.amounts, state.percents)
        if epsilon.is_relative:
            epsilon = epsilon.fixed_on(feasible.F[nondominated(feasible.values, spec.k)])
        while True:
            archive = NearlyOptimalArchive(epsilon.amounts, state.spacing * spec.span)
            kept = feasible[archive.select(feasible.X - spec.low, feasible.F, 0)]
            if len(kept) <= _ARCHIVE_SIZE * self.population:
                break
            state.spacing *= 1.25
        if len(kept) < self.population:
            kept = Points.join([kept, survive(both[:0], both, self.population - len(kept))[0]])
        population.members = kept
        population.standing = np.zeros(len(kept))

    def ranked(self, population: Population) -> Ints:
        return generator(population.stream).permutation(len(population.members))

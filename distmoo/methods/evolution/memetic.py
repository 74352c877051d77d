"""Local search between the generations of a population method."""

import math
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from distmoo.local.searches import Aim, LocalSearch
from distmoo.local.stepper import Stepper
from distmoo.methods.evolution.base import Evolution
from distmoo.model.arrays import Floats, Ints
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search, relayed, together
from distmoo.model.spec import Spec
from distmoo.operators.population import Population
from distmoo.operators.randomness import generator
from distmoo.pareto.epsilon import Epsilon


@dataclass(frozen=True)
class Memetic(Evolution):
    _: KW_ONLY
    local_search: LocalSearch | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.local_search, LocalSearch | None):
            raise InputError(f"local_search is {self.local_search!r:.40}; give DDS(), DS() or HCS().")

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        if self.local_search:
            self.local_search.check_problem(problem, limits)

    def most_calls(self, spec: Spec) -> int:
        search = self.local_search and self._deepest(self.local_search)
        return super().most_calls(spec) + (
            math.ceil(search.share * self.population) * search.most_calls(spec) if search else 0
        )

    def first_population(
        self, spec: Spec, rng: np.random.Generator, starts: Points, epsilon: Epsilon | None
    ) -> Population:
        population = super().first_population(spec, rng, starts, epsilon)
        if self.local_search:
            population.local = np.zeros(3, np.int64)
        return population

    def next_generation(self, population: Population) -> Search[None]:
        generation = super().next_generation(population)
        return self._then_search(generation, population) if self.local_search else generation

    def _then_search(self, generation: Search[None], population: Population) -> Search[None]:
        yield from generation
        members = population.members
        search = self.local_search and self._due(population, self.local_search)
        if not search or not members.feasible.any():
            return
        rng = generator(population.stream)
        counts = population.local
        assert counts is not None
        chosen = self._promising(population, rng)
        chosen = chosen[members.feasible[chosen]][: math.ceil(search.share * self.population)]
        stepper = Stepper(population.spec, rng, population.jacobians)
        before = members[chosen]
        searches = [
            search.improve(stepper, before[j : j + 1], aim, members)
            for j, aim in enumerate(self._aims(population, chosen))
        ]
        counts[0] += len(searches)
        if searches:
            spent = int(counts[1])
            after = Points.join((yield from relayed(together(searches), partial(_counted, counts))))
            moved = (after.X != before.X).any(axis=1)
            counts[2] += moved.sum()
            self._adopt(population, after[moved], chosen[moved], int(counts[1]) - spent)

    def _due(self, population: Population, search: LocalSearch) -> LocalSearch | None:
        """The search that follows this generation, if any."""
        return None if population.generation % search.interval else search

    def _deepest(self, search: LocalSearch) -> LocalSearch:
        return search

    @abstractmethod
    def _promising(self, population: Population, rng: np.random.Generator) -> Ints:
        """The members, in the order in which they deserve a local search."""

    @abstractmethod
    def _aims(self, population: Population, chosen: Ints) -> list[Aim]: ...

    @abstractmethod
    def _adopt(self, population: Population, improved: Points, origin: Ints, cost: int) -> None:
        """Take in what the searches from the members `origin` have found, for `cost` evaluations."""


def _counted(counts: Ints, X: Floats) -> Search[Points]:
    points = yield X
    counts[1] += len(X)
    return points

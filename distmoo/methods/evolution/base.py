"""What all population methods share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from distmoo.methods.base import PointMethod
from distmoo.methods.evolution.randomness import generator, new_stream
from distmoo.methods.evolution.survival import survive
from distmoo.methods.evolution.variation import box_of
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats, Ints
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits, in_bytes
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search
from distmoo.model.spec import Spec
from distmoo.space.designs import scattered
from distmoo.stage.context import Context, stage_of
from distmoo.stage.findings import Findings


@dataclass
class Population:
    """All of a method's state, in arrays, so that an island can be saved, restored and given migrants."""

    spec: Spec
    members: Points
    stream: Ints
    standing: Floats  # lower is better
    generation: int = 0
    state: Any = None  # whatever else the method keeps: its `state_type`, a dataclass of arrays
    local: Ints | None = None  # local searches, their evaluations, and their improvements
    jacobians: Callable[[Points], Floats] | None = None  # the problem's own, for a local search

    def __post_init__(self) -> None:
        self.box = box_of(self.spec)

    @classmethod
    def restore(cls, spec: Spec, arrays: Arrays, state_type: type | None) -> "Population":
        rest = {name.replace(" ", "_"): array.copy() for name, array in arrays.items()}  # format 1 has spaces
        population = cls(
            spec,
            members=Points(rest.pop("X"), rest.pop("values"), rest.pop("violation"), spec.k),
            stream=rest.pop("stream"),
            standing=rest.pop("standing"),
            generation=int(rest.pop("generation")[0]),
            local=rest.pop("local", None),
        )
        population.state = state_type(**rest) if state_type and rest else None
        return population

    def arrays(self) -> Arrays:
        arrays = self.members.arrays()
        arrays |= {
            "stream": self.stream,
            "standing": self.standing,
            "generation": np.array([self.generation]),
        }
        if self.local is not None:
            arrays["local"] = self.local
        return arrays | (vars(self.state) if self.state else {})

    def admit(self, new: Points, count: int, even: bool = False) -> None:
        self.members, self.standing = survive(self.members, new, count, even)

    def table(self) -> Arrays:
        return self.members[self.members.valid].table(self.spec)


@dataclass(frozen=True)
class Evolution(PointMethod):
    population: int = 100

    revision = 2
    state_type: ClassVar[type | None] = None

    def __post_init__(self) -> None:
        self._set("population", checks.whole, 4)

    def has_own_end(self) -> bool:
        return False

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_population(self.population, problem.spec, limits)

    def most_calls(self, spec: Spec) -> int:
        """In one generation."""
        return self.population

    def propose(self, run: Context) -> Search[str]:
        stage = stage_of(run)
        population = self.first_population(stage.spec, run.rng, run.starts, stage.epsilon)
        population.jacobians = stage.jacobians
        stage.findings.tables.population = population.table
        report_local_search(stage.findings, [population])
        while True:
            yield from self.next_generation(population)

    def first_population(
        self, spec: Spec, rng: np.random.Generator, starts: Points, epsilon: Floats | None
    ) -> Population:
        """A population of the best given points. Its first step fills it up."""
        members, standing = survive(Points.empty(spec), starts, self.population)
        return Population(spec, members, new_stream(rng), standing)

    def next_generation(self, population: Population) -> Search[None]:
        """The first generation, which is scattered, or any later one."""
        spec = population.spec
        members = population.members
        if population.generation > 0 and (members.violation[0] < np.inf or members.valid.any()):
            yield from self._generation(population)
        else:  # the first generation, or no member has values yet
            rng = generator(population.stream)
            wanting = self.population - int(members.valid.sum())
            fresh = (yield self._first_points(spec, rng, wanting)) if wanting else members[:0]
            population.members = members[members.valid]
            population.admit(fresh, self.population)
            if len(population.members) < self.population:  # there are fewer points than members
                rows = np.resize(np.arange(len(population.members)), self.population)
                population.members = population.members[rows]
                population.standing = population.standing[rows]
            self._prepare(population)
        population.generation += 1

    def _first_points(self, spec: Spec, rng: np.random.Generator, count: int) -> Floats:
        return scattered(spec, rng, count)

    def _prepare(self, population: Population) -> None:
        """Set up the method's state for a full population."""

    @abstractmethod
    def _generation(self, population: Population) -> Search[None]: ...

    def ranked(self, population: Population) -> Ints:
        """The members from best to worst."""
        return np.argsort(population.standing, kind="stable")

    def receive(self, population: Population, migrants: Points, places: Ints | None) -> None:
        """Put migrants in these members' places. Without places they compete for them."""
        if places is not None:
            population.members = population.members[np.setdiff1d(np.arange(len(population.members)), places)]
        self._admit(population, migrants)

    def _admit(self, population: Population, new: Points) -> None:
        """Let new points compete with the members."""
        population.admit(new, self.population)


def report_local_search(findings: Findings, populations: list[Population]) -> None:
    """`populations` is read when the run ends."""

    def table() -> Arrays:
        counts = np.array(
            [(0, 0, 0) if population.local is None else population.local for population in populations]
        )
        return dict(zip(("searches", "evaluations", "improvements"), counts.T, strict=True))

    if any(population.local is not None for population in populations):
        findings.tables.local_search = table


def check_population(size: int, spec: Spec, limits: Limits) -> None:
    if limits.budget is not None and limits.budget < min(size, spec.size) and not limits.has_starts:
        raise InputError(
            f"The budget of {limits.budget} cannot pay for a first population of {size}. Raise the budget, "
            "shrink the population, or use DMS."
        )
    if (need := 64 * size * (spec.n + spec.width)) > limits.memory:
        raise InputError(
            f"A population of {size:,} needs {in_bytes(need)} of memory, which is not there. Shrink it."
        )

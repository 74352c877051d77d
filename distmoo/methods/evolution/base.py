"""What all population methods share."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from distmoo.local.repair import MOST_STEPS, Jacobians, repairing
from distmoo.methods.base import IteratedMethod
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats, Ints
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits, in_bytes
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Iterations, Search, evaluated_by, relayed
from distmoo.model.spec import Spec
from distmoo.operators.population import Population
from distmoo.operators.randomness import generator, new_stream
from distmoo.operators.relaxation import Relaxation
from distmoo.operators.survival import survive
from distmoo.pareto.epsilon import Epsilon
from distmoo.space.designs import scattered
from distmoo.stage.context import Context, stage_of
from distmoo.stage.findings import Findings

_SCATTERED = 4  # points at a time, for workers that the first generation leaves idle
_SCOUTING_INTERVAL = 3  # generations, once a member is feasible


@dataclass(frozen=True)
class Evolution(IteratedMethod):
    population: int = 100

    revision = 4
    state_type: ClassVar[type | None] = None

    def __post_init__(self) -> None:
        self._set("population", checks.whole, 4)

    def has_own_end(self) -> bool:
        return False

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_population(self.population, problem.spec, limits)

    def most_calls(self, spec: Spec) -> int:
        """In one generation."""
        calls = self._children_at_most(spec)
        if not self._handles_constraints():
            return calls
        if spec.equalities:
            calls = calls * (1 + MOST_STEPS) + 2 * 4 * spec.n  # and the probes for two batches' Jacobians
        return 2 * calls if spec.inequalities else calls

    def _children_at_most(self, spec: Spec) -> int:
        return self.population

    def points_at_once(self, spec: Spec) -> int:
        return self._children_at_most(spec)

    def overlapping(self, run: Context) -> Iterations:
        """A generation that begins beside others breeds from the members as they are then."""
        stage = stage_of(run)
        spec = stage.spec
        population = self.first_population(spec, run.rng, run.starts, stage.epsilon)
        population.jacobians = stage.jacobians
        stage.findings.tables.population = population.table
        report_local_search(stage.findings, [population])
        newcomers: list[Points] = []  # which wait until there is a population to join
        under_way = 0  # generations

        def is_founded() -> bool:
            return population.generation > 0 and bool(population.members.valid.any())

        def generation() -> Search[None]:
            nonlocal under_way
            if newcomers and population.generation > 0:
                points = Points.join(newcomers)
                newcomers.clear()
                self.receive(population, points[points.valid], None)
            under_way += 1
            yield from self.next_generation(population)
            under_way -= 1

        def another() -> Search[None]:
            return generation() if is_founded() or not under_way else scatter()

        def scatter() -> Search[None]:
            newcomers.append((yield scattered(spec, generator(population.stream), _SCATTERED)))

        return Iterations(generation, another, str, newcomers.append)

    def first_population(
        self, spec: Spec, rng: np.random.Generator, starts: Points, epsilon: Epsilon | None
    ) -> Population:
        """A population of the best given points. Its first step fills it up."""
        members, standing = survive(Points.empty(spec), starts, self.population)
        return Population(spec, members, new_stream(rng), standing)

    def next_generation(self, population: Population) -> Search[None]:
        """One generation, with its children repaired where there are equalities, and now and then one of scouts."""
        spec = population.spec
        if spec.judged == spec.k or not self._handles_constraints():
            return self.plain_generation(population)
        return self._constrained_generation(population)

    def _constrained_generation(self, population: Population) -> Search[None]:
        spec = population.spec
        population.measured = population.measured or Jacobians.none(spec)
        evaluate = partial(repairing, spec, population.measured, own=population.jacobians)
        children = yield from evaluated_by(spec, self.plain_generation(population), evaluate)
        if not spec.inequalities or not population.members.valid.any():
            return
        if population.scouts is None:
            population.scouts = self.new_scouts(population)
            return
        self.tell_scouts(population.scouts, children)
        if population.generation % _SCOUTING_INTERVAL == 0 or not population.members.feasible.any():
            found = yield from evaluated_by(spec, self.scout(population.scouts), evaluate)
            self.receive(population, found[found.valid], None)

    def _handles_constraints(self) -> bool:
        """Whether it does more about them than to prefer the smaller violation."""
        return True

    def tell_scouts(self, scouts: Population, points: Points) -> None:
        """Let points compete with the scouts, under their tolerance."""
        assert scouts.relaxation
        self.receive(scouts, scouts.relaxation.applied(scouts.spec, points[points.valid]), None)

    def new_scouts(self, population: Population) -> Population:
        """A second population, which begins as a copy of a full one."""
        spec = population.spec
        relaxation = Relaxation.first(spec)
        members = relaxation.applied(spec, population.members.copy())
        stream = new_stream(generator(population.stream))
        scouts = Population(spec, members[:0], stream, np.empty(0), 1, relaxation=relaxation)
        scouts.admit(members, self.population)
        self._prepare(scouts)
        return scouts

    def scout(self, scouts: Population) -> Search[None]:
        """A generation under the scouts' tolerance."""
        spec = scouts.spec
        relaxation = scouts.relaxation
        assert relaxation

        def relaxed(X: Floats) -> Search[Points]:
            return relaxation.applied(spec, (yield X))

        yield from relayed(self.plain_generation(scouts), relaxed)
        relaxation.update(spec, scouts.members)
        scouts.members = relaxation.applied(spec, scouts.members)

    def plain_generation(self, population: Population) -> Search[None]:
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

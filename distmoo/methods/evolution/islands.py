"""Populations that evolve apart, and exchange a few members now and then."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from distmoo.methods.base import PointMethod
from distmoo.methods.derivatives import own_jacobians
from distmoo.methods.evolution.base import Evolution, Population, check_population, report_local_search
from distmoo.methods.evolution.migration import Routes, read_topology, routes
from distmoo.methods.lockstep import answered, together
from distmoo.model import checks
from distmoo.model.arrays import Arrays, stacked
from distmoo.model.errors import InputError
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.runtime.evaluate import Evaluate
from distmoo.runtime.evaluator import Search
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session
from distmoo.runtime.units import Unit, map_units

_IDLE_GENERATIONS = 2000  # without a call, after which `feasible` is taken to bar everything


@dataclass(frozen=True)
class Islands(PointMethod):
    """Several populations, each on a worker of its own where there are enough.

    Between migrations an island runs on its worker alone; one that is lost starts again from the last.
    With a dear objective the islands' children are pooled instead, so that any number of workers is used.

    Args:
        method: a population method, or several that the islands take in turn.
        count: the number of islands; by default one for each method.
        topology: "ring", "full", "random", "none", or pairs (source, target).
        interval: generations between migrations.
        migrants: how many go along each route.
        selection: who goes: the "best", or "random" members.
        replacement: migrants "compete" for their places, or take those of the "worst" or of "random" members.
    """

    method: Evolution | tuple[Evolution, ...]
    count: int | None = None
    _: KW_ONLY
    topology: str | Routes = "ring"
    interval: int = 10
    migrants: int = 4
    selection: str = "best"
    replacement: str = "compete"

    _name = "islands"

    def __post_init__(self) -> None:
        methods: Any = self.method if checks.is_sequence(self.method) else [self.method]
        if not methods or not all(isinstance(method, Evolution) for method in methods):
            raise InputError(f"method is {self.method!r}; islands need population methods, such as NSGA2().")
        object.__setattr__(self, "method", tuple(methods))
        object.__setattr__(
            self, "count", len(methods) if self.count is None and len(methods) > 1 else self.count
        )
        self._set("count", checks.whole)
        self._set("topology", read_topology, self.count)
        self._set("interval", checks.whole)
        self._set("migrants", checks.whole, 0)
        self._set("selection", checks.choice, ("best", "random"))
        self._set("replacement", checks.choice, ("compete", "worst", "random"))

    @property
    def _methods(self) -> list[Evolution]:
        kinds: Any = self.method
        return [kinds[i % len(kinds)] for i in range(self.count or 1)]

    @property
    def _revision(self) -> int:  # type: ignore[override]
        return 1 + sum(method._revision for method in self._methods)

    def _for(self, problem: Problem, budget: int | None) -> "Islands":
        return dataclasses.replace(self, method=tuple(method._for(problem, budget) for method in self.method))  # type: ignore[misc,union-attr]

    def _ends(self) -> bool:
        return False

    def _check(self, problem: Problem, limits: Limits) -> None:
        check_population(sum(method.population for method in self._methods), problem._spec, limits)
        for method in self._methods:
            method._check(problem, limits)

    def _search(self, session: Session) -> Search[str]:
        archipelago = _Archipelago(self, session)
        while True:
            yield from archipelago.in_lock_step()

    def _run(self, session: Session) -> str:
        calls = sum(method._most_calls(session.spec) for method in self._methods) * (
            session.problem.retries + 1
        )
        if session.central(calls * self.interval) or session.evaluator.cache is not None:
            return super()._run(session)
        archipelago, idle = _Archipelago(self, session), 0
        session.begin_counting()
        while idle < _IDLE_GENERATIONS:
            # Near the budget's end the stretches shorten, so that all islands get equally far.
            before, span = (
                session.tally.calls,
                min(archipelago.until_migration(), session.ledger.left // calls),
            )
            if span := session.decided(f"span {archipelago.generation}", span):
                archipelago.apart(span)
            else:
                session.callers.drive(session.evaluator.follow(archipelago.in_lock_step()))
            idle = 0 if session.tally.calls > before else idle + max(span, 1)
        raise Stop(Status.EXHAUSTED, "The method finds only points that `feasible` bars.")


class _Archipelago:
    def __init__(self, settings: Islands, session: Session) -> None:
        self._settings, self._session, self._methods = settings, session, settings._methods
        count, starts = len(self._methods), session.starts
        self._islands = [
            method._found(
                session.spec,
                session.random(i),
                starts[np.arange(i, len(starts), count)],
                session.harvest.epsilon,
            )
            for i, method in enumerate(self._methods)
        ]
        self.generation = 0
        self._migrations: list[tuple[int, int, int, int]] = []
        session.tables |= {"population": self._population_table, "migrations": self._migration_table}
        report_local_search(session, self._islands)

    def until_migration(self) -> int:
        return self._settings.interval - self.generation % self._settings.interval

    def in_lock_step(self) -> Search[None]:
        for island in self._islands:
            island.jacobians = own_jacobians(self._session.evaluator.objective)
        yield from together(
            [method._step(island) for method, island in zip(self._methods, self._islands, strict=True)]
        )
        self._advance(1)

    def apart(self, generations: int) -> None:
        session, units = self._session, []
        for method, island in zip(self._methods, self._islands, strict=True):
            calls = generations * method._most_calls(session.spec)
            units.append(
                Unit((method, island.arrays(), generations), calls, calls * (session.problem.retries + 1))
            )
        self._islands[:] = [
            Population.restore(session.spec, arrays)
            for arrays in map_units(session, _evolve, units, cheap=True)
        ]
        self._advance(generations)

    def _advance(self, generations: int) -> None:
        self.generation += generations
        if self.generation % self._settings.interval == 0 and self._settings.migrants:
            self._migrate()

    def _migrate(self) -> None:
        settings, rng = self._settings, self._session.random(len(self._islands), self.generation)
        arriving: dict[int, list[Points]] = {}
        for source, target in routes(settings.topology, len(self._islands), rng):
            island = self._islands[source]
            order = (
                self._methods[source]._ranked(island)
                if settings.selection == "best"
                else rng.permutation(len(island.members))
            )
            migrants = island.members[order[island.members.valid[order]][: settings.migrants]]
            arriving.setdefault(target, []).append(migrants)
            self._migrations.append((self.generation, source, target, len(migrants)))
        for target, parts in arriving.items():
            method, island, migrants = self._methods[target], self._islands[target], Points.join(parts)
            order = (
                method._ranked(island)[::-1]
                if settings.replacement == "worst"
                else rng.permutation(len(island.members))
            )
            method._welcome(
                island, migrants, None if settings.replacement == "compete" else order[: len(migrants)]
            )

    def _population_table(self) -> Arrays:
        tables = [island.table() for island in self._islands]
        joined = stacked(tables)
        return joined | {"island": np.repeat(np.arange(len(tables)), [len(table["X"]) for table in tables])}

    def _migration_table(self) -> Arrays:
        columns = np.array(self._migrations, np.int64).reshape(-1, 4).T
        return dict(zip(("generation", "source", "target", "migrants"), columns, strict=True))


def _evolve(evaluate: Evaluate, method: Evolution, arrays: Arrays, generations: int) -> Arrays:
    island = Population.restore(evaluate.spec, arrays)
    island.jacobians = own_jacobians(evaluate)
    for _ in range(generations):
        answered(method._step(island), evaluate)
    return island.arrays()

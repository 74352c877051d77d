"""Populations that evolve apart, and exchange a few members now and then."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from distmoo.methods.base import PointMethod, SetMethod
from distmoo.methods.evolution.base import Evolution, check_population, report_local_search
from distmoo.methods.evolution.migration import Routes, read_topology, routes
from distmoo.methods.evolution.nsga2 import NearlyOptimalNSGA2
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats, stacked
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search, answered, together
from distmoo.operators.population import Population
from distmoo.pareto.dominance import Dominators, nondominated
from distmoo.stage.context import Context, Stage, stage_of
from distmoo.stage.sets import Evaluate, SetStage, Unit

_IDLE_GENERATIONS = 2000  # without a call, after which `feasible` is taken to bar everything


@dataclass(frozen=True)
class Islands(PointMethod, SetMethod):
    """Several populations, each on a worker of its own where there are enough.

    Between migrations an island runs on its worker alone; one that is lost starts again from the last.
    With an expensive objective the islands' children are pooled instead, so that any number of workers is used.
    Islands of `NearlyOptimalNSGA2` share their whole archives in place of a few members.

    Its result has all members as `population`, each with its `island`, and `migrations`.

    Args:
        method: a population method, or several that the islands take in turn.
        count: the number of islands; by default one for each method.
        topology: "ring", "full", "random", "none", or pairs (source, target).
        interval: generations between migrations.
        migrants: how many go along each route.
        selection: who goes: the "best", or "random" members.
        replacement: migrants "compete" for their places, or take those of the "worst" or of "random" members.

    Examples:
        >>> problem = dm.problems.get("zdt1", n=5)
        >>> result = dm.minimize(problem, dm.Islands(dm.NSGA2(20), count=3), budget=1500)
        >>> homes = result.population.island
    """

    method: Evolution | tuple[Evolution, ...]
    count: int | None = None
    _: KW_ONLY
    topology: str | Routes = "ring"
    interval: int = 10
    migrants: int = 4
    selection: str = "best"
    replacement: str = "compete"

    method_name = "islands"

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
    def island_methods(self) -> list[Evolution]:
        """The method of each island."""
        kinds: Any = self.method
        return [kinds[i % len(kinds)] for i in range(self.count or 1)]

    @property
    def revision(self) -> int:  # type: ignore[override]
        return 1 + sum(method.revision + _has_archive(method) for method in self.island_methods)

    def resolved(self, problem: Problem, budget: int | None) -> "Islands":
        kinds: Any = self.method
        return dataclasses.replace(self, method=tuple(method.resolved(problem, budget) for method in kinds))

    def has_own_end(self) -> bool:
        return False

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_population(sum(method.population for method in self.island_methods), problem.spec, limits)
        for method in self.island_methods:
            method.check_problem(problem, limits)

    def propose(self, run: Context) -> Search[str]:
        archipelago = _Archipelago(self, stage_of(run))
        while True:
            yield from archipelago.in_lock_step()

    def solve(self, stage: SetStage) -> str:
        stage.announce()
        calls = sum(method.most_calls(stage.spec) for method in self.island_methods)
        if not stage.runs_apart(calls * self.interval):
            return stage.follow(self.propose(Context(stage)))
        archipelago = _Archipelago(self, stage)
        idle = 0
        while idle < _IDLE_GENERATIONS:
            before = stage.calls
            # Near the budget's end the spans shorten, so that all islands get equally far.
            span = stage.affordable(f"span {archipelago.generation}", archipelago.until_migration(), calls)
            if span:
                archipelago.apart(stage, span)
            else:
                stage.follow(archipelago.in_lock_step())
            idle = 0 if stage.calls > before else idle + max(span, 1)
        raise Stop(Status.EXHAUSTED, "The method finds only points that `feasible` bars.")


class _Archipelago:
    def __init__(self, settings: Islands, stage: Stage) -> None:
        self._settings = settings
        self._stage = stage
        self._methods = settings.island_methods
        count = len(self._methods)
        starts = stage.starts
        self._fronts: dict[int, Floats] = {}  # of the islands with an archive, after the last migration
        self._islands = [
            method.first_population(
                stage.spec,
                stage.random(i),
                starts[np.arange(i, len(starts), count)],
                stage.epsilon,
            )
            for i, method in enumerate(self._methods)
        ]
        self.generation = 0
        self._migrations: list[tuple[int, int, int, int]] = []
        stage.findings.tables.population = self._population_table
        stage.findings.tables.migrations = self._migration_table
        report_local_search(stage.findings, self._islands)

    def until_migration(self) -> int:
        return self._settings.interval - self.generation % self._settings.interval

    def in_lock_step(self) -> Search[None]:
        for island in self._islands:
            island.jacobians = self._stage.jacobians
        yield from together(
            [
                method.next_generation(island)
                for method, island in zip(self._methods, self._islands, strict=True)
            ]
        )
        self._advance(1)

    def apart(self, stage: SetStage, generations: int) -> None:
        units = []
        for method, island in zip(self._methods, self._islands, strict=True):
            calls = generations * method.most_calls(stage.spec)
            units.append(Unit((method, island.arrays(), generations), calls, calls))
        evolved = zip(stage.map(_evolve, units, cheap=True), self._methods, strict=True)
        self._islands[:] = [
            Population.restore(stage.spec, arrays, method.state_type) for arrays, method in evolved
        ]
        self._advance(generations)

    def _advance(self, generations: int) -> None:
        self.generation += generations
        if self.generation % self._settings.interval == 0 and self._settings.migrants:
            self._migrate()

    def _migrate(self) -> None:
        settings = self._settings
        rng = self._stage.random(len(self._islands), self.generation)
        arriving: dict[int, list[Points]] = {}
        links = routes(settings.topology, len(self._islands), rng)
        for source, target in links:
            if _has_archive(self._methods[target]):
                continue
            island = self._islands[source]
            order = (
                self._methods[source].ranked(island)
                if settings.selection == "best"
                else rng.permutation(len(island.members))
            )
            migrants = island.members[order[island.members.valid[order]][: settings.migrants]]
            arriving.setdefault(target, []).append(migrants)
            self._migrations.append((self.generation, source, target, len(migrants)))
        for target, parts in arriving.items():
            method = self._methods[target]
            island = self._islands[target]
            migrants = Points.join(parts)
            order = (
                method.ranked(island)[::-1]
                if settings.replacement == "worst"
                else rng.permutation(len(island.members))
            )
            method.receive(
                island, migrants, None if settings.replacement == "compete" else order[: len(migrants)]
            )
        if sharing := [link for link in links if _has_archive(self._methods[link[1]])]:
            received = self._share_archives(sharing)
            self._migrations += [(self.generation, *link, received.get(link[1], 0)) for link in sharing]

    def _share_archives(self, links: list[tuple[int, int]]) -> dict[int, int]:
        """Merge the members of the linked islands. Returns how many points each island that takes them has then.

        An island that still gains is left alone: the others' front would beat its basin before it has reached the
        floor. Of the settled ones, every second takes the merged archive. The rest begin anew, since that keeps
        what they have found.
        """
        stage = self._stage
        targets = sorted({target for _, target in links})
        settled = [i for i in targets if self._has_settled(i)]
        takers = settled[::2] + [i for i in targets if not self._islands[i].members.feasible.any()]
        merged = Points.join([self._islands[i].members for i in np.unique(links)])
        for i in takers:
            self._methods[i].receive(self._islands[i], merged, None)
            merged = self._islands[takers[0]].members  # thinned once, however many islands there are
        for i in settled[1::2]:
            self._islands[i] = self._methods[i].first_population(
                stage.spec, stage.random(i, self.generation), Points.empty(stage.spec), stage.epsilon
            )
        self._fronts = {i: _front_of(self._islands[i]) for i in targets}
        return {i: len(self._islands[i].members) for i in takers}

    def _has_settled(self, i: int) -> bool:
        """Whether the island has beaten no point of its front by ε since the last migration."""
        before = self._fronts.get(i)
        if before is None or len(before) == 0:
            return False
        now = _front_of(self._islands[i])
        assert self._stage.epsilon
        return len(Dominators(now + self._stage.epsilon.on(now)).survivors(before)) == len(before)

    def _population_table(self) -> Arrays:
        tables = [island.table() for island in self._islands]
        joined = stacked(tables)
        return joined | {"island": np.repeat(np.arange(len(tables)), [len(table["X"]) for table in tables])}

    def _migration_table(self) -> Arrays:
        columns = np.array(self._migrations, np.int64).reshape(-1, 4).T
        return dict(zip(("generation", "source", "target", "migrants"), columns, strict=True))


def _has_archive(method: Evolution) -> bool:
    return isinstance(method, NearlyOptimalNSGA2)


def _front_of(island: Population) -> Floats:
    feasible = island.members[island.members.feasible]
    return feasible[nondominated(feasible.values, feasible.k)].F


def _evolve(evaluate: Evaluate, method: Evolution, arrays: Arrays, generations: int) -> Arrays:
    island = Population.restore(evaluate.spec, arrays, method.state_type)
    island.jacobians = evaluate.jacobians if evaluate.problem.jacobian else None
    for _ in range(generations):
        answered(method.next_generation(island), evaluate)
    return island.arrays()

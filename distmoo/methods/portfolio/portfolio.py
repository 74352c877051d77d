"""The default's one program: the model step opens, and then searches take turns."""

from dataclasses import dataclass, replace

from distmoo.local.repair import Jacobians
from distmoo.methods.base import IteratedMethod
from distmoo.methods.direct.dms import DMS
from distmoo.methods.evolution.moead import MOEAD
from distmoo.methods.evolution.nsga2 import NSGA2
from distmoo.methods.evolution.nsga3 import NSGA3
from distmoo.methods.portfolio.accounts import Accounts
from distmoo.methods.portfolio.gradients import Descending, Stepping
from distmoo.methods.portfolio.searches import (
    Blending,
    Evolving,
    EvolvingApart,
    Filling,
    Redrawing,
    Scouting,
    Searcher,
    Shared,
)
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.problem import Problem, runs_compiled
from distmoo.model.search import Iterations, Search, recorded, relayed
from distmoo.niching.allotment import Allotment
from distmoo.niching.search import Wanted
from distmoo.operators.population import Population
from distmoo.pareto.leaders import Leaders
from distmoo.space.designs import scattered
from distmoo.stage.context import Context, stage_of

_TURNS = 60  # a turn is at least this part of all that is spent, so a long run has little to keep account of
_OVERTAKEN = 4  # scattered populations that end during a set-up, after which another one begins beside it
_IN_STEP = 4  # workers, up to which one seed gives one result


def are_many(problem: Problem, workers: float) -> bool:
    """Whether the default is asynchronous. Compiled and vectorised objectives are better off with whole batches."""
    return workers > _IN_STEP and not (runs_compiled(problem) or problem.vectorized)


@dataclass(frozen=True)
class Portfolio(IteratedMethod):
    """Searches that take turns, each as often as it has lately added to the hypervolume.

    The search for families runs between their turns.

    Args:
        opening: the search that has the first `modelled` evaluations, as long as it has anything to try.
        modelled: None lets the opening run to its end, which is then the run's.
        population: the size of each population.
    """

    opening: DMS
    modelled: int | None
    population: int

    method_name = "portfolio"
    revision = 5

    def resolved(self, problem: Problem, budget: int | None) -> "Portfolio":
        return replace(self, opening=self.opening.resolved(problem, budget))

    def has_own_end(self) -> bool:
        return self.modelled is None

    def wants_cache(self) -> bool | None:
        return None if self.modelled == 0 else True

    def is_asynchronous_on(self, problem: Problem, workers: float) -> bool:
        return are_many(problem, workers)

    def overlapping(self, run: Context) -> Iterations:
        front = self.opening.overlapping(run)
        if self.modelled is not None:
            turns = _Turns(run, front, self.modelled, self.population)
            front = Iterations(turns.next, turns.another, front.ending, turns.learn)
        stage = stage_of(run)
        return Allotment(
            stage, front, Wanted.NEARLY_OPTIMAL if stage.epsilon else Wanted.OF_THE_FRONT
        ).iterations()


class _Turns:
    """Any number of turns may be under way. Each search hears of what the others find as their turns end."""

    def __init__(self, run: Context, opening: Iterations, modelled: int, population: int) -> None:
        self._stage = stage = stage_of(run)
        self._spec = stage.spec
        self._rng = run.rng
        self._opening = opening
        self._modelled = modelled  # the evaluations that the opening has left
        self._size = population
        self._sorting = (NSGA2 if stage.spec.k <= 2 else NSGA3)(population)
        self._seen = [run.starts]  # until the searches are set up
        self._has_opened = self._is_setting_up = False
        self._scattered = 0  # since the latest set-up began
        self._searchers: list[Searcher] = []
        stage.findings.tables.population = lambda: self._best_so_far().table()

    def next(self) -> Search[None]:
        search = self._opening.next() if self._modelled > 0 else None
        return self._opening_turn(search) if search else self._turn() if self._searchers else self._set_up()

    def another(self) -> Search[None]:
        is_waiting = self._is_setting_up and not self._searchers
        if (self._modelled > 0 or (is_waiting and self._has_opened)) and (search := self._opening.another()):
            return self._opening_turn(search)
        if is_waiting and self._scattered < _OVERTAKEN:
            return self._scatter()
        return self._turn() if self._searchers else self._set_up()

    def learn(self, points: Points) -> None:
        if self._modelled > 0 or not self._searchers:
            self._opening.learn(points)
        self._share(points)

    def _best_so_far(self) -> Population:
        return self._sorting.first_population(
            self._spec, self._stage.random(1), Points.join(self._seen), None
        )

    def _opening_turn(self, search: Search[None]) -> Search[None]:
        def answer(X: Floats) -> Search[Points]:
            self._modelled -= len(X)
            self._share(points := (yield X))
            return points

        self._has_opened = True
        return relayed(search, answer)

    def _scatter(self) -> Search[None]:
        self.learn((yield scattered(self._spec, self._rng, self._size)))
        self._scattered += 1

    def _set_up(self) -> Search[None]:
        spec = self._spec
        self._is_setting_up = True
        self._scattered = 0
        first = yield scattered(spec, self._rng, self._size)
        self._seen.append(first)
        decomposing = MOEAD(self._size)
        main = self._best_so_far()
        apart = decomposing.first_population(spec, self._rng, first, None)
        if not self._searchers:
            self._stage.findings.tables.population = main.table
        known = len(self._seen)
        bred: list[Points] = []
        while main.generation == 0 or not main.members.valid.any():
            yield from recorded(self._sorting.plain_generation(main), bred)
        yield from decomposing.plain_generation(apart)
        if self._searchers:  # another set-up has ended first
            self._share(Points.join([first, *bred]))
            return
        self._main = main
        self._stage.findings.tables.population = main.table
        if meanwhile := self._seen[known:]:
            late = Points.join(meanwhile)
            self._sorting.receive(main, late[late.valid], None)
        shared = Shared(self._stage, self._rng, Leaders(spec, self._rng), Jacobians.none(spec))
        self._leaders = shared.leaders
        self._leaders.add(Points.join(self._seen + bred), main.members)
        evolving = Evolving(shared, self._sorting, main)
        self._searchers = (
            [evolving]
            if self._stage.problem.noisy
            else _searchers(shared, evolving, decomposing, apart, main)
        )
        self._accounts = Accounts(self._searchers, are_delayed=bool(spec.equalities))

    def _turn(self) -> Search[None]:
        accounts = self._accounts
        size = max(self._size, accounts.spent // _TURNS)
        chosen = accounts.begin_turn(size)
        batches: list[Points] = []
        points = yield from recorded(self._searchers[chosen].turn(size), batches)
        gain = self._share(points, chosen)
        accounts.end_turn(chosen, size, gain, max(sum(map(len, batches)), 1), size - self._size)
        if self._modelled > 0:  # the opening has converged, and may go on from a better point
            self._opening.learn(points)

    def _share(self, points: Points, finder: int | None = None) -> float:
        """Tell the other searches, and return the share of the hypervolume that these points add."""
        if not self._searchers:
            self._seen.append(points)
            return 0.0
        gain, leading = self._leaders.add(points, self._main.members)
        points = points[points.valid]
        if len(points) > 2 * self._size:
            points = Points.join([leading, points[-self._size :]])
        for place, searcher in enumerate(self._searchers):
            if place != finder:
                searcher.tell(points, leading)
        return gain


def _searchers(
    shared: Shared, evolving: Evolving, decomposing: MOEAD, apart: Population, main: Population
) -> list[Searcher]:
    """Only for exact values. With noise, a gain that is luck would mislead their accounts."""
    searchers = [
        Stepping(shared),
        evolving,
        EvolvingApart(shared, decomposing, apart),
        Descending(shared),
        Filling(shared, by_differences=True),
        Filling(shared, by_differences=False),
        Blending(shared),
        Redrawing(shared),
    ]
    if shared.spec.inequalities:
        searchers.append(Scouting(shared, decomposing, decomposing.new_scouts(main)))
    return searchers

"""The method, and how it shares the evaluations out."""

from dataclasses import dataclass

import numpy as np

from distmoo.local.repair import Jacobians
from distmoo.methods.base import PointMethod
from distmoo.methods.direct.dms import DMS
from distmoo.methods.evolution.moead import MOEAD
from distmoo.methods.evolution.nsga2 import NSGA2
from distmoo.methods.evolution.nsga3 import NSGA3
from distmoo.methods.portfolio.gradients import Descending, Stepping
from distmoo.methods.portfolio.leaders import Leaders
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
from distmoo.model.arrays import Mask
from distmoo.model.points import Points
from distmoo.model.search import Search, recorded
from distmoo.operators.population import Population
from distmoo.space.designs import scattered
from distmoo.stage.context import Context, stage_of

_MEMORY = 0.5  # the weight that a searcher's earlier turns keep
_TURNS = 60  # a turn is at least this part of all that is spent, so a long run has little to keep account of


@dataclass(frozen=True)
class Portfolio(PointMethod):
    """Searches that take turns, each as often as it has lately added to the hypervolume.

    Args:
        population: the size of each of its populations.
        modelled: the evaluations with which `DMS(model=True)` opens.
    """

    population: int = 100
    modelled: int = 0

    method_name = "portfolio"
    revision = 3

    def has_own_end(self) -> bool:
        return False

    def wants_cache(self) -> bool | None:
        return True if self.modelled else None

    def propose(self, run: Context) -> Search[str]:
        stage = stage_of(run)
        spec = stage.spec
        sorting = (NSGA2 if spec.k <= 2 else NSGA3)(self.population)
        seen = [run.starts]

        def best_so_far() -> Population:
            return sorting.first_population(spec, stage.random(1), Points.join(seen), None)

        stage.findings.tables.population = lambda: best_so_far().table()
        yield from self._open(run, seen)
        seen.append((yield scattered(spec, run.rng, self.population)))
        decomposing = MOEAD(self.population)
        main = best_so_far()
        apart = decomposing.first_population(spec, run.rng, seen[-1], None)
        stage.findings.tables.population = main.table
        while main.generation == 0 or not main.members.valid.any():
            yield from recorded(sorting.plain_generation(main), seen)
        yield from decomposing.plain_generation(apart)
        shared = Shared(stage, run.rng, Leaders(spec, run.rng), Jacobians.none(spec))
        shared.leaders.add(Points.join(seen), main.members)
        searchers = [
            Stepping(shared),
            Evolving(shared, sorting, main),
            EvolvingApart(shared, decomposing, apart),
            Descending(shared),
            Filling(shared, by_differences=True),
            Filling(shared, by_differences=False),
            Blending(shared),
            Redrawing(shared),
        ]
        if spec.inequalities:
            searchers.append(Scouting(shared, decomposing, decomposing.new_scouts(main)))
        return (yield from self._take_turns(searchers, shared.leaders, main))

    def _open(self, run: Context, seen: list[Points]) -> Search[None]:
        if not self.modelled:
            return
        modelling = DMS(model=True).resolved(stage_of(run).problem, self.modelled)
        yield from recorded(modelling.opening(run, self.modelled), seen)

    def _take_turns(self, searchers: list[Searcher], leaders: Leaders, main: Population) -> Search[str]:
        accounts = _Accounts(searchers, are_delayed=bool(main.spec.equalities))
        while True:
            chosen = accounts.next_turn()
            size = max(self.population, accounts.spent // _TURNS)
            batches: list[Points] = []
            points = yield from recorded(searchers[chosen].turn(size), batches)
            gain, leading = leaders.add(points, main.members)
            accounts.enter(chosen, gain, max(sum(map(len, batches)), 1), size - self.population)
            points = points[points.valid]
            if len(points) > 2 * self.population:
                points = Points.join([leading, points[-self.population :]])
            for other in searchers[:chosen] + searchers[chosen + 1 :]:
                other.tell(points, leading)


class _Accounts:
    """Every evaluation is credited to the searchers by their gains, and the one with the most credit has the turn."""

    def __init__(self, searchers: list[Searcher], are_delayed: bool) -> None:
        self._searchers = searchers
        self._gains = np.zeros(len(searchers))
        self._costs = np.zeros(len(searchers))
        self._credits = -np.array([float(searcher.delay if are_delayed else 0) for searcher in searchers])
        self.spent = 0

    def next_turn(self) -> int:
        return int(np.where(self._are_ready(), self._credits, -np.inf).argmax())

    def enter(self, chosen: int, gain: float, cost: int, least_charge: int) -> None:
        self.spent += cost
        self._gains[chosen] = _MEMORY * self._gains[chosen] + gain
        self._costs[chosen] = _MEMORY * self._costs[chosen] + cost
        rates = self._gains / np.maximum(self._costs, 1)
        least = [searcher.least_share for searcher in self._searchers]
        shares = np.maximum(rates / max(rates.max(), 1e-300), least) * self._are_ready()
        charge = max(cost, least_charge)
        self._credits += charge * shares / shares.sum()
        self._credits[chosen] -= charge

    def _are_ready(self) -> Mask:
        return np.array([searcher.is_ready() for searcher in self._searchers])

"""One run of `Explore`: its kinds of work, their review, and when it ends."""

import math
from functools import partial

import numpy as np

from distmoo.families.standing import Standing
from distmoo.methods.explore.census import Census, Tally
from distmoo.methods.explore.descents import Descents
from distmoo.methods.explore.filling import WORSE, Filling
from distmoo.methods.explore.global_search import GlobalSearch
from distmoo.methods.explore.graph import DROPPED, Graph
from distmoo.methods.explore.growth import Growth
from distmoo.methods.explore.inquiry import Inquiry
from distmoo.methods.explore.refining import Refiner
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.shares import Situation, shares
from distmoo.methods.explore.spreading import Spreading
from distmoo.methods.explore.tolerance import probe_tolerances, probing_cost
from distmoo.model.arrays import Ints
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.niching.rounds import Activity, run_round
from distmoo.niching.starts import unseen_share
from distmoo.operators.survival import survive
from distmoo.stage.context import Stage

_SEEDS = 32  # of the given points, that are descended from
# Rounds grow with the run, since large ones begin many searches that a small budget could not finish.
_ROUND_SHARE = 1 / 40  # of the calls so far
_LARGEST_ROUND = 96
_REVIEWING = 1.05  # the factor on the calls between reviews, each of which takes as long as ten rounds
_LAGGING = 8  # while so many optima wait to be traced, crossed starts do not descend
_PROBING_SHARE = 0.05  # of the calls, the most for the tolerance loss
# Calls for each variable, before which these do not begin. So a small budget goes to descents.
_BEFORE_HOPPING = 60
_BEFORE_EVOLVING = 100
_BEFORE_GAUGING = 100
_GAUGING = 6  # the factor on the calls from one measurement of the noise to the next

_LEADING = 1e-3  # of the front's extent: the end of a descent that is less far behind is on it
_GLOBAL_TRIAL = 400  # calls of the global search for each variable, before which a few ends lead in any case
_USUAL_DESCENT = 25  # Jacobians; a longer one counts as several
_PAYING_REPEATS = 0.4  # descents pay in full if this share of them ends in a family that another has found
_PAYING_LEADERS = 3  # or if so many end on the front
_UNPAID = 0.3  # of that; with less, the objective counts as wholly rough

_PATIENCE = 200  # starts without a new family
_PATIENCE_IF_ROUGH = 2000  # starts without a new promising one
_MOST_UNSEEN = 0.1  # of the box, in a run that has finished


class Exploration:
    """All its values are as the sampler's gauge reads them."""

    def __init__(self, stage: Stage, batch: int, sampler: Sampler, rng: np.random.Generator) -> None:
        self._stage = stage
        self._batch = batch
        self.sampler = sampler
        self._starts = sampler.gauge.read(stage.starts)
        epsilon = stage.epsilon and stage.epsilon.in_units_of(sampler.gauge.scales[: sampler.k])
        self.standing = standing = Standing(stage.spec, epsilon)
        self.graph = graph = Graph(sampler)
        self.census = census = Census(sampler, graph)
        self._growth = growth = Growth(sampler, graph, standing, rng)
        self.descents = Descents(sampler, graph, census, standing, rng, growth.add)
        self.inquiry = Inquiry(sampler, graph, census, self.descents, rng)
        self.filling = Filling(sampler, graph, rng)
        self.spreading = Spreading(sampler, graph, rng)
        self._refiner = Refiner(sampler, graph, rng)
        self.search = GlobalSearch(sampler, standing, self._starts, self.descents.seeds, rng)
        self._rng = rng
        self._spent = 0
        self._next_review = 0.0
        self._end = ""  # why it has ended
        self._next_gauging = _BEFORE_GAUGING * (sampler.n + 1)
        self._births = [0, 0]  # the first optimum of the youngest family, and of the youngest promising one
        self._starts_until = [0, 0]  # the starts that it took to find each of these

        best = survive(self._starts[:0], self._starts, _SEEDS)[0]
        self.descents.seeds.extend(best[i : i + 1] for i in np.flatnonzero(best.valid))
        standing.add(self._starts)

        size = sampler.n + 1
        descents = self.descents
        self._work = {
            "tracing": Activity(partial(growth.begin, growth.promising)),
            "sifting": Activity(lambda: census.begin_sifting(self._spent), serial=True),
            "seeded": Activity(descents.begin_seeded),
            "scattered": Activity(descents.begin_scattered, share=0.5),
            "crossed": Activity(lambda: descents.begin_crossed(len(growth.promising.ends) < _LAGGING)),
            "tracing_others": Activity(partial(growth.begin, growth.others)),
            "inquiring": Activity(self.inquiry.begin),
            "refining": Activity(self._refiner.begin),
            "filling": Activity(self.filling.begin),
            "spreading": Activity(self.spreading.begin),
            "probing": Activity(self._begin_probing, share=_PROBING_SHARE, serial=True),
            "gauging": Activity(self._begin_gauging, serial=True),
            "evolving": Activity(self.search.evolve, progress=_BEFORE_EVOLVING * size, serial=True),
            "hopping": Activity(self.search.begin_hopping, progress=_BEFORE_HOPPING * size, serial=True),
        }

    def learn(self, points: Points) -> None:
        """From points that it has not asked for."""
        self.standing.add(points)

    def next_round(self, is_alone: bool) -> Search[None] | None:
        """None at the end. Beside other rounds it is one step of one search, so that no search waits for another."""
        if self._spent >= self._next_review and not self._end:
            self._next_review = max(_REVIEWING * self._spent, 1)
            self.standing.update()
            tally = self.census.tally(self.standing)
            self._review(tally)
            if (ending := self._ending(tally)) and self._stage.may_end():
                self._end = ending
        return None if self._end else self._round(is_alone)

    def _round(self, is_alone: bool) -> Search[None]:
        size = min(int(_ROUND_SHARE * self._spent) + self.sampler.n, _LARGEST_ROUND)
        sizes = (self._batch, max(size // self._batch, 1), math.inf) if is_alone else (_LARGEST_ROUND, 1, 1)
        points = yield from run_round(list(self._work.values()), *sizes)
        self.standing.add(points)
        self._spent += len(points)

    def _review(self, tally: Tally) -> None:
        """Judge the waiting work by the present front, and share the evaluations anew."""
        graph = self.graph
        standing = self.standing
        is_near = standing.are_promising(graph.F) & (graph.labels != DROPPED)
        is_promising = np.isin(graph.labels, graph.labels[is_near])
        self._growth.review(is_promising)
        self.descents.centres = graph.centres(is_promising & ~graph.unfinished())
        importance = np.where(is_near, 1.0, WORSE)
        self.filling.offer(self._refiner.plan(importance), importance, standing.extent)
        self.spreading.offer(tally)
        leading = standing.front[standing.are_promising(standing.front.F)]
        self.inquiry.plan(tally, Points.join([leading, self.spreading.members]))

        families = self.descents.ends(np.where(tally.is_listed[tally.family], tally.family, -1))[0]
        now = Situation(
            self._roughness(families),
            self.search.hopping.left,
            self.search.evolving.left,
            self.descents.crossing_yield(),
            unseen_share(families),
            backlog=len(self._growth.promising),
            is_growing=bool(self._growth.promising.branches),
            is_untraced=bool((tally.is_promising & tally.is_listed & ~tally.is_traced).any()),
            has_open_gaps=self.inquiry.is_urgent,
            dimension=graph.dimension,
            variables=self.sampler.n,
        )
        for kind, share in shares(now).items():
            self._work[kind].share = share

    def _roughness(self, families: Ints) -> float:
        """0 where descents pay, and 1 where they end neither on the front nor in a family that another has found."""
        n, k = self.sampler.n, self.sampler.k
        rows = [descent.row for descent in self.descents.scattered if descent.row is not None]
        leading = (
            (self.standing.behind(self.graph.optima["values"][rows, :k]) < _LEADING).sum() if rows else 0
        )
        leading -= (k + 1) * max(1 - self._work["evolving"].spent / (_GLOBAL_TRIAL * n), 0)
        repeats = (families >= 0).sum() - len(np.unique(families[families >= 0]))
        tried = max(len(families), self._work["scattered"].spent / (_USUAL_DESCENT * (n + 1)))
        hopping = self.search.hopping
        trust = 0.5 ** (hopping.gains * hopping.left**2)  # each gain shows that descents have missed much
        paying = max(trust * (repeats + 1) / (tried + 1) / _PAYING_REPEATS, leading / _PAYING_LEADERS)
        return float(np.clip((1 - paying) / (1 - _UNPAID), 0, 1))

    def _ending(self, tally: Tally) -> str | None:
        """Why the run may end: starts have found nothing new for as long as it took to find all the rest."""
        growth = self._growth
        starts = self.descents.begun
        first = np.unique(tally.family, return_index=True)[1]
        for i, is_counted in enumerate((tally.is_listed, tally.is_listed & tally.is_promising)):
            if (birth := first[is_counted].max(initial=0)) > self._births[i]:
                self._births[i] = birth
                self._starts_until[i] = starts
        until_any, until_promising = self._starts_until
        if self.graph.dimension > 1:  # a surface is mostly spread, and tracing would take long to catch up
            is_idle = bool(self.inquiry.confirmed(tally)[tally.is_listed & tally.is_promising].all())
        elif growth.promising or self._work["tracing"].tasks:
            return None
        else:
            is_idle = not (growth.others or self._work["tracing_others"].tasks)
        if is_idle and starts - until_any >= max(_PATIENCE, until_any):
            return f"The last {starts - until_any:,} starts have found no new family."
        if starts - until_promising >= max(_PATIENCE_IF_ROUGH, until_promising):
            return f"The last {starts - until_promising:,} starts have found no new family near the front."
        return None

    def ending(self) -> str:
        coverage = self._stage.findings.coverage
        if coverage and (unseen := coverage().unseen) > _MOST_UNSEEN:
            raise Stop(
                Status.DOUBTFUL,
                f"{self._end} But the families of about {unseen:.0%} of the box have not been seen, since descents "
                "stall there or each ends in another. Give a budget, or narrower bounds.",
            )
        return self._end

    def _begin_gauging(self) -> Search[None] | None:
        """Noise may grow with the values, and counts where they are best."""
        front = self.standing.front
        if self._spent < self._next_gauging or not self.sampler.gauge.noise.any():
            return None
        self._next_gauging = _GAUGING * self._spent
        return self.sampler.gauge.measure_noise(front[self._rng.permutation(len(front))], self._rng)

    def _begin_probing(self) -> Search[None] | None:
        unprobed = self._growth.unprobed
        cost = self._work["probing"].spent + probing_cost(self.sampler)
        if not unprobed or cost > _PROBING_SHARE * self._spent:
            return None
        return probe_tolerances(self.sampler, self.graph, unprobed.popleft())

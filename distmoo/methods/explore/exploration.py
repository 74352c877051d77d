"""One run of `Explore`: its kinds of work, how the evaluations are shared among them, and when it ends."""

from functools import partial

import numpy as np

from distmoo.methods.explore.descents import Descents
from distmoo.methods.explore.filling import Filling
from distmoo.methods.explore.global_search import GlobalSearch
from distmoo.methods.explore.graph import DROPPED, Graph
from distmoo.methods.explore.growth import Growth
from distmoo.methods.explore.refining import Refiner
from distmoo.methods.explore.rounds import Activity, run_round
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.standing import Standing
from distmoo.methods.explore.starts import unseen_share
from distmoo.methods.explore.tolerance import probe_tolerances, probing_cost
from distmoo.model.arrays import Ints
from distmoo.model.outcome import Status, Stop
from distmoo.model.search import Search
from distmoo.operators.survival import survive
from distmoo.stage.context import Stage

_LARGEST_BATCH = 96
_SEEDS = 32  # of the given points
_PATIENCE = 200  # starts without a new family
_PATIENCE_IF_ROUGH = 2000  # starts without a new promising one
_MOST_UNSEEN = 0.1  # of the box, in a run that has finished
_WORSE = 1 / 8  # how densely a part of a family is filled if it is not promising


class Exploration:
    def __init__(self, stage: Stage, batch: int) -> None:
        self._stage = stage
        self._batch = batch
        self._rng = rng = stage.random()
        self.sampler = sampler = Sampler(stage)
        self.graph = graph = Graph(sampler.n, sampler.k)
        self.standing = Standing(stage.spec, stage.epsilon)
        self.growth = growth = Growth(sampler, graph, self.standing, rng)
        self.descents = Descents(sampler, graph, self.standing, rng, growth.add)
        self.filling = Filling(sampler, graph, rng)
        self._refiner = Refiner(sampler, graph, rng)
        self.search = GlobalSearch(sampler, self.standing, stage.starts, self.descents.seeds, rng)
        self._spent = 0
        self._starts_until: dict[
            tuple[str, int], int
        ] = {}  # the starts that it took to find so many families

        self._tracing = Activity(partial(growth.begin, growth.promising))
        self._seeded = Activity(self.descents.begin_seeded)
        self._scattered = Activity(self.descents.begin_scattered, share=0.5)
        self._crossed = Activity(lambda: self.descents.begin_crossed(len(growth.promising.ends) < 8))
        self._tracing_others = Activity(partial(growth.begin, growth.others))
        self._refining = Activity(self._refiner.begin)
        self._filling = Activity(self.filling.begin)
        self._probing = Activity(self._begin_probing, share=0.06)
        # These begin late, so that a small budget goes to descents.
        self._evolving = Activity(self.search.evolve, progress=100 * (sampler.n + 1), serial=True)
        self._hopping = Activity(self.search.begin_hopping, progress=60 * (sampler.n + 1), serial=True)
        self._activities = [activity for activity in vars(self).values() if isinstance(activity, Activity)]

    def run(self) -> Search[str]:
        stage = self._stage
        best = survive(stage.starts[:0], stage.starts, _SEEDS)[0]
        self.descents.seeds.extend(best[i : i + 1] for i in np.flatnonzero(best.valid))
        self.standing.add(stage.starts)
        self.standing.add((yield from self.sampler.measure_noise(self._rng)))
        next_review = 0.0
        while True:
            if self._spent >= next_review:
                next_review = 1.05 * self._spent
                self._review()
                if (ending := self._ending()) and stage.may_end():
                    return self._unless_much_is_unseen(ending)
            # Batches grow with the run, since large ones begin many searches that a small budget could not finish.
            size = min(self._spent // 40 + self.sampler.n, _LARGEST_BATCH)
            points = yield from run_round(self._activities, self._batch, max(size // self._batch, 1))
            self.standing.add(points)
            self._spent += len(points)

    def _review(self) -> None:
        """Judge the waiting work by the present front, and share the evaluations anew."""
        graph = self.graph
        self.standing.update()
        is_near = self.standing.are_promising(graph.F) & (graph.labels != DROPPED)
        is_promising = np.isin(graph.labels, graph.labels[is_near])
        self.growth.review(is_promising)
        self.descents.centres = graph.centres(is_promising)
        importance = np.where(is_near, 1.0, _WORSE)
        self.filling.offer(self._refiner.plan(importance), importance, self.standing.extent)

        families = self.descents.ends(graph.labels)[0]
        rough = self._roughness(families)
        self._hopping.share = 0.025 + 4 * (rough * self.search.hopping.left) ** 2
        rough *= self.search.evolving.left
        self._evolving.share = 0.03 + 6 * rough**2
        self._seeded.share = 0.1 + 0.4 * rough
        self._crossed.share = 0.03 + 0.6 * (1 - rough) * self.descents.crossing_yield()
        self._tracing.share = 1 - 0.5 * rough + (1 - rough) * min(len(self.growth.promising.ends) / 20, 1)
        self._tracing_others.share = 0.3 - 0.25 * rough
        self._refining.share = self._filling.share = 0.04 + 0.6 * (1 - unseen_share(families)) ** 4

    def _roughness(self, families: Ints) -> float:
        """0 where descents pay, and 1 where they end neither on the front nor in a family that another has found."""
        sampler = self.sampler
        ends = [descent.F for descent in self.descents.scattered if descent.F is not None]
        leading = (self.standing.behind(np.array(ends)) < 1e-3).sum() if ends else 0
        # A few ends lead in any case, until the global search has had its chance.
        leading -= (sampler.k + 1) * max(1 - self._evolving.spent / (400 * sampler.n), 0)
        repeats = (families != DROPPED).sum() - len(np.unique(families[families != DROPPED]))
        tried = max(
            len(families), self._scattered.spent / (25 * (sampler.n + 1))
        )  # long descents count as several
        hopping = self.search.hopping
        trust = 0.5 ** (hopping.gains * hopping.left**2)  # each gain shows that descents have missed much
        paying = max(2.5 * trust * (repeats + 1) / (tried + 1), leading / 3)
        return float(np.clip(1.4 * (1 - paying), 0, 1))

    def _ending(self) -> str | None:
        """Starts have long found nothing if that has lasted as long as all before it."""
        growth = self.growth
        starts = self.descents.begun
        until_promising = self._starts_until.setdefault(("promising", growth.promising.founded), starts)
        until_other = self._starts_until.setdefault(("other", growth.others.founded), starts)
        until_any = max(until_promising, until_other)
        if growth.promising or self._tracing.tasks:
            return None
        if not (growth.others or self._tracing_others.tasks) and starts - until_any >= max(
            _PATIENCE, until_any
        ):
            return f"The last {starts - until_any:,} starts have found no new family."
        if starts - until_promising >= max(_PATIENCE_IF_ROUGH, until_promising):
            return f"The last {starts - until_promising:,} starts have found no new family near the front."
        return None

    def _unless_much_is_unseen(self, ending: str) -> str:
        coverage = self._stage.findings.coverage
        if coverage and (unseen := coverage().unseen) > _MOST_UNSEEN:
            raise Stop(
                Status.DOUBTFUL,
                f"{ending} But the families of about {unseen:.0%} of the box have not been seen, since descents stall "
                "there or each ends in another. Give a budget, or narrower bounds.",
            )
        return ending

    def _begin_probing(self) -> Search[None] | None:
        """For the tolerance loss, which may cost a twentieth of the evaluations at most."""
        unprobed = self.growth.unprobed
        if (
            not unprobed
            or self._probing.tasks
            or self._probing.spent + probing_cost(self.sampler) > self._spent / 20
        ):
            return None
        return probe_tolerances(self.sampler, self.graph, unprobed.popleft())

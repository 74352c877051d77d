"""The searches that take over where descents do not pay. Their best points become the seeds of descents."""

from collections import deque

import numpy as np

from distmoo.families.standing import Standing
from distmoo.methods.evolution.moead import MOEAD
from distmoo.methods.explore.hopping import Hopper
from distmoo.methods.explore.samples import Sampler
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.niching.rounds import Patience

_GAIN = 3e-3  # of the front's extent: a search that moves it less has not paid
_ON_THE_FRONT = 1e-9
_MEMBERS = 16  # for each objective; few, so that generations are many
_EVOLVING_GRACE = 15  # generations
_HOPPING_GRACE = 4  # hops
_FRESH_BASE = 0.2  # the share of hops that start elsewhere although the last one leads
_DRAWN_BASES = 8  # of the front, of which the most balanced is taken


class GlobalSearch:
    def __init__(
        self,
        sampler: Sampler,
        standing: Standing,
        starts: Points,
        seeds: deque[Points],
        rng: np.random.Generator,
    ) -> None:
        self._standing = standing
        self._seeds = seeds
        self._rng = rng
        self._hopper = Hopper(sampler, rng)
        self._hopped: Points | None = None
        self._migrants: list[Points] = []
        self._evolution = MOEAD(_MEMBERS * max(sampler.k, 2))
        self.population = self._evolution.first_population(sampler.spec, rng, starts, None)
        self.evolving = Patience(_EVOLVING_GRACE)
        self.hopping = Patience(_HOPPING_GRACE)

    def evolve(self) -> Search[None]:
        yield from self._evolution.plain_generation(self.population)
        if self._migrants and self.population.members.valid.any():
            self._evolution.receive(self.population, Points.join(self._migrants), None)
            self._migrants = []
        members = self.population.members
        self.evolving.note(self._offer(members[members.feasible]))

    def begin_hopping(self) -> Search[None] | None:
        """From the end of the last hop while that leads, and otherwise from any point of the front."""
        front = self._standing.front
        if len(front) == 0:
            return None
        base = self._hopped
        if base is None or self._standing.behind(base.F)[0] > _GAIN or self._rng.random() < _FRESH_BASE:
            drawn = front[self._rng.integers(len(front), size=_DRAWN_BASES)]
            base = drawn[[np.argmin(((drawn.F - front.F.min(axis=0)) / self._standing.extent).sum(axis=1))]]
        return self._hop(base)

    def _hop(self, base: Points) -> Search[None]:
        better = yield from self._hopper.improve(base, self._standing.extent)
        self._hopped = better or base
        self._migrants += [better] if better else []
        self.hopping.note(better is not None and self._offer(better))

    def _offer(self, points: Points) -> bool:
        """Make the best of these the next seed if it is on the front, and tell whether it has moved that."""
        if len(points) == 0 or len(self._standing.front) == 0:
            return True
        behind = self._standing.behind(points.F)
        if behind.min() <= _ON_THE_FRONT:
            self._seeds.clear()
            self._seeds.append(points[[behind.argmin()]])
        return bool(behind.min() < -_GAIN)

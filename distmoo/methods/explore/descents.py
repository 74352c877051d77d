"""Descents from scattered, crossed and given starts, and the record of where they have ended."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distmoo.families.standing import Standing
from distmoo.local.polling import WIDEST_STENCIL, Poller
from distmoo.methods.explore.census import Census
from distmoo.methods.explore.graph import Graph
from distmoo.methods.explore.identity import node_in_same_bowl, node_that_covers
from distmoo.methods.explore.model import Model
from distmoo.methods.explore.samples import Sample, Sampler
from distmoo.methods.explore.solver import Solver
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.niching.starts import crossed_start, scattered_starts

_FIRST_RADIUS = 0.04  # in each variable; a longer first step may leave the start's basin
_SEEDED_RADIUS = 0.002  # the same for a start that is good already
_THOROUGH = 0.1  # the share that go all the way, and so find any part of a family that its tracing has missed
# Steps after which a descent looks for an open line to an optimum, and after which a thorough one first does.
# An early look saves calls, and may end a descent that would have turned aside into an unknown family.
_SLOW = 6
_SLOW_IF_THOROUGH = 24
_AFTER_A_STALL = 0.01  # the width of the first stencil
_NARROWEST = (
    1e-3  # the width of the last stencil; `Inquiry` goes finer for a family that has no checked point
)
_REMEMBERED = 1000  # crossed starts
_UNSCREENED = 0.25  # the share of the crossed starts that descend although they are not good as they stand
_FEWEST_PARENTS = 3  # families, for a crossed start
_FIRST_YIELD = 0.3  # the share of crossed starts that is expected to find a new family


@dataclass(slots=True, eq=False)
class Descent:
    began_feasible: bool
    row: int | None = None  # of the optimum that it has ended at or is bound for
    fell_to: Floats | None = None  # in the unit cube: its last point, if that clearly dominates its start
    waiting: Model | None = None  # at its end, until a family is traced from there
    found_new: bool = False  # a promising family


class _Looks:
    """Called with the steps so far, it tells whether a look for an open line is due."""

    def __init__(self, is_thorough: bool) -> None:
        self._due = _SLOW_IF_THOROUGH if is_thorough else _SLOW

    def __call__(self, steps: int) -> bool:
        if is_due := steps >= self._due:
            self._due = steps + _SLOW
        return is_due


class Descents:
    """`report` gets those that slopes have led to an optimum which no known family covers."""

    def __init__(
        self,
        sampler: Sampler,
        graph: Graph,
        census: Census,
        standing: Standing,
        rng: np.random.Generator,
        report: Callable[[Descent], None],
    ) -> None:
        self._sampler = sampler
        self._graph = graph
        self._census = census
        self._standing = standing
        self._rng = rng
        self._report = report
        self._starts = scattered_starts(sampler.n, rng)
        self._tried = np.empty((0, sampler.n))
        self._screened: deque[Points] = deque(maxlen=_REMEMBERED)
        self.begun = 0  # scattered ones, also where the start has failed
        self.scattered: list[Descent] = []  # only these say anything of the box
        self.crossed: list[Descent] = []
        self.seeds: deque[Points] = deque()
        self.centres = np.empty((0, sampler.n))  # of the promising families

    def begin_scattered(self) -> Search[None]:
        self.begun += 1
        return self._recorded(self.scattered, next(self._starts))

    def begin_crossed(self, may_descend: bool) -> Search[None] | None:
        """While tracing lags behind, good starts are only collected."""
        if self._screened and may_descend:
            point = self._screened.popleft()
            return self._recorded(self.crossed, self._sampler.unit(point.X[0]), point)
        if len(self.centres) < _FEWEST_PARENTS:
            return None
        start = crossed_start(self.centres, self._tried, self._rng)
        self._tried = np.vstack([self._tried[-_REMEMBERED:], start])
        return self._screen(start, may_descend)

    def begin_seeded(self) -> Search[None] | None:
        if not self.seeds:
            return None
        seed = self.seeds.popleft()
        return self._recorded([], self._sampler.unit(seed.X[0]), seed)

    def ends(self, family_of_optimum: Ints) -> tuple[Ints, Mask]:
        """The family that each scattered start has led to, or −1, and whether the start was feasible."""
        rows = np.array([-1 if descent.row is None else descent.row for descent in self.scattered], np.int64)
        feasible = np.array([descent.began_feasible for descent in self.scattered], bool)
        return np.append(family_of_optimum, -1)[rows], feasible

    def crossing_yield(self) -> float:
        settled = [descent.found_new for descent in self.crossed if not descent.waiting]
        return (sum(settled) + _FIRST_YIELD) / (len(settled) + 1)

    def descend(
        self, u: Floats, point: Points | None, step: float, is_thorough: bool
    ) -> Search[Descent | None]:
        """By slopes as far as they help, and then by values. None if the start has no values.

        `point` may hold its values. It ends once it is bound for a known optimum, and much later if it `is_thorough`.
        """
        sampler = self._sampler
        sample = None
        if not sampler.gauge.is_rough:
            sample = yield from sampler.at(u, point)
            if sample is None:
                return None
            point = sample.point
        point = point or (yield from sampler.points(u[None]))
        if not point.valid[0]:
            return None
        start = point
        descent = Descent(began_feasible=bool(point.feasible[0]))
        if sample:
            point = yield from self._by_slopes(descent, sample, step, is_thorough)
            if descent.row is None:
                descent.row = yield from self._census.sink_of(point)
        if descent.row is None:
            width = min(step, _AFTER_A_STALL if sample else WIDEST_STENCIL)
            poller = Poller(sampler, point, sampler.gauge.error, self._rng, width)
            yield from self._by_values(descent, poller, is_thorough)
            point = poller.point
        gains = (start.F - point.F)[0]
        has_fallen = (gains >= 0).all() and (gains > sampler.gauge.error).any()
        if point.feasible[0] and (has_fallen or not descent.began_feasible):
            descent.fell_to = sampler.unit(point.X[0])
        return descent

    def _screen(self, u: Floats, may_descend: bool) -> Search[None]:
        """A crossed start that is good as it stands needs only a short descent, so those are preferred."""
        point = yield from self._sampler.points(u[None])
        if point.feasible[0] and self._standing.are_promising(point.F)[0]:
            self._screened.append(point.copy())
        elif may_descend and self._rng.random() < _UNSCREENED:
            yield from self._recorded(self.crossed, u)

    def _recorded(self, record: list[Descent], u: Floats, seed: Points | None = None) -> Search[None]:
        radius = _FIRST_RADIUS if seed is None or self._sampler.gauge.is_rough else _SEEDED_RADIUS
        descent = yield from self.descend(u, seed, radius * math.sqrt(len(u)), self._rng.random() < _THOROUGH)
        if descent:
            record.append(descent)

    def _by_slopes(
        self, descent: Descent, sample: Sample, radius: float, is_thorough: bool
    ) -> Search[Points]:
        """Returns its last point. That is the start if an objective is level there, since no step can lower all."""
        sampler = self._sampler
        graph = self._graph
        if descent.began_feasible and not sample.steepness[: sampler.k].all():
            return sample.point
        is_slow = _Looks(is_thorough)

        def is_bound(model: Model) -> Search[bool]:
            if (
                not is_thorough
                and (node := (yield from node_in_same_bowl(graph, sampler, model))) is not None
            ):
                descent.row = int(graph.rows[node])
            elif is_slow(solver.steps):
                descent.row = yield from self._census.sink_of(model.centre.point)
            return descent.row is not None

        model = Model.around(sample, sampler.k)
        solver = Solver(sampler, model, radius, self._rng)
        if not (yield from is_bound(model)) and (yield from solver.converge(give_up=is_bound)):
            if (node := node_that_covers(graph, model)) is not None:
                descent.row = int(graph.rows[node])
            else:
                descent.row = graph.optima.add_solved(model)
                descent.waiting = model
                self._report(descent)
                yield from self._census.attach(descent.row)
        return model.centre.point

    def _by_values(self, descent: Descent, poller: Poller, is_thorough: bool) -> Search[None]:
        is_slow = _Looks(is_thorough)

        def is_bound(point: Points) -> Search[bool]:
            if is_slow(poller.steps):
                descent.row = yield from self._census.sink_of(point)
            return descent.row is not None

        yield from poller.converge(min(_NARROWEST, poller.width / 10), give_up=is_bound)
        if descent.row is None:
            descent.row = yield from self._census.sink_of(poller.point)
        if descent.row is None and poller.point.feasible[0]:
            descent.row = self._graph.optima.add(poller.point, poller.doubt)
            yield from self._census.attach(descent.row)

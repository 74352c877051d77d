"""Descents from scattered, crossed and given starts, and the record of where they have ended."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distmoo.methods.explore.graph import DROPPED, Graph
from distmoo.methods.explore.identity import node_in_same_bowl, node_that_covers
from distmoo.methods.explore.model import Model
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.solver import Solver
from distmoo.methods.explore.standing import Standing
from distmoo.methods.explore.starts import crossed_start, scattered_starts
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search

_FIRST_RADIUS = 0.04  # in each variable
_THOROUGH = 0.1  # the share that go all the way, and so find any part of a family that its tracing has missed
_REMEMBERED = 1000  # crossed starts
_UNSCREENED = 0.25  # the share of the others that descend too


@dataclass(slots=True, eq=False)
class Descent:
    """One that has ended: at a node, at an optimum that waits to be traced, or nowhere."""

    began_feasible: bool
    node: int | None = None
    waiting: Model | None = None
    F: Floats | None = None  # at its end
    found_new: bool = False  # a promising family


class Descents:
    """`report` gets those that end at an optimum which no known family covers."""

    def __init__(
        self,
        sampler: Sampler,
        graph: Graph,
        standing: Standing,
        rng: np.random.Generator,
        report: Callable[[Descent], None],
    ) -> None:
        self._sampler = sampler
        self._graph = graph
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
        return self._descend(next(self._starts), self.scattered)

    def begin_crossed(self, may_descend: bool) -> Search[None] | None:
        """While tracing lags behind, good starts are only collected."""
        if self._screened and may_descend:
            point = self._screened.popleft()
            return self._descend(self._sampler.unit(point.X[0]), self.crossed, point)
        if len(self.centres) < 3:
            return None
        start = crossed_start(self.centres, self._tried, self._rng)
        self._tried = np.vstack([self._tried[-_REMEMBERED:], start])
        return self._screen(start, may_descend)

    def begin_seeded(self) -> Search[None] | None:
        if not self.seeds:
            return None
        seed = self.seeds.popleft()
        return self._descend(self._sampler.unit(seed.X[0]), [], seed)

    def ends(self, family_of_node: Ints) -> tuple[Ints, Mask]:
        """The family that each scattered start has led to, or −1, and whether the start was feasible."""
        nodes = np.array(
            [-1 if descent.node is None else descent.node for descent in self.scattered], np.int64
        )
        feasible = np.array([descent.began_feasible for descent in self.scattered], bool)
        return np.append(family_of_node, DROPPED)[nodes], feasible

    def crossing_yield(self) -> float:
        settled = [descent.found_new for descent in self.crossed if not descent.waiting]
        return (sum(settled) + 0.3) / (len(settled) + 1)

    def _screen(self, u: Floats, may_descend: bool) -> Search[None]:
        """A crossed start that is good as it stands needs only a short descent, so those are preferred."""
        point = yield from self._sampler.points(u[None])
        if point.feasible[0] and self._standing.are_promising(point.F)[0]:
            self._screened.append(point.copy())
        elif may_descend and self._rng.random() < _UNSCREENED:
            yield from self._descend(u, self.crossed)

    def _descend(self, u: Floats, record: list[Descent], seed: Points | None = None) -> Search[None]:
        sampler = self._sampler
        graph = self._graph
        sample = yield from sampler.at(u, seed)
        if sample is None:
            return
        descent = Descent(began_feasible=sample.point.violation[0] == 0)
        is_thorough = self._rng.random() < _THOROUGH

        def is_bound(model: Model) -> Search[bool]:
            if not is_thorough:
                descent.node = yield from node_in_same_bowl(graph, sampler, model)
            return descent.node is not None

        model = Model.around(sample, sampler.k)
        radius = _FIRST_RADIUS * math.sqrt(sampler.n) * (1 if seed is None else 0.05)
        solver = Solver(sampler, model, radius, self._rng)
        if not (yield from is_bound(model)) and (yield from solver.converge(give_up=is_bound)):
            descent.F = model.centre.values[: sampler.k]
            descent.node = node_that_covers(graph, model)
            if descent.node is None:
                descent.waiting = model
                self._report(descent)
        elif descent.node is not None:
            descent.F = graph.F[descent.node]
        record.append(descent)

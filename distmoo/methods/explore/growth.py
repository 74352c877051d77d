"""The order in which the ends of descents become families: the promising ones first, and each to its ends."""

import itertools
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from distmoo.families.standing import Standing
from distmoo.methods.explore.confirming import confirmed
from distmoo.methods.explore.descents import Descent
from distmoo.methods.explore.graph import Graph, Node
from distmoo.methods.explore.identity import are_level, node_that_covers
from distmoo.methods.explore.joining import Joiner
from distmoo.methods.explore.model import Model
from distmoo.methods.explore.predicting import Branch, branches
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.tracing import Tracer
from distmoo.model.arrays import Floats, Mask
from distmoo.model.search import Search

_LOOKED_AT = 8  # waiting ends, among which one is sought that no tip is about to reach
_AHEAD = 1.5  # of the spacing: how far from a tip that may be
_TIPS = 4  # that are tried


@dataclass
class Backlog:
    ends: deque[Descent] = field(default_factory=deque)
    branches: deque[Branch] = field(default_factory=deque)

    def __len__(self) -> int:
        return len(self.ends) + len(self.branches)


class Growth:
    def __init__(self, sampler: Sampler, graph: Graph, standing: Standing, rng: np.random.Generator) -> None:
        self._sampler = sampler
        self._graph = graph
        self._standing = standing
        self._rng = rng
        self._joiner = Joiner(sampler, graph, rng)
        self._tracer = Tracer(sampler, graph, self._joiner, rng)
        self.promising = Backlog()
        self.others = Backlog()
        self.unprobed: deque[int] = deque()  # a node of each traced family, until its tolerances are probed

    def add(self, end: Descent) -> None:
        self._backlog(self._standing.are_promising(self._values([end]))[0]).ends.append(end)

    def review(self, is_promising: Mask) -> None:
        """Sort the waiting work anew, given whether each node's family is promising now."""
        waiting = [*self.promising.branches, *self.others.branches]
        ends = [*self.promising.ends, *self.others.ends]
        for backlog in (self.promising, self.others):
            backlog.branches.clear()
            backlog.ends.clear()
        for branch in waiting:
            self._backlog(is_promising[branch.node]).branches.append(branch)
        if ends:
            F = self._values(ends)
            near = self._standing.are_promising(F)
            for i in np.argsort(self._standing.behind(F), kind="stable").tolist():
                self._backlog(near[i]).ends.append(ends[i])

    def begin(self, backlog: Backlog) -> Search[None] | None:
        if backlog.branches:
            return self._grow(backlog.branches.popleft(), backlog)
        for end in itertools.islice(backlog.ends, _LOOKED_AT):
            if end.waiting and not self._is_ahead_of_tip(end.waiting):
                backlog.ends.remove(end)
                return self._found(end, end.waiting, backlog)
        return None

    def _is_ahead_of_tip(self, model: Model) -> bool:
        """Whether a growing family may be about to reach this optimum."""
        graph = self._graph
        tips = np.array(list(self._graph.open_steps), np.int64)
        near = tips[np.linalg.norm(graph.U[tips] - model.centre.u, axis=1) < _AHEAD * graph.spacing]
        return any(are_level(model, graph.nodes[tip].model) for tip in near[:_TIPS].tolist())

    def _backlog(self, is_promising: bool) -> Backlog:
        return self.promising if is_promising else self.others

    def _values(self, ends: list[Descent]) -> Floats:
        return self._graph.optima["values"][np.array([end.row for end in ends]), : self._sampler.k]

    def _found(self, end: Descent, model: Model, backlog: Backlog) -> Search[None]:
        """Make the end of a descent the first node of a family, unless it belongs to one or is no optimum."""
        graph = self._graph
        optima = graph.optima
        row = end.row
        assert row is not None
        end.waiting = None
        index = node_that_covers(graph, model)
        if index is None and optima["sink"][row] == row:
            optimum = yield from confirmed(self._sampler, model, self._rng)
            if optimum is None:
                optima["is_solved"][row] = False
                return
            index = node_that_covers(graph, optimum)
            if index is None:
                index = graph.add(Node(optimum, np.ones(optimum.k, bool), graph.spacing))
                optima.drain(row, graph.rows[index])
                yield from self._trace_from(index, backlog)
                end.found_new = backlog is self.promising and graph.labels[index] == index
        if index is not None:
            optima.drain(row, graph.rows[index])

    def _trace_from(self, index: int, backlog: Backlog) -> Search[None]:
        self._graph.open_steps[index] += 1
        if not (yield from self._joiner.join_first(index)):
            self._branch_out(index, backlog)
        yield from self._close(index)

    def _branch_out(self, index: int, backlog: Backlog) -> None:
        for branch in branches(self._graph, index):
            backlog.branches.append(branch)
            self._graph.open_steps[index] += 1

    def _grow(self, branch: Branch, backlog: Backlog) -> Search[None]:
        index = yield from self._tracer.grow(branch)
        if index is not None:
            self._branch_out(index, backlog)
        yield from self._close(branch.node)

    def _close(self, index: int) -> Search[None]:
        """One step from this node has been taken. It may have been its family's last."""
        labels = self._graph.labels
        if (
            self._graph.open_steps[index] == 1
            and (labels[[*self._graph.open_steps, *self._graph.traced]] == labels[index]).sum() == 1
        ):
            yield from self._joiner.join_traced(index)
            if self._graph.labels[index] not in self._graph.labels[self._graph.traced]:
                self.unprobed.append(index)
            self._graph.traced.append(index)
        self._graph.open_steps[index] -= 1
        if self._graph.open_steps[index] == 0:
            del self._graph.open_steps[index]

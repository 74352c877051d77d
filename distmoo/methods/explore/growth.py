"""The order in which the ends of descents become families: the promising ones first, and each to its ends."""

import itertools
from collections import Counter, deque
from dataclasses import dataclass, field

import numpy as np

from distmoo.methods.explore.confirming import confirmed, drains_away
from distmoo.methods.explore.descents import Descent
from distmoo.methods.explore.graph import Graph, Node
from distmoo.methods.explore.identity import are_level, node_that_covers
from distmoo.methods.explore.joining import Joiner
from distmoo.methods.explore.model import Model
from distmoo.methods.explore.predicting import Branch, branches
from distmoo.methods.explore.samples import Sampler
from distmoo.methods.explore.standing import Standing
from distmoo.methods.explore.tracing import Tracer
from distmoo.model.arrays import Floats, Mask
from distmoo.model.search import Search


@dataclass
class Backlog:
    ends: deque[Descent] = field(default_factory=deque)
    branches: deque[Branch] = field(default_factory=deque)
    audits: deque[int] = field(default_factory=deque)  # first nodes, to be tested against better families
    founded: int = 0  # families

    def __len__(self) -> int:
        return len(self.ends) + len(self.branches) + len(self.audits)


class Growth:
    def __init__(self, sampler: Sampler, graph: Graph, standing: Standing, rng: np.random.Generator) -> None:
        self._sampler = sampler
        self._graph = graph
        self._standing = standing
        self._rng = rng
        self._joiner = Joiner(sampler, graph, rng)
        self._tracer = Tracer(sampler, graph, self._joiner, rng)
        self._open: Counter[int] = Counter()  # for each node, the steps from it that are still to be taken
        self._unaudited: list[int] = []  # these had no better family to be tested against
        self.promising = Backlog()
        self.others = Backlog()
        self.unprobed: deque[int] = deque()  # a node of each traced family, until its tolerances are probed
        self._traced: list[int] = []  # a node of each family that has been followed to its ends

    def add(self, end: Descent) -> None:
        assert end.F is not None
        self._backlog(self._standing.are_promising(end.F[None])[0]).ends.append(end)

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
            F = np.array([end.F for end in ends])
            near = self._standing.are_promising(F)
            for i in np.argsort(self._standing.behind(F), kind="stable").tolist():
                self._backlog(near[i]).ends.append(ends[i])
        self.others.audits.extend(index for index in self._unaudited if not is_promising[index])
        self._unaudited = [index for index in self._unaudited if is_promising[index]]

    def begin(self, backlog: Backlog) -> Search[None] | None:
        if backlog.audits:
            return self._audit(backlog.audits.popleft())
        if backlog.branches:
            return self._grow(backlog.branches.popleft(), backlog)
        for end in itertools.islice(backlog.ends, 8):
            if end.waiting and not self._is_ahead_of_tip(end.waiting):
                backlog.ends.remove(end)
                return self._found(end, end.waiting, backlog)
        return None

    def unfinished(self) -> Mask:
        """Whether each node's family is still being traced for the first time."""
        labels = self._graph.labels
        return np.isin(labels, np.setdiff1d(labels[list(self._open)], labels[self._traced]))

    def untraced_optima(self) -> list[Floats]:
        return [end.waiting.centre.u for end in (*self.promising.ends, *self.others.ends) if end.waiting]

    def _is_ahead_of_tip(self, model: Model) -> bool:
        """Whether a growing family may be about to reach this optimum."""
        graph = self._graph
        tips = np.array(list(self._open), np.int64)
        near = tips[np.linalg.norm(graph.U[tips] - model.centre.u, axis=1) < 1.5 * graph.spacing]
        return any(are_level(model, graph.nodes[tip].model) for tip in near[:4].tolist())

    def _backlog(self, is_promising: bool) -> Backlog:
        return self.promising if is_promising else self.others

    def _found(self, end: Descent, model: Model, backlog: Backlog) -> Search[None]:
        """Make the end of a descent the first node of a family, unless it belongs to one or is no optimum."""
        graph = self._graph
        end.node = node_that_covers(graph, model)
        optimum = None if end.node is not None else (yield from confirmed(self._sampler, model, self._rng))
        if optimum and backlog is self.others and not self._continues_family(optimum):
            optimum = None if (yield from drains_away(graph, self._sampler, optimum)) else optimum
        end.waiting = None
        if optimum is None:
            return
        end.node = node_that_covers(graph, optimum)
        if end.node is not None:
            return
        index = end.node = graph.add(Node(optimum, np.ones(optimum.k, bool), graph.spacing))
        self._open[index] += 1
        is_repeat = yield from self._joiner.join_first(index)
        if graph.labels[index] == index:
            backlog.founded += 1
            if backlog is self.promising:
                end.found_new = True
                self._unaudited.append(index)
        if not is_repeat:
            self._branch_out(index, backlog)
        yield from self._close(index)

    def _continues_family(self, model: Model) -> bool:
        """At its very end a family may well drain into another."""
        graph = self._graph
        nearby = graph.nearest_of_families(graph.distances(model.centre.u), 2, graph.spacing / 2)
        return any(are_level(model, graph.nodes[index].model) for index in nearby)

    def _branch_out(self, index: int, backlog: Backlog) -> None:
        for branch in branches(self._graph, index):
            backlog.branches.append(branch)
            self._open[index] += 1

    def _grow(self, branch: Branch, backlog: Backlog) -> Search[None]:
        index = yield from self._tracer.grow(branch)
        if index is not None:
            self._branch_out(index, backlog)
        yield from self._close(branch.node)

    def _close(self, index: int) -> Search[None]:
        """One step from this node has been taken. It may have been its family's last."""
        labels = self._graph.labels
        if self._open[index] == 1 and (labels[[*self._open, *self._traced]] == labels[index]).sum() == 1:
            yield from self._joiner.join_traced(index)
            if self._graph.labels[index] not in self._graph.labels[self._traced]:
                self.unprobed.append(index)
            self._traced.append(index)
        self._open[index] -= 1
        if self._open[index] == 0:
            del self._open[index]

    def _audit(self, index: int) -> Search[None]:
        graph = self._graph
        if graph.labels[index] == index and (
            yield from drains_away(graph, self._sampler, graph.nodes[index].model)
        ):
            graph.drop_family_of(index)

"""Splitting the links along which a family bends, and cutting those that turn out to cross a gap."""

import math
from collections import deque

import numpy as np

from distmoo.methods.explore.graph import DROPPED, Graph, Node
from distmoo.methods.explore.identity import Missing, are_joined, are_level, distance, optimum_between
from distmoo.methods.explore.model import PRECISION, Model
from distmoo.methods.explore.samples import Sampler
from distmoo.model.arrays import Floats, Ints
from distmoo.model.search import Search

_SAG = 5e-4  # up to which a link counts as straight
_SAG_OF_FAMILY = 2e-3  # the same as a share of a short family's length
_LEAST_SAG = PRECISION / 5  # that any family is refined to
_HALVED = 0.3  # of a link: with a shared neighbour this near its middle, it is not needed
_AT_AN_END = 0.1  # of a link: a point this near to an end does not split it
_SHORTEST_CUT = 30  # times the precision; a shorter link stays, since the solver cannot tell a gap in it
_MOST_INHERITED = 0.05  # of a link's length: the sag that counts for its halves
_SHARED_SAG = 0.7  # of the sags around it, for a link from a new node to a shared neighbour
_LONGEST_HALF = 0.8  # of a link


class Refiner:
    def __init__(self, sampler: Sampler, graph: Graph, rng: np.random.Generator) -> None:
        self._sampler = sampler
        self._graph = graph
        self._rng = rng
        self._bent: deque[tuple[int, int]] = deque()
        self._tried: set[tuple[int, int]] = set()

    def plan(self, importance: Floats) -> Ints:
        """List the bent links, by their sag and the importance of their nodes, and return the straight ones."""
        graph = self._graph
        edges, sags = graph.edges()
        kept = graph.labels[edges[:, 0]] != DROPPED
        edges = edges[kept]
        owners = graph.labels[edges[:, 0]]
        lengths = np.linalg.norm(graph.U[edges[:, 0]] - graph.U[edges[:, 1]], axis=1)
        excess = sags[kept] / np.clip(_SAG_OF_FAMILY * np.bincount(owners, lengths)[owners], _LEAST_SAG, _SAG)
        urgency = excess * importance[edges].max(axis=1) ** 2
        bent = np.flatnonzero(excess > 1)
        self._bent = deque(map(tuple, edges[bent[np.argsort(-urgency[bent], kind="stable")]].tolist()))
        return edges[excess <= 1]

    def begin(self) -> Search[None] | None:
        while self._bent:
            a, b = link = self._bent.popleft()
            if link not in self._tried and b in self._graph.nodes[a].sags:
                self._tried.add(link)
                return self._split(a, b)
        return None

    def _split(self, a: int, b: int) -> Search[None]:
        graph = self._graph
        first = graph.nodes[a].model
        second = graph.nodes[b].model
        length = distance(first, second)
        middle = (graph.U[a] + graph.U[b]) / 2
        if any(np.linalg.norm(graph.U[other] - middle) < _HALVED * length for other in graph.shared(a, b)):
            graph.unlink(a, b)
            return
        found = yield from optimum_between(self._sampler, first, second, self._rng)
        if isinstance(found, Missing):
            found = yield from optimum_between(self._sampler, second, first, self._rng)
        if (
            isinstance(found, Model)
            and min(distance(found, first), distance(found, second)) < _AT_AN_END * length
        ):
            # Such splits would never shorten a link between two families that lie side by side.
            is_joined = yield from are_joined(self._sampler, first, second, self._rng)
            found = found if is_joined else Missing.GAP
        if isinstance(found, Model):
            self._insert(found, a, b)
        elif found is Missing.GAP and length > _SHORTEST_CUT * first.precision():
            graph.unlink(a, b)
            graph.relabel()

    def _insert(self, model: Model, a: int, b: int) -> None:
        graph = self._graph
        first = graph.nodes[a]
        length = distance(first.model, graph.nodes[b].model)
        offset = model.centre.u - graph.U[a]
        along = offset @ (graph.U[b] - graph.U[a]) / length
        # A straight middle may be an inflection.
        sag = max(
            math.sqrt(max(offset @ offset - along**2, 0.0)), min(first.sags[b], _MOST_INHERITED * length) / 4
        )
        # Shared, since most nodes come from here, and Hessians take most of the memory.
        model.hessians = first.model.hessians
        index = graph.add(Node(model, first.binding | graph.nodes[b].binding, length / 2))
        for other in graph.shared(a, b):
            graph.link(
                index, other, _SHARED_SAG * max(graph.nodes[other].sags[a], graph.nodes[other].sags[b], sag)
            )
        for end in (a, b):
            outer = graph.nodes[end].model
            share = min(distance(model, outer) / length, _LONGEST_HALF)
            graph.link(index, end, sag * share**2 if are_level(model, outer) else length)
        graph.unlink(a, b)

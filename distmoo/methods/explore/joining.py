"""Linking parts that were found separately, so that one family is not taken for several."""

import numpy as np
from scipy.spatial import KDTree

from distmoo.methods.explore.graph import DROPPED, Graph
from distmoo.methods.explore.identity import are_joined, are_level, distance, is_straight_between
from distmoo.methods.explore.samples import Sampler
from distmoo.model.arrays import Floats
from distmoo.model.search import Search

_NEAR_FAMILIES = 2  # that a new node is tried against
_MET_FAMILIES = 3  # the same for a family that has been traced
# The sag that a new link is given, as a share of its length: much for one that may bend, so that it is split soon.
_BENT_SAG = 0.1
_STRAIGHT_SAG = 0.02
# Tries to follow a curved level valley to a far family. Few problems have any, so only a success earns more.
_FAR_TRIES = 4
_EARNED_TRIES = 5
_VALUES = 10  # how much more a difference in the values counts than one in place, in the search for a twin


class Joiner:
    def __init__(self, sampler: Sampler, graph: Graph, rng: np.random.Generator) -> None:
        self._sampler = sampler
        self._graph = graph
        self._rng = rng
        self._far_tries = _FAR_TRIES

    def join(self, a: int, b: int) -> Search[bool]:
        """Link two nodes of different families, if optima lead from one to the other."""
        graph = self._graph
        first = graph.nodes[a].model
        second = graph.nodes[b].model
        if graph.labels[a] == graph.labels[b] or not (
            yield from are_joined(self._sampler, first, second, self._rng, in_doubt=False)
        ):
            return False
        graph.link(a, b, _BENT_SAG * distance(first, second))
        return True

    def join_near(self, index: int, reach: float) -> Search[None]:
        for other in self._graph.nearest_of_families(self._to_other_families(index), _NEAR_FAMILIES, reach):
            yield from self.join(index, other)

    def join_first(self, index: int) -> Search[bool]:
        """Link the first node of what seems a new family.

        True if it only repeats values that a family has elsewhere, as along a variable of no effect.
        """
        graph = self._graph
        model = graph.nodes[index].model
        yield from self.join_near(index, graph.spacing)
        for other in self._most_alike(index):
            known = graph.nodes[other]
            neighbours = list(known.sags)
            if (yield from is_straight_between(self._sampler, model, known.model)) and (
                yield from are_joined(self._sampler, model, known.model, self._rng, in_doubt=False)
            ):
                graph.link(index, other, _STRAIGHT_SAG * distance(model, known.model))
                changes = (graph.F[[index, *neighbours]] - graph.F[other]) / model.scales()[: model.k]
                lengths = np.linalg.norm(changes, axis=1)
                return bool(len(neighbours) > 1 and lengths[0] <= lengths[1:].max())
        return False

    def join_traced(self, index: int) -> Search[None]:
        """Link a whole family to any that it nearly meets, or that a curved level valley leads to."""
        graph = self._graph
        own = np.flatnonzero(graph.labels == graph.labels[index])
        distances, nearest = KDTree(graph.U[own]).query(graph.U, distance_upper_bound=graph.spacing)
        distances[(graph.labels == graph.labels[index]) | (graph.labels == DROPPED)] = np.inf
        for other in graph.nearest_of_families(distances, _MET_FAMILIES):
            yield from self.join(int(own[nearest[other]]), other)
        first = int(own[0])
        for other in self._most_alike(first):
            if self._far_tries > 0 and are_level(graph.nodes[first].model, graph.nodes[other].model):
                self._far_tries -= 1
                if (yield from self.join(first, other)):
                    self._far_tries += _EARNED_TRIES

    def _to_other_families(self, index: int) -> Floats:
        graph = self._graph
        distances = graph.distances(graph.U[index])
        distances[graph.labels == graph.labels[index]] = np.inf
        return distances

    def _most_alike(self, index: int) -> list[int]:
        """Nodes of other families that have nearly the same values, the nearest first."""
        graph = self._graph
        model = graph.nodes[index].model
        in_values = np.linalg.norm((graph.F - graph.F[index]) / model.scales()[: model.k], axis=1)
        return graph.nearest_of_families(self._to_other_families(index) + _VALUES * in_values, _NEAR_FAMILIES)

"""The local optima that have been solved for, and the links between neighbours. A connected part is a family."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csgraph, csr_array

from distmoo.methods.explore.model import Model
from distmoo.model.arrays import Floats, Ints, Mask

DROPPED = -1


@dataclass(slots=True)
class Node:
    model: Model
    binding: Mask  # the objectives with any weight; on the rim of a family some have none
    spacing: float  # of the steps that go on from it
    # For each linked node, how far the family is thought to bow out from the straight line to it.
    sags: dict[int, float] = field(default_factory=dict)
    corners: list[Floats] = field(default_factory=list)  # values at the limits of its tolerances


class Graph:
    def __init__(self, n: int, k: int) -> None:
        self.nodes: list[Node] = []
        self._k = k
        self.dimension = min(k - 1, n)  # of a family, as a rule
        self.spacing = 0.04 * math.sqrt(n) * max(self.dimension + 1, 2)  # the longest step between nodes
        self._U = np.empty((64, n))
        self._F = np.empty((64, k))
        self._labels = np.empty(64, np.int64)

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def U(self) -> Floats:
        return self._U[: len(self.nodes)]

    @property
    def F(self) -> Floats:
        return self._F[: len(self.nodes)]

    @property
    def labels(self) -> Ints:
        """For each node, the oldest node of its family, or `DROPPED`."""
        return self._labels[: len(self.nodes)]

    def add(self, node: Node) -> int:
        index = len(self.nodes)
        if index == len(self._U):
            self._U = np.concatenate([self._U, self._U])
            self._F = np.concatenate([self._F, self._F])
            self._labels = np.concatenate([self._labels, self._labels])
        self._U[index] = node.model.centre.u
        self._F[index] = node.model.centre.values[: self._k]
        self._labels[index] = index
        self.nodes.append(node)
        return index

    def link(self, a: int, b: int, sag: float) -> None:
        """On a curve, a link that may hide a corner or a gap counts as bent."""
        first = self.nodes[a].model
        second = self.nodes[b].model
        if self.dimension == 1 and not (first.holds() == second.holds() and first.is_in_step_with(second)):
            sag = max(sag, 0.15 * float(np.linalg.norm(self._U[a] - self._U[b])))
        self.nodes[a].sags[b] = self.nodes[b].sags[a] = sag
        labels = self.labels
        older, younger = sorted((labels[a], labels[b]))
        if older != younger and younger != DROPPED:
            labels[labels == younger] = older

    def unlink(self, a: int, b: int) -> None:
        """The labels stay as they are, until `relabel`."""
        self.nodes[a].sags.pop(b, None)
        self.nodes[b].sags.pop(a, None)

    def relabel(self) -> None:
        parts = csgraph.connected_components(self.lengths(), directed=False)[1]
        oldest = np.unique(parts, return_index=True)[1]
        self.labels[:] = np.where(self.labels == DROPPED, DROPPED, oldest[parts])

    def drop_family_of(self, index: int) -> None:
        self.labels[self.labels == self.labels[index]] = DROPPED

    def edges(self) -> tuple[Ints, Floats]:
        """Each link once, and its sag."""
        links = [(a, b, sag) for a, node in enumerate(self.nodes) for b, sag in node.sags.items() if a < b]
        table = np.array(links).reshape(-1, 3)
        return table[:, :2].astype(np.int64), table[:, 2]

    def lengths(self) -> csr_array:
        """Of the links, as a sparse matrix."""
        first, second = self.edges()[0].T
        lengths = np.linalg.norm(self.U[first] - self.U[second], axis=1) + 1e-300
        return csr_array((lengths, (first, second)), shape=(len(self), len(self)))

    def shared(self, a: int, b: int) -> list[int]:
        """The nodes that are linked to both."""
        return sorted(self.nodes[a].sags.keys() & self.nodes[b].sags.keys())

    def centres(self, chosen: Mask) -> Floats:
        """The mean of the chosen nodes of each family."""
        _, family, counts = np.unique(self.labels[chosen], return_inverse=True, return_counts=True)
        sums = np.zeros((len(counts), self._U.shape[1]))
        np.add.at(sums, family, self.U[chosen])
        return sums / counts[:, None]

    def distances(self, u: Floats) -> Floats:
        """From u to each node; infinite to those that were dropped."""
        offsets = self.U - u
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        distances[self.labels == DROPPED] = np.inf
        return distances

    def nearest_of_families(self, distances: Floats, count: int, reach: float = np.inf) -> list[int]:
        """The nearest node of each of the nearest families, within `reach`."""
        distances = distances.copy()
        found: list[int] = []
        while len(found) < count and len(distances) and distances[index := int(distances.argmin())] < reach:
            found.append(index)
            distances[self.labels == self.labels[index]] = np.inf
        return found

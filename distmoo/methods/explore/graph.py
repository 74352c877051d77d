"""The local optima that have been solved for, and the links between neighbours. A connected part is a family."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from distmoo.families.sifting import connected, nearest_of_each
from distmoo.local.cube import Cube
from distmoo.methods.explore.model import Model
from distmoo.methods.explore.optima import Optima
from distmoo.model.arrays import Floats, Ints, Mask

DROPPED = -1
_SPACING = 0.04  # in each variable, for each corner of a simplex of nodes; more makes correctors fail
_CORNER_SAG = 0.15  # of a link's length
_FORKED = 0.5  # the cosine between two links of a node, below which they do not run along one curve
_REACH = 0.6  # of the spacing: a point that is further from every optimum may belong to an unknown family


@dataclass(slots=True)
class Node:
    model: Model
    binding: Mask  # the objectives with any weight; on the rim of a family some have none
    spacing: float  # of the steps that go on from it
    # For each linked node, how far the family is thought to bow out from the straight line to it.
    sags: dict[int, float] = field(default_factory=dict)
    corners: list[Floats] = field(default_factory=list)  # values at the limits of its tolerances


class Graph:
    def __init__(self, cube: Cube) -> None:
        n, k = cube.n, cube.k
        self.nodes: list[Node] = []
        self.optima = Optima(cube)  # the nodes, and the ends of descents that are none
        self.open_steps: Counter[int] = (
            Counter()
        )  # for each node, the steps from it that are still to be taken
        self.traced: list[int] = []  # a node of each family that has been followed to its ends
        self._k = k
        self.dimension = min(k - 1, n)  # of a family, as a rule
        self.spacing = _SPACING * math.sqrt(n) * max(self.dimension + 1, 2)  # the longest step between nodes
        self.reach = _REACH * self.spacing
        self._U = np.empty((64, n))
        self._rows = np.empty(64, np.int64)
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
    def rows(self) -> Ints:
        """Of the nodes among the optima."""
        return self._rows[: len(self.nodes)]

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
            self._rows = np.concatenate([self._rows, self._rows])
        self._rows[index] = self.optima.add_solved(node.model, is_checked=True)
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
            sag = max(sag, _CORNER_SAG * float(np.linalg.norm(self._U[a] - self._U[b])))
        self.nodes[a].sags[b] = self.nodes[b].sags[a] = sag
        labels = self.labels
        older, younger = sorted((labels[a], labels[b]))
        if DROPPED != older != younger:
            labels[labels == younger] = older

    def unlink(self, a: int, b: int) -> None:
        """The labels stay as they are, until `relabel`."""
        self.nodes[a].sags.pop(b, None)
        self.nodes[b].sags.pop(a, None)

    def relabel(self) -> None:
        parts = connected(len(self), self.edges()[0])
        oldest = np.unique(parts, return_index=True)[1]
        self.labels[:] = np.where(self.labels == DROPPED, DROPPED, oldest[parts])

    def unfinished(self) -> Mask:
        """Whether each node's family is still being traced for the first time."""
        labels = self.labels
        return np.isin(labels, np.setdiff1d(labels[list(self.open_steps)], labels[self.traced]))

    def forks(self) -> Mask:
        """The nodes at which a family is more than a curve, as it is where a variable has no effect."""
        is_fork = np.zeros(len(self), bool)
        for index, node in enumerate(self.nodes if self.dimension < 2 else ()):
            if len(node.sags) > 2 * self.dimension:
                ways = self.U[list(node.sags)] - self.U[index]
                ways /= np.linalg.norm(ways, axis=1, keepdims=True) + 1e-300
                is_fork[index] = self.dimension == 0 or abs(ways @ ways.T).min() < _FORKED
        return is_fork

    def whole(self) -> Mask:
        """Whether each node's family is a point, or a curve that has been traced to an optimum of each objective."""
        labels = self.labels
        is_whole = ~self.unfinished() & (self.dimension < 2)
        is_whole &= ~np.isin(labels, labels[self.forks()])
        if self._k > 1:
            ends = [i for i, node in enumerate(self.nodes) if node.binding.sum() == 1]
            for objective in range(self._k):
                is_whole &= np.isin(labels, labels[[i for i in ends if self.nodes[i].binding[objective]]])
        return is_whole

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
        return nearest_of_each(np.where(distances < reach, distances, np.inf), self.labels, count)

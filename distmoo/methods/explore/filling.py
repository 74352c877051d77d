"""Points between the nodes, at one evaluation each, wherever a family is straight enough to be interpolated."""

import numpy as np
from scipy.spatial import KDTree

from distmoo.methods.explore.graph import Graph
from distmoo.methods.explore.samples import Sampler
from distmoo.model.arrays import Floats, Ints
from distmoo.model.points import Points
from distmoo.model.search import Search

CANDIDATES = 5  # for each point that is chosen
WORSE = 1 / 8  # how densely a part of a family is filled if it is not promising
_PLANNED_SHARE = 0.2  # of the points so far; a larger plan takes less time, and fills less evenly
_PLANNED = (24, 20_000)  # the fewest and the most
LARGEST_BATCH = 48
_FIRST_BATCH = 8  # it grows by an eighth of the points so far
_VALUES = 0.15  # the length that the front's extent counts as; it fills a short family with a long front
_CONCENTRATION = 0.8  # of the shares of a simplex's corners; below 1, more points lie near its sides
_CELLS = 3  # that are drawn for each link of a surface, each way
_NOISY = 4  # times the noise, and this share of a cell's change, by which a corner may dominate a good point
_BOWED = 0.01
_BENT_SAG = 0.1  # of its length, for a link with a bad point
_CROWDED = 0.8  # of its gap: a candidate bars those within this
_SAME = 1e-7  # a smaller gap is none


class Filling:
    def __init__(self, sampler: Sampler, graph: Graph, rng: np.random.Generator) -> None:
        self._sampler = sampler
        self._graph = graph
        self._rng = rng
        self._corners = max(graph.dimension, 1) + 1
        self._offered: tuple[Ints, Floats, Floats] | None = None
        self._parts = [(Points.empty(sampler.spec), np.empty((0, self._corners), np.int64))]
        self._tried = [np.empty((0, sampler.n + sampler.k))]
        self._count = 0
        self._planned_cells = np.empty((0, self._corners), np.int64)
        self._planned_shares = np.empty((0, self._corners))

    def found(self) -> tuple[Points, Ints]:
        """The points, and a node of the family of each. Those on a link that has since been cut have none."""
        points, parts = zip(*self._parts, strict=True)
        cells = np.concatenate(parts)
        labels = self._graph.labels[cells]
        is_whole = (labels == labels[:, :1]).all(axis=1)
        return Points.join(points)[is_whole], cells[is_whole, 0]

    def offer(self, edges: Ints, importance: Floats, extent: Floats) -> None:
        """The straight links, a factor on the gaps at each node, and the extent of the front."""
        self._offered = (edges, importance, extent) if len(edges) else None

    def begin(self) -> Search[None] | None:
        if len(self._planned_cells) == 0 and self._offered:
            self._plan(*self._offered)
        if len(self._planned_cells) == 0:
            self._offered = None
            return None
        count = min(_FIRST_BATCH + self._count // 8, LARGEST_BATCH)
        cells, self._planned_cells = np.split(self._planned_cells, [count])
        shares, self._planned_shares = np.split(self._planned_shares, [count])
        return self._fill(cells, shares)

    def _plan(self, edges: Ints, importance: Floats, extent: Floats) -> None:
        """Choose points in the widest gaps, from random ones in simplices of linked nodes."""
        graph = self._graph
        count = planned_count(self._count)
        stretch = np.append(np.ones(self._sampler.n), _VALUES / extent)
        nodes = np.hstack([graph.U, graph.F])
        places = (nodes - nodes[0]) * stretch
        cells = self._cells(edges)
        lengths = np.linalg.norm(places[cells[:, 1:]] - places[cells[:, :1]], axis=2).max(axis=1)
        weights = importance[cells].max(axis=1)
        sizes = (lengths * weights) ** (self._corners - 1)
        if not sizes.sum() > 0:
            return
        drawn = self._rng.choice(len(cells), CANDIDATES * count, p=sizes / sizes.sum())
        shares = self._rng.dirichlet(np.full(self._corners, _CONCENTRATION), len(drawn))
        candidates = np.einsum("ic,icj->ij", shares, places[cells[drawn]])
        self._tried = [np.concatenate(self._tried)]
        known = KDTree(np.vstack([places, (self._tried[0] - nodes[0]) * stretch]))
        chosen = in_widest_gaps(candidates, known.query(candidates)[0], weights[drawn], count)
        self._planned_cells = cells[drawn[chosen]]
        self._planned_shares = shares[chosen]

    def _cells(self, edges: Ints) -> Ints:
        """Each link both ways, with further neighbours of its first node that lie to the same side."""
        if self._corners == 2:
            return edges
        U = self._graph.U
        links = np.vstack([edges, edges[:, ::-1]])
        links = links[np.argsort(links[:, 0], kind="stable")]
        cells = np.tile(links, (_CELLS, 1))
        first, last = (np.searchsorted(links[:, 0], cells[:, 0], side) for side in ("left", "right"))
        for _ in range(self._corners - 2):
            extra = links[self._rng.integers(first, last), 1]
            agreement = np.einsum("icj,ij->ic", U[cells[:, 1:]] - U[cells[:, :1]], U[extra] - U[cells[:, 0]])
            cells = np.column_stack([cells, np.where((agreement >= 0).all(axis=1), extra, cells[:, 0])])
        return cells

    def _fill(self, cells: Ints, shares: Floats) -> Search[None]:
        """A point that is infeasible, or dominated by a corner, shows a bend."""
        graph = self._graph
        U = np.einsum("ic,icj->ij", shares, graph.U[cells])
        corners = graph.F[cells]
        self._tried.append(np.hstack([U, np.einsum("ic,icj->ij", shares, corners)]))
        self._count += len(U)
        points = yield from self._sampler.points(U)
        slack = _NOISY * self._sampler.noise_of(points.values)[:, : points.k] + _BOWED * np.ptp(
            corners, axis=1
        )
        is_dominated = (corners + slack[:, None] < points.F[:, None]).all(axis=2).any(axis=1)
        is_good = points.feasible & ~is_dominated
        for a, b in cells[~is_good, :2].tolist():
            if b in graph.nodes[a].sags:
                graph.link(a, b, _BENT_SAG * float(np.linalg.norm(graph.U[a] - graph.U[b])))
        nearest_first = np.take_along_axis(cells, np.argsort(-shares, axis=1), axis=1)
        self._parts.append((points[is_good], nearest_first[is_good]))


def planned_count(done: int) -> int:
    """Plans grow with the points so far, so that planning costs the same for each."""
    return int(np.clip(_PLANNED_SHARE * done, *_PLANNED))


def in_widest_gaps(candidates: Floats, gaps: Floats, weights: Floats, count: int) -> list[int]:
    """The candidates in the widest gaps, without those that an earlier one has come near to."""
    rows = np.argsort(-gaps * weights)[: len(gaps) // 2]
    rows = rows[gaps[rows] > _SAME]
    crowding = KDTree(candidates[rows]).query_ball_point(candidates[rows], _CROWDED * gaps[rows])
    barred: set[int] = set()
    chosen: list[int] = []
    for place, row in enumerate(rows.tolist()):
        if place not in barred and len(chosen) < count:
            chosen.append(row)
            barred.update(crowding[place])
    return chosen

"""Points all over the families that cannot be traced, or not yet, at one evaluation each.

New points lie between and beyond near members of a family, in its widest gaps, and a little to the side. Those that
no near member dominates become members.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from distmoo.families.sifting import dominated_by_any
from distmoo.methods.explore.census import Tally
from distmoo.methods.explore.filling import CANDIDATES, LARGEST_BATCH, WORSE, in_widest_gaps, planned_count
from distmoo.methods.explore.graph import Graph
from distmoo.methods.explore.samples import Sampler
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search

_MATES = 12  # nearest members, among which the other parents are drawn
_RIVALS = 24  # nearest members that may dominate a point; more keep a family thinner, and take longer
_BEYOND = 0.25  # how far a child may lie outside its parents, as a share of their distance
_DENSE = 300  # members, beyond which a few random ones also breed among themselves
_FEW = 3  # times the root of the members' number; fewer reach further out, and miss a bent family more often
_SIDEWAYS = (0.01, 0.6)  # the least and the most of a random move, in the same measure
_MIXING = 0.02  # of all objectives into each, which drops points that are only weakly optimal


class Spreading:
    def __init__(self, sampler: Sampler, graph: Graph, rng: np.random.Generator) -> None:
        self._sampler = sampler
        self._graph = graph
        self._optima = graph.optima
        self._rng = rng
        self._tally: Tally | None = None
        self._parts = [Points.empty(sampler.spec)]
        self._tried = np.empty((0, sampler.n))
        self._planned = np.empty((0, sampler.n))
        self.members = Points.empty(sampler.spec)  # as of the last plan

    def offer(self, tally: Tally) -> None:
        self._tally = tally

    def begin(self) -> Search[None] | None:
        if len(self._planned) == 0 and self._tally:
            self._plan(self._tally)
        if len(self._planned) == 0:
            self._tally = None
            return None
        U, self._planned = np.split(self._planned, [LARGEST_BATCH])
        return self._evaluate(U)

    def found(self, tally: Tally) -> tuple[Points, Ints]:
        """The members, and the nearest optimum to each, or −1 beyond the reach of all."""
        points = Points.join(self._parts)
        kept = np.flatnonzero(tally.is_kept)
        if len(points) == 0:
            return points, kept[:0]
        U = self._sampler.unit(points.X)
        known = self._optima["U"][kept]
        distances, nearest = KDTree(known).query(U)
        owners = np.where(distances <= self._graph.reach, kept[nearest], -1)
        family = tally.family[np.append(kept[nearest], kept)]
        F = np.vstack([points.F, self._optima.points(kept).F])
        is_member = ~_are_beaten(np.vstack([U, known]), F, family)[: len(U)]
        return points[is_member], owners[is_member]

    def _evaluate(self, U: Floats) -> Search[None]:
        points = yield from self._sampler.points(U)
        self._parts.append(points[points.feasible])

    def _plan(self, tally: Tally) -> None:
        is_wanted = tally.is_listed & ~tally.is_traced
        kept = np.flatnonzero(tally.is_kept & is_wanted[tally.family])
        if len(kept) == 0:
            return
        self.members, owners = self.found(tally)
        self._parts = [self.members]
        is_near = (owners >= 0) & is_wanted[tally.family[owners]]
        U = np.vstack([self._optima["U"][kept], self._sampler.unit(self.members.X[is_near])])
        family = tally.family[np.append(kept, owners[is_near])]
        weights = np.where(tally.is_promising[family], 1.0, WORSE)

        count = planned_count(len(self._tried))
        # Optima are precise and far apart, so their children reach into large holes.
        stocks = [np.arange(len(kept)), np.arange(len(U))]
        if len(U) > _DENSE:
            # A child lies beyond its parents by a share of their distance, so near ones stop short of a family's rim.
            stocks.insert(1, self._rng.choice(len(U), int(_FEW * math.sqrt(len(U))), replace=False))
        each = CANDIDATES * count // len(stocks)
        broods = [self._children(U[rows], family[rows], weights[rows], each) for rows in stocks]
        priorities, children, spans = map(np.concatenate, zip(*broods, strict=True))
        spans[:-each] = 0.0  # only children of near parents get a random move
        gaps = KDTree(np.vstack([U, self._tried])).query(children)[0]
        # A family of one point has no gaps, and gets only the random moves.
        chosen = in_widest_gaps(children, gaps, priorities, count) or list(range(-count, 0))
        self._tried = np.vstack([self._tried, children[chosen]])
        sizes = spans[chosen] * np.exp(
            self._rng.uniform(math.log(_SIDEWAYS[0]), math.log(_SIDEWAYS[1]), len(chosen))
        )
        moves = self._rng.standard_normal(children[chosen].shape) / math.sqrt(self._sampler.n)
        self._planned = np.clip(children[chosen] + sizes[:, None] * moves, 0, 1)

    def _children(
        self, U: Floats, family: Ints, weights: Floats, count: int
    ) -> tuple[Floats, Floats, Floats]:
        """For each its first parent's weight, its place, and how far apart its parents are."""
        rng = self._rng
        distances, mates = _neighbours(U, family, _MATES)
        room = np.minimum(distances[:, -1], self._graph.reach)
        chances = (room * weights) ** max(self._graph.dimension, 1) + 1e-300
        parents = rng.choice(len(U), count, p=chances / chances.sum())
        others = max(self._graph.dimension, 1)
        offsets = U[mates[parents[:, None], rng.integers(_MATES, size=(count, others))]] - U[parents, None]
        shares = rng.dirichlet(np.ones(others + 1), count)[:, 1:] * (1 + _BEYOND * (others + 1)) - _BEYOND
        children = np.clip(U[parents] + np.einsum("ic,icj->ij", shares, offsets), 0, 1)
        spans = np.linalg.norm(offsets, axis=2).max(axis=1)
        return weights[parents], children, np.where(spans > 0, spans, room[parents])


def _neighbours(U: Floats, family: Ints, count: int) -> tuple[Floats, Ints]:
    """The nearest points of the same family. Where it has too few, the point itself stands in, infinitely far."""
    diagonal = math.sqrt(U.shape[1])
    places = np.column_stack([U, 3 * diagonal * family])
    distances, rows = KDTree(places).query(places, np.arange(count) + 2, distance_upper_bound=2 * diagonal)
    return distances, np.where(distances < np.inf, rows, np.arange(len(U))[:, None])


def _are_beaten(U: Floats, F: Floats, family: Ints) -> Mask:
    """Whether a near point of the same family dominates each."""
    low, high = np.quantile(F, [0.1, 0.9], axis=0)
    scaled = (F - low) / np.where(high > low, high - low, 1.0)
    mixed = scaled + _MIXING * scaled.sum(axis=1, keepdims=True)
    return dominated_by_any(mixed, _neighbours(U, family, _RIVALS)[1])

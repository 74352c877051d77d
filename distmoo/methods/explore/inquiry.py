"""Descents that settle doubts: from within the gap between two families, from a lone end, and from far good points."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from distmoo.local.polling import Poller
from distmoo.methods.explore.census import Census, Tally
from distmoo.methods.explore.descents import Descent, Descents
from distmoo.methods.explore.graph import Graph
from distmoo.methods.explore.model import PRECISION
from distmoo.methods.explore.samples import Sampler
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search

_MIDDLE = (0.4, 0.6)  # shares of the way across a gap, between which its descent begins
_DETOURS = 6  # places beside a middle without values; a family may run along the border of a failing region
_NEAR = 0.25  # of a gap's length: the first step of a descent, and the width of a detour
_BETWEEN = 0.85  # of a gap's length: a point that is nearer than this to both ends lies between them
_BOW = 0.05  # a ridge that halving brings down to this share was only the bow of one family
_CHECKING_WIDTH = 0.01  # of the first stencil of a second search
_CHECKING_TRIES = 3  # stencils of each width, since a kink may leave only a narrow way down
_SLIDING = 0.3  # of a link: a descent that ends further from its middle has found nothing there
_LONG = 0.5  # of the reach: a longer link is tested by a descent from its middle
_LINKS = 4  # of the longest, that are planned at a time
_OUTPOSTS = 12  # descents from far points that are planned at a time

# A search, and the optima that it is about.
_Job: TypeAlias = tuple[Callable[..., Search[None]], tuple[int, ...]]


class Inquiry:
    def __init__(
        self, sampler: Sampler, graph: Graph, census: Census, descents: Descents, rng: np.random.Generator
    ) -> None:
        self._sampler = sampler
        self._graph = graph
        self._optima = graph.optima
        self._census = census
        self._descents = descents
        self._rng = rng
        self._planned: deque[Callable[[], Search[None]]] = deque()
        self.is_urgent = False  # two promising families may be one
        self._busy: set[tuple[int, ...]] = set()  # the optima that running searches are about
        self._halved: set[tuple[int, ...]] = set()
        self._outposts = np.empty((0, sampler.n))  # that have been descended from

    def plan(self, tally: Tally, good: Points) -> None:
        """Promising families come first, in turns with long links and with the `good` points that are far from all."""
        is_settled = ~tally.is_growing | (self._graph.dimension > 1)  # tracing answers sooner for a curve
        gaps = self._sorted(self._census.open_gaps(tally), is_settled[tally.family])
        self.is_urgent = any(tally.is_promising[tally.family[list(gap)]].all() for gap in gaps)

        rows = np.flatnonzero(
            tally.is_kept & (tally.is_sifted & ~tally.is_checked & is_settled)[tally.family]
        )
        unchecked = rows[np.unique(tally.family[rows], return_index=True)[1]].tolist()
        jobs: list[_Job] = [(self._check, (row,)) for row in unchecked]
        jobs += [(self._bridge, gap) for gap in gaps]
        jobs.sort(key=lambda job: not tally.is_promising[tally.family[list(job[1])]].all())

        links = self._census.links()
        links = links[self._optima.lengths(links) > _LONG * self._graph.reach]
        longest = [link for link in self._sorted(links, is_settled[tally.family]) if link not in self._halved]
        for turn, link in enumerate(longest[::-1][:_LINKS]):
            jobs.insert(2 * turn, (self._halve, link))
        self._planned = deque(partial(self._once, *job) for job in jobs if job[1] not in self._busy)
        if is_settled[tally.is_promising].all():
            for turn, row in enumerate(self._far(good, np.flatnonzero(tally.is_kept))):
                self._planned.insert(2 * turn, partial(self._descend_from, good[[row]]))

    def begin(self) -> Search[None] | None:
        return self._planned.popleft()() if self._planned else None

    def confirmed(self, tally: Tally) -> Mask:
        """Whether each family has been shown to be optimal, and apart from those around it."""
        is_confirmed = tally.is_checked & tally.is_listed
        is_confirmed[tally.family[self._census.open_gaps(tally)[:, 0]]] = False
        return is_confirmed

    def _sorted(self, pairs: Ints, is_wanted: Mask) -> list[tuple[int, ...]]:
        """Each pair of wanted optima once, the nearest first."""
        pairs = np.unique(np.sort(pairs[is_wanted[pairs].all(axis=1)]), axis=0)
        return list(map(tuple, pairs[np.argsort(self._optima.lengths(pairs), kind="stable")].tolist()))

    def _far(self, good: Points, kept: Ints) -> list[int]:
        """A few rows that are beyond the reach of all optima, of earlier such points, and of each other."""
        U = self._sampler.unit(good.X)
        distances = KDTree(np.vstack([self._optima["U"][kept], self._outposts])).query(U)[0]
        rows: list[int] = []
        while len(rows) < _OUTPOSTS and distances.max(initial=0) > self._graph.reach:
            rows.append(int(distances.argmax()))
            distances = np.minimum(distances, np.linalg.norm(U - U[rows[-1]], axis=1))
        return rows

    def _once(self, job: Callable[..., Search[None]], rows: tuple[int, ...]) -> Search[None]:
        self._busy.add(rows)
        yield from job(*rows)
        self._busy.discard(rows)

    def _descend_from(self, point: Points) -> Search[None]:
        u = self._sampler.unit(point.X[0])
        self._outposts = np.vstack([self._outposts, u])
        yield from self._descents.descend(u, point, _NEAR * self._graph.reach, is_thorough=True)

    def _check(self, row: int) -> Search[None]:
        optima = self._optima
        start = optima.points(np.array([row]))
        poller = Poller(self._sampler, start, self._sampler.gauge.error, self._rng, _CHECKING_WIDTH)
        has_ended = yield from poller.converge(PRECISION, 1 if optima["is_solved"][row] else _CHECKING_TRIES)
        moved = np.linalg.norm(self._sampler.unit(poller.point.X[0]) - optima["U"][row])
        is_optimal = has_ended and moved < self._graph.reach
        optima.drain(row, optima.add(poller.point, poller.doubt, is_checked=bool(is_optimal)))

    def _halve(self, first: int, second: int) -> Search[None]:
        """The slopes along a long line may hide a ridge, or it may lead from a fold down into another family."""
        self._halved.add((first, second))
        end = yield from self._descend_within(first, second)
        if end and end.fell_to is not None:
            a, b = self._optima["U"][[first, second]]
            if abs((end.fell_to - a) @ (b - a) / ((b - a) @ (b - a)) - 0.5) > _SLIDING:
                self._census.part(first, second)

    def _bridge(self, first: int, second: int) -> Search[None]:
        """The chord of a curved family has a ridge too, but descent from its middle finds a point that halves it."""
        ridge = yield from self._census.link(first, second)
        harmless = _BOW * ridge if ridge < np.inf else 0.0
        gaps = [(first, second)] if ridge else []
        while gaps:
            gap = gaps.pop()
            end = yield from self._descend_within(*gap)
            if not (end and end.row is not None and self._is_between(self._optima["U"][end.row], *gap)):
                for pair in {gap, (first, second)}:
                    self._census.part(*pair)
                return
            for row in gap:
                if (yield from self._census.link(row, end.row, harmless)):
                    gaps.append((row, end.row))

    def _is_between(self, u: Floats, first: int, second: int) -> bool:
        ends = self._optima["U"][[first, second]]
        return bool(np.linalg.norm(ends - u, axis=1).max() < _BETWEEN * np.linalg.norm(ends[0] - ends[1]))

    def _descend_within(self, first: int, second: int) -> Search[Descent | None]:
        a, b = self._optima["U"][[first, second]]
        sampler = self._sampler
        near = _NEAR * float(np.linalg.norm(b - a))
        u = a + self._rng.uniform(*_MIDDLE) * (b - a)
        starts = yield from sampler.points(u[None])
        if not starts.valid[0]:
            starts = yield from sampler.points(
                u + near / np.sqrt(len(u)) * self._rng.standard_normal((_DETOURS, len(u)))
            )
        start = starts[[starts.valid.argmax()]]
        return (yield from self._descents.descend(sampler.unit(start.X[0]), start, near, is_thorough=True))

"""Which families the optima make up: by the links of tracing, and by the test for ridges between the rest."""

from typing import NamedTuple

import numpy as np

from distmoo.families.sifting import NARROWER, TOUCHING, Pieces, Sifter, connected, places_of
from distmoo.families.standing import Standing
from distmoo.methods.explore.graph import DROPPED, Graph
from distmoo.methods.explore.samples import Sampler
from distmoo.model.arrays import Ints, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search

# When sifting is due again. Oftener costs time, and calls for new lines.
_MORE_FAMILIES = 0.05  # new optima that are linked to none, for each gap
_MORE_CALLS = 1.3
_TWINS = 0.01  # in the unit cube
_SHORT = 0.03  # in the unit cube: a link up to this length is not tested again


class Tally(NamedTuple):
    """The families at one moment. The first two have an entry for each optimum, and the rest for each family."""

    family: Ints  # that of its sink, if it has one
    is_kept: Mask
    is_promising: Mask
    is_checked: Mask  # some point of it has been shown to be optimal
    is_solved: Mask  # slopes have led to some point of it
    is_sifted: Mask
    is_growing: Mask  # tracing is at work on it, or has yet to begin
    is_listed: Mask  # it has been sifted, and is promising, checked or solved, so no mere stall
    is_whole: Mask  # a point, or a curve from the optimum of one objective to that of the other
    is_traced: Mask  # from end to end, so that its nodes tell all of it


class Census:
    def __init__(self, sampler: Sampler, graph: Graph) -> None:
        self._graph = graph
        self._optima = graph.optima
        self._sifter = Sifter(sampler, sampler.gauge)
        self._links = np.empty((0, 2), np.int64)
        self._parted = np.empty((0, 2), np.int64)
        self._bowed = np.empty((0, 2), np.int64)  # links along which a family bends away from the line
        self._sifted = 0  # rows
        self._unattached = 0
        self._next_sifting = 0.0  # calls
        self._gaps = np.empty((0, 2), np.int64)  # pairs of optima with a ridge between them

    def sink_of(self, point: Points) -> Search[int | None]:
        """An optimum that dominates this point, with no ridge on the way."""
        rows = self._optima.kept()
        if len(rows) == 0 or not point.feasible[0]:
            return None
        pieces = self._pieces(rows)
        sink = (yield from self._sifter.sinks(point, np.zeros((1, point.k)), pieces, np.array([-1])))[0]
        return None if sink < 0 else int(rows[sink])

    def link(self, first: int, second: int, harmless: float = 0.0) -> Search[float]:
        """Link two optima if they touch or their line is level, or its ridge is `harmless`. Returns the ridge left."""
        rows = np.sort([first, second])
        if self._optima.lengths(rows[None])[0] >= TOUCHING:
            lines = yield from self._sifter.lines(self._pieces(rows), np.array([0]), np.array([1]))
            if lines.ridge[0] > harmless or lines.has_valley[0]:
                return float(lines.ridge[0] or np.inf)
            if lines.ridge[0]:
                self._bowed = np.vstack([self._bowed, rows])
        self._links = np.vstack([self._links, rows])
        return 0.0

    def part(self, first: int, second: int) -> None:
        """Descent has shown that no optimum lies between these two."""
        self._parted = np.vstack([self._parted, [first, second]])
        sinks = self._optima.last_sinks()
        self._links, self._bowed = (
            links[(np.sort(sinks[links]) != sorted((first, second))).any(axis=1)]
            for links in (self._links, self._bowed)
        )

    def links(self) -> Ints:
        """Pairs of optima that a level line joins."""
        return self._current(self._links)

    def _current(self, links: Ints) -> Ints:
        """A link passes to the twin that has replaced one of its ends, and not to a far sink."""
        U = self._optima["U"]
        now = self._optima.last_sinks()[links]
        return now[(np.linalg.norm(U[now] - U[links], axis=2) < _TWINS).all(axis=1)]

    def open_gaps(self, tally: Tally) -> Ints:
        """The nearest optima of neighbouring families, unless descent has parted those at about that distance."""
        gaps = self._optima.last_sinks()[self._gaps]
        own, other = tally.family[gaps.T]
        gaps = gaps[(own != other) & ~tally.is_whole[own]]
        parted_at: dict[frozenset[int], float] = {}
        for pair, length in zip(
            tally.family[self._parted].tolist(), self._optima.lengths(self._parted), strict=True
        ):
            parted_at[frozenset(pair)] = min(parted_at.get(frozenset(pair), np.inf), length)
        known = np.array([parted_at.get(frozenset(pair), np.inf) for pair in tally.family[gaps].tolist()])
        return gaps[self._optima.lengths(gaps) < NARROWER * known]

    def attach(self, row: int) -> Search[None]:
        """Link a new optimum to the nearest one if their line is level. Most are, and so need no sifting."""
        optima = self._optima
        others = optima.kept()
        others = others[others < row]
        places = places_of(optima["U"], optima.points(np.arange(len(optima))).F)
        nearest = others[np.linalg.norm(places[others] - places[row], axis=1).argsort()[:1]].tolist()
        if not nearest or (yield from self.link(row, nearest[0])):
            self._unattached += 1

    def begin_sifting(self, calls: int) -> Search[None] | None:
        if self._unattached <= _MORE_FAMILIES * len(self._gaps) and calls < self._next_sifting:
            return None
        self._unattached = 0
        self._next_sifting = _MORE_CALLS * calls + 1
        return self._sift()

    def tally(self, standing: Standing) -> Tally:
        optima = self._optima
        graph = self._graph
        sinks = optima.last_sinks()
        rows = np.arange(len(optima))
        is_kept = sinks == rows
        piece = self._piece()
        links = np.vstack([self.links(), np.column_stack([rows, piece[sinks]])])
        family = connected(len(optima), links)

        def has(is_such: Mask) -> Mask:
            return np.bincount(family, is_such & is_kept) > 0

        is_promising = has(standing.are_promising(optima["values"][:, : standing.k] - optima["doubt"]))
        is_checked = has(optima["is_checked"])
        is_solved = has(optima["is_solved"])
        is_sifted = np.bincount(family, rows < self._sifted) > 0
        is_listed = is_sifted & (is_promising | is_checked | is_solved)
        is_growing = has(self._of_nodes(graph.unfinished())) | (is_solved & ~is_checked)
        is_whole = has(self._of_nodes(graph.whole()))
        is_one_piece = np.bincount(family, is_kept & (piece == rows)) <= 1
        is_one_curve = is_one_piece & ~has(self._of_nodes(graph.forks())) & (graph.dimension < 2)
        is_traced = is_whole | (is_one_curve & has(self._of_nodes(~graph.unfinished())))
        return Tally(
            family,
            is_kept,
            is_promising,
            is_checked,
            is_solved,
            is_sifted,
            is_growing,
            is_listed,
            is_whole,
            is_traced,
        )

    def _sift(self) -> Search[None]:
        optima = self._optima
        graph = self._graph
        count = len(optima)
        rows = optima.kept()
        links = self.links()
        is_node = self._of_nodes(True)  # tracing has better ways to tell whether two of its own are joined
        links = links[(optima.lengths(links) < _SHORT) & ~is_node[links].all(axis=1)]
        links = np.vstack([links, self._current(self._bowed)])
        pairs = (np.searchsorted(rows, each) for each in (links, optima.last_sinks()[self._parted]))
        verdict = yield from self._sifter.sift(self._pieces(rows, graph.whole()), *pairs)
        for row, sink in zip(rows.tolist(), rows[verdict.sink].tolist(), strict=True):
            if row != sink:
                optima.drain(row, sink)
        graph.labels[optima["sink"][graph.rows] != graph.rows] = DROPPED
        self._links = np.vstack([rows[verdict.links], self._links[self._links.max(axis=1) >= count]])
        self._gaps = rows[verdict.gaps]
        self._sifted = count

    def _pieces(self, rows: Ints, is_whole: Mask | bool = False) -> Pieces:
        """An optimum that polling has found gives way to any better one, so it counts as free of doubt."""
        optima = self._optima
        doubt = optima["doubt"][rows] * optima["is_solved"][rows, None]
        return Pieces(
            optima.points(rows),
            self._piece()[rows],
            doubt,
            optima["curvature"][rows],
            self._of_nodes(is_whole)[rows],
        )

    def _piece(self) -> Ints:
        """For each optimum, the first of those that tracing has linked it with."""
        graph = self._graph
        piece = np.arange(len(self._optima))
        nodes = np.flatnonzero(graph.labels != DROPPED)
        _, first, part = np.unique(graph.labels[nodes], return_index=True, return_inverse=True)
        piece[graph.rows[nodes]] = graph.rows[nodes[first[part]]]
        return piece

    def _of_nodes(self, is_such: Mask | bool) -> Mask:
        """The same for each optimum; False for one that is no node."""
        of_rows = np.zeros(len(self._optima), bool)
        of_rows[self._graph.rows] = is_such
        return of_rows

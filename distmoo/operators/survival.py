"""Who survives: non-dominated sorting, then crowding (Deb, Pratap, Agarwal and Meyarivan 2002).

Feasible points come first, then the others by their violation. A survivor's *standing* is its rank plus a
fraction that grows as it gets more crowded, so lower is better. Nothing needs an n-by-n matrix.
"""

import functools

import moocore
import numpy as np

from distmoo.kernels import borrowed, helper, inner, kernel_of
from distmoo.model.arrays import Floats, Ints
from distmoo.model.points import Points
from distmoo.operators.sorting import link_fronts, link_fronts_of_pairs, sort_by, sort_lexically

_LISTS_UP_TO = 5000  # points with three or more objectives; above this, moocore's sweeps sort faster
_NO_RANKS = np.empty(0, np.int64)


def survive(
    old: Points, new: Points, count: int, even: bool = False, populations: int = 1
) -> tuple[Points, Floats]:
    """The best `count` of each population and its new points, and their standing.

    With `even`, crowding also favours points midway between their neighbours (the thesis on pattern search
    and its hybrids, (3.10)).
    """
    both = Points.join([old, new])
    ranks = _NO_RANKS
    if old.k > 2 and populations == 1 and len(both) > _LISTS_UP_TO:
        ranks = np.zeros(len(both), np.int64)
        if both.feasible.any():
            ranks[both.feasible] = moocore.pareto_rank(both.F[both.feasible])
            ranks[both.feasible] -= ranks[both.feasible].min()
    rows = _rows_by_population(len(old), len(new), populations)
    chosen, standing = _survive(both.values, both.violation, rows, old.k, count, even, ranks)
    return both[chosen], standing


@functools.lru_cache(maxsize=16)
def _rows_by_population(olds: int, news: int, populations: int) -> Ints:
    """Where the points of each lie, if all old ones come before all new ones."""
    return np.hstack([part.reshape(populations, -1) for part in np.split(np.arange(olds + news), [olds])])


@kernel_of(steps=lambda values, violation, rows, k, *_: rows.size * (50 if k < 3 else rows.shape[1]))
def _survive(
    values: Floats, violation: Floats, rows: Ints, k: int, count: int, even: bool, ranks: Ints
) -> tuple[Ints, Floats]:
    populations, size = rows.shape
    count = min(count, size)
    chosen = np.empty(populations * count, np.int64)
    standing = np.empty(populations * count)
    F = np.empty((size, k))
    misses = np.empty(size)
    for p in range(populations):
        for i in range(size):
            misses[i] = violation[rows[p, i]]
            for j in range(k):
                F[i, j] = values[rows[p, i], j]
        own = slice(p * count, (p + 1) * count)
        _choose(F, misses, even, ranks, chosen[own], standing[own])
        for place in range(p * count, (p + 1) * count):
            chosen[place] = rows[p, chosen[place]]
    return chosen, standing


@helper
def _choose(F: Floats, violation: Floats, even: bool, ranks: Ints, chosen: Ints, standing: Floats) -> None:
    """Fill `chosen` and `standing`, front by front."""
    k = F.shape[1]
    order, feasible = sort_lexically(F, violation, k)
    if k == 2:
        first, following = link_fronts_of_pairs(F, order[:feasible])
    else:
        first, following = link_fronts(F, order[:feasible], k, ranks)
    front = np.empty(feasible, np.int64)
    taken = 0
    rank = 0
    while taken < len(chosen) and first[rank] >= 0:
        size = 0
        row = first[rank]
        while row >= 0:
            front[size] = row
            row = following[row]
            size += 1
        places, links = _neighbours(F, front[:size])
        distance = _thinned_distances(places, links, size - (len(chosen) - taken), even)
        for i in range(size - 1, -1, -1):  # in rising f₁, which the next sort profits from
            if distance[i] < np.inf:
                chosen[taken] = front[i]
                standing[taken] = rank + 0.999 / (1 + distance[i])
                taken += 1
        rank += 1
    for place in range(taken, len(chosen)):
        chosen[place] = order[place]
        standing[place] = rank + place - taken


@helper
def _neighbours(F: Floats, front: Ints) -> tuple[Floats, Ints]:
    """Each point's place in each objective, as a share of the front's extent, and its links.

    Rows 2j and 2j + 1 of the links have its neighbours below and above in objective j.
    """
    size = len(front)
    places = np.empty((F.shape[1], size))
    links = np.empty((2 * F.shape[1], size), np.int64)
    order = np.empty(size, np.int64)
    for j in range(F.shape[1]):
        for i in range(size):
            order[i] = size - 1 - i if j == 0 else i  # a front comes in falling f₁
            places[j, i] = F[front[i], j]
        sort_by(order, places[j])
        extent = places[j, order[size - 1]] - places[j, order[0]]
        for i in range(size):
            places[j, i] = places[j, i] / extent if 0 < extent < np.inf else 0.0
        for at in range(1, size):
            links[2 * j, order[at]] = order[at - 1]
            links[2 * j + 1, order[at - 1]] = order[at]
        links[2 * j, order[0]] = -1 if extent > 0 else order[0]
        links[2 * j + 1, order[size - 1]] = -1 if extent > 0 else order[size - 1]
    return places, links


@helper
def _thinned_distances(places: Floats, links: Ints, excess: int, even: bool) -> Floats:
    """The crowding distances, and infinity for the `excess` most crowded points. Those go one at a time, and their
    neighbours' distances are renewed, which spreads a front more evenly (Kukkonen and Deb 2006)."""
    places, links = borrowed((places, links))
    size = places.shape[1]
    distance = np.empty(size)
    for i in range(size):
        distance[i] = _distance(places, links, i, even)
    winners = np.empty(2 * size, np.int64)  # a tournament tree, whose root is the most crowded point
    for node in range(2 * size - 1 if excess > 0 else 0, 0, -1):
        winners[node] = node - size if node >= size else _more_crowded(winners, distance, node)
    for _ in range(excess):
        gone = winners[1]
        _renew(winners, distance, gone, np.inf)
        for way in range(len(links)):
            other = links[way, gone]
            beyond = links[way ^ 1, gone]
            if other >= 0 and other != gone:
                links[way ^ 1, other] = other if beyond == gone else beyond
                _renew(winners, distance, other, _distance(places, links, other, even))
    return distance


@inner
def _distance(places: Floats, links: Ints, i: int, even: bool) -> float:
    total = 0.0
    for j in range(len(places)):
        if min(links[2 * j, i], links[2 * j + 1, i]) < 0:
            return 1e300
        below = places[j, i] - places[j, links[2 * j, i]]
        above = places[j, links[2 * j + 1, i]] - places[j, i]
        total += (below + above) / 2 + min(below, above) if even else below + above
    return total


@inner
def _more_crowded(winners: Ints, distance: Floats, node: int) -> int:
    a = winners[2 * node]
    b = winners[2 * node + 1]
    return a if distance[a] <= distance[b] else b


@inner
def _renew(winners: Ints, distance: Floats, i: int, value: float) -> None:
    """Distances only grow, so no match changes that this point had lost."""
    distance[i] = value
    node = (i + len(distance)) >> 1
    while node > 0 and winners[node] == i:
        winners[node] = _more_crowded(winners, distance, node)
        node >>= 1

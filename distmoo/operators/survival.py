"""Who survives: non-dominated sorting, then crowding (Deb, Pratap, Agarwal and Meyarivan 2002).

Feasible points come first, then the others by their violation. A survivor's *standing* is its rank plus a
fraction that grows as it gets more crowded, so lower is better. Nothing needs an n-by-n matrix.
"""

import functools
import threading
from typing import NamedTuple

import moocore
import numpy as np

from distmoo.kernels import helper, inner, kernel
from distmoo.model.arrays import Floats, Ints
from distmoo.model.points import Points
from distmoo.operators.sorting import link_fronts, link_fronts_of_pairs, sort_by, sort_lexically

_LISTS_UP_TO = 5000  # points with three or more objectives; above this, moocore's sweeps sort faster
_NO_RANKS = np.empty(0, np.int64)


class _Room(NamedTuple):
    """Scratch, with an entry for each old and new point of one population."""

    key: Floats
    distance: Floats
    places: Floats  # for each objective, as a share of the front's extent
    order: Ints
    spare: Ints
    first: Ints  # of each front
    following: Ints  # in its front
    front: Ints
    chosen: Ints
    winners: Ints  # a tournament tree, whose root is the most crowded point
    links: Ints  # rows 2j and 2j + 1 have the neighbours below and above in objective j


def survive(
    old: Points, new: Points, count: int, even: bool = False, populations: int = 1
) -> tuple[Points, Floats]:
    """The best `count` of each population and its new points, and their standing.

    With `even`, crowding also favours points midway between their neighbours (the thesis on pattern search
    and its hybrids, (3.10)).
    """
    ranks = _NO_RANKS
    if old.k > 2 and populations == 1 and len(old) + len(new) > _LISTS_UP_TO:
        both = Points.join([old, new])
        ranks = np.zeros(len(both), np.int64)
        if both.feasible.any():
            ranks[both.feasible] = moocore.pareto_rank(both.F[both.feasible])
            ranks[both.feasible] -= ranks[both.feasible].min()
    kept = min(populations * count, len(old.X) + len(new.X))
    X = np.empty((kept, old.X.shape[1]))
    values = np.empty((kept, old.values.shape[1]))
    violation = np.empty(kept)
    standing = np.empty(kept)
    given = old.X, old.values, old.violation, new.X, new.values, new.violation
    size = (len(old.X) + len(new.X)) // populations
    scratch = _scratch(size, values.shape[1], old.k, threading.get_ident())
    _survive(*given, old.k, even, populations, ranks, X, values, violation, standing, *scratch)
    return Points(X, values, violation, old.k), standing


@functools.lru_cache(maxsize=4)
def _scratch(size: int, width: int, k: int, thread: int) -> tuple[Floats, Floats, Ints]:
    """Each thread keeps its own from one generation to the next."""
    return np.empty((size, width)), np.empty((3 + k, size)), np.empty((7 + 2 * k, 2 * size + 1), np.int64)


@kernel
def _survive(
    old_X: Floats,
    old_values: Floats,
    old_violation: Floats,
    new_X: Floats,
    new_values: Floats,
    new_violation: Floats,
    k: int,
    even: bool,
    populations: int,
    ranks: Ints,
    X: Floats,
    values: Floats,
    violation: Floats,
    standing: Floats,
    both: Floats,
    reals: Floats,
    rows: Ints,
) -> None:
    olds = len(old_X) // populations
    news = len(new_X) // populations
    count = len(X) // populations
    misses = reals[0]
    room = _Room(
        reals[1], reals[2], reals[3:], rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7:]
    )
    for p in range(populations):
        for i in range(olds + news):
            row = p * olds + i if i < olds else p * news + i - olds
            misses[i] = old_violation[row] if i < olds else new_violation[row]
            _copy_row(old_values, new_values, i < olds, row, both, i)
        _choose(both, misses, k, even, ranks, standing[p * count : (p + 1) * count], room)
        for place in range(count):
            i = room.chosen[place]
            row = p * olds + i if i < olds else p * news + i - olds
            violation[p * count + place] = misses[i]
            _copy_row(old_values, new_values, i < olds, row, values, p * count + place)
            _copy_row(old_X, new_X, i < olds, row, X, p * count + place)


@inner
def _copy_row(old: Floats, new: Floats, is_old: bool, row: int, target: Floats, place: int) -> None:
    source = old if is_old else new
    for j in range(target.shape[1]):
        target[place, j] = source[row, j]


@helper
def _choose(
    F: Floats, violation: Floats, k: int, even: bool, ranks: Ints, standing: Floats, room: _Room
) -> None:
    """As many rows as `standing` has room for, front by front."""
    feasible = sort_lexically(F, violation, k, room.order[: len(F)], room.key, room.spare, room.first)
    for rank in range(feasible + 1):
        room.first[rank] = -1
    if k == 2:
        link_fronts_of_pairs(F, room.order[:feasible], room.first, room.following, room.key)
    else:
        link_fronts(F, room.order[:feasible], k, ranks, room.first, room.following)
    taken = 0
    rank = 0
    while taken < len(standing) and room.first[rank] >= 0:
        size = 0
        row = room.first[rank]
        while row >= 0:
            room.front[size] = row
            row = room.following[row]
            size += 1
        _measure_crowding(F, size, even, room)
        _thin(size, size - (len(standing) - taken), even, room)
        for i in range(size - 1, -1, -1):  # in rising f₁, which the next sort profits from
            if room.distance[i] < np.inf:
                room.chosen[taken] = room.front[i]
                standing[taken] = rank + 0.999 / (1 + room.distance[i])
                taken += 1
        rank += 1
    for place in range(taken, len(standing)):
        room.chosen[place] = room.order[place]
        standing[place] = rank + place - taken


@helper
def _measure_crowding(F: Floats, size: int, even: bool, room: _Room) -> None:
    """Link each point of the front to its neighbours, and find its crowding distance."""
    order = room.order[:size]
    for j in range(len(room.places)):
        places = room.places[j]
        for i in range(size):
            order[i] = size - 1 - i if j == 0 else i  # a front comes in falling f₁
            places[i] = F[room.front[i], j]
        sort_by(order, places, room.spare)
        extent = places[order[size - 1]] - places[order[0]]
        for i in range(size):
            places[i] = places[i] / extent if 0 < extent < np.inf else 0.0
        for at in range(1, size):
            room.links[2 * j, order[at]] = order[at - 1]
            room.links[2 * j + 1, order[at - 1]] = order[at]
        room.links[2 * j, order[0]] = -1 if extent > 0 else order[0]
        room.links[2 * j + 1, order[size - 1]] = -1 if extent > 0 else order[size - 1]
    for i in range(size):
        room.distance[i] = _distance(room.places, room.links, i, even)


@helper
def _thin(size: int, excess: int, even: bool, room: _Room) -> None:
    """Give the `excess` most crowded points an infinite distance. They go one at a time, and their neighbours'
    distances are renewed, which spreads a front more evenly (Kukkonen and Deb 2006)."""
    distance = room.distance[:size]
    winners = room.winners
    links = room.links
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
                _renew(winners, distance, other, _distance(room.places, links, other, even))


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

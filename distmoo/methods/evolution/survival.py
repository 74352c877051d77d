"""Who survives: non-dominated sorting, then crowding (Deb, Pratap, Agarwal and Meyarivan 2002).

Feasible points come first, then the others by their violation. A survivor's *standing* is its rank plus a
fraction that grows as it gets more crowded, so lower is better. Nothing needs an n-by-n matrix.
"""

import moocore
import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.model.kernels import allocating, helper, inner, kernel
from distmoo.model.points import Points
from distmoo.pareto.dominance import dominates

_LISTS_UP_TO = 5000  # points with three or more objectives; above this, moocore's sweeps sort faster
_NO_RANKS = np.empty(0, np.int64)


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
    _survive(*given, old.k, even, populations, ranks, X, values, violation, standing)
    return Points(X, values, violation, old.k), standing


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
) -> None:
    olds = len(old_X) // populations
    news = len(new_X) // populations
    count = len(X) // populations
    both = np.empty((olds + news, values.shape[1]))
    misses = np.empty(olds + news)
    for p in range(populations):
        for i in range(olds + news):
            row = p * olds + i if i < olds else p * news + i - olds
            misses[i] = old_violation[row] if i < olds else new_violation[row]
            _copy_row(old_values, new_values, i < olds, row, both, i)
        chosen = _choose(both, misses, k, even, ranks, standing[p * count : (p + 1) * count])
        for place in range(count):
            i = chosen[place]
            row = p * olds + i if i < olds else p * news + i - olds
            violation[p * count + place] = misses[i]
            _copy_row(old_values, new_values, i < olds, row, values, p * count + place)
            _copy_row(old_X, new_X, i < olds, row, X, p * count + place)


@helper
def _copy_row(old: Floats, new: Floats, is_old: bool, row: int, target: Floats, place: int) -> None:
    source = old if is_old else new
    for j in range(target.shape[1]):
        target[np.uint64(place), j] = source[np.uint64(row), j]


@allocating
def _choose(F: Floats, violation: Floats, k: int, even: bool, ranks: Ints, standing: Floats) -> Ints:
    """As many rows as `standing` has room for, front by front."""
    order, feasible = _lexical(F, violation, k)
    first, following = _fronts(F, order[:feasible], k, ranks)
    chosen = np.empty(len(standing), np.int64)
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
        distance = _crowding(F, front[:size], k, even, size - (len(chosen) - taken))
        for i in range(size - 1, -1, -1):  # in rising f₁, which the next sort profits from
            if distance[i] >= 0:
                chosen[taken] = front[i]
                standing[taken] = rank + 0.999 / (1 + distance[i])
                taken += 1
        rank += 1
    for place in range(taken, len(chosen)):
        chosen[place] = order[place]
        standing[place] = rank + place - taken
    return chosen


@allocating
def _lexical(F: Floats, violation: Floats, k: int) -> tuple[Ints, int]:
    """The feasible rows in an order in which none dominates an earlier one, then the others; and their count."""
    order = np.empty(len(F), np.int64)
    key = np.empty(len(F))
    feasible = 0
    others = len(F)
    for i in range(len(F)):
        if violation[i] == 0:
            order[feasible] = i
            key[i] = F[i, 0]
            feasible += 1
        else:
            others -= 1
            order[others] = i
            key[i] = violation[i]
    spare = np.empty(len(F), np.int64)
    _sort_in_buckets(order[:feasible], key, spare, np.empty(feasible + 1, np.int64))
    sort_by(order[feasible:], key, spare)
    begin = 0
    for end in range(1, feasible + 1):
        if end == feasible or F[order[end], 0] != F[order[begin], 0]:
            if end - begin > 1:
                for i in order[begin:end]:
                    key[i] = 0.0
                    for j in range(1, k):
                        key[i] += F[i, j]
                sort_by(order[begin:end], key, spare)
            begin = end
    return order, feasible


@helper
def _sort_in_buckets(rows: Ints, key: Floats, spare: Ints, starts: Ints) -> None:
    """As `sort_by`, and in linear time if the keys are spread over their range, as along a front."""
    low = np.inf
    high = -np.inf
    for i in range(len(rows)):
        spare[i] = rows[i]
        starts[i] = 0
        low = min(low, key[rows[i]])
        high = max(high, key[rows[i]])
    scale = (len(rows) - 1) / (high - low)
    if not 0 < scale < np.inf:
        scale = low = 0.0
    starts[len(rows)] = 0
    for i in range(len(rows)):
        starts[np.uint64(int((key[spare[i]] - low) * scale))] += 1
    for bucket in range(len(rows)):
        starts[bucket + 1] += starts[bucket]
    for i in range(len(rows) - 1, -1, -1):
        place = np.uint64(int((key[spare[i]] - low) * scale))
        starts[place] -= 1
        rows[starts[place]] = spare[i]
    for bucket in range(len(rows)):
        if starts[bucket + 1] > starts[bucket] + 1:
            sort_by(rows[starts[bucket] : starts[bucket + 1]], key, spare)


@helper
def sort_by(rows: Ints, key: Floats, spare: Ints) -> None:
    """A merge sort of rows by their keys. It leaves sorted runs alone, and populations are mostly such."""
    width = 1
    while width < len(rows):
        for begin in range(0, len(rows) - width, 2 * width):
            middle = begin + width
            end = min(begin + 2 * width, len(rows))
            if key[rows[middle - 1]] <= key[rows[middle]]:
                continue
            for i in range(width):
                spare[i] = rows[begin + i]
            left = 0
            right = middle
            out = begin
            while left < width and right < end:
                from_right = key[rows[right]] < key[spare[left]]
                rows[out] = rows[right] if from_right else spare[left]
                left = left + 1 - from_right
                right = right + from_right
                out = out + 1
            for i in range(left, width):
                rows[out + i - left] = spare[i]
        width *= 2


@allocating
def _fronts(F: Floats, order: Ints, k: int, ranks: Ints) -> tuple[Ints, Ints]:
    """Each front as a linked list. A point's front is found by bisection (Zhang, Tian, Cheng and Jin 2015);
    with two objectives only a front's newest point can dominate it."""
    first = np.empty(len(order) + 1, np.int64)
    for rank in range(len(first)):
        first[rank] = -1
    following = np.empty(len(F), np.int64)
    fronts = 0
    for row in order:
        low, high = (ranks[row], ranks[row]) if len(ranks) else (0, fronts)
        while low < high:
            middle = (low + high) >> 1
            other = first[middle]
            while other >= 0 and not dominates(F, other, F, row, k):
                other = following[other] if k > 2 else -1
            low, high = (middle + 1, high) if other >= 0 else (low, middle)
        following[row] = first[low]
        first[low] = row
        fronts = max(fronts, low + 1)
    return first, following


@allocating
def _crowding(F: Floats, front: Ints, k: int, even: bool, excess: int) -> Floats:
    """The crowding distances, or -1 for the `excess` points that go. They go one at a time, and their
    neighbours' distances are renewed, which spreads a front more evenly (Kukkonen and Deb 2006)."""
    size = len(front)
    places = np.empty((k, size))
    links = np.empty((k, size, 2), np.int64)
    order = np.empty(size, np.int64)
    spare = np.empty(size, np.int64)
    distance = np.empty(size)
    for j in range(k):
        for i in range(size):
            # A front comes in falling f₁.
            order[i] = size - 1 - i if j == 0 else i
            places[j, i] = F[front[i], j]
        sort_by(order, places[j], spare)
        extent = places[j, order[-1]] - places[j, order[0]]
        for at in range(size):
            i = int(order[at])
            places[j, i] = places[j, i] / extent if 0 < extent < np.inf else 0.0
            ends = (extent > 0) & ((at == 0) | (at == size - 1))
            links[j, i, 0] = -1 if ends and at == 0 else order[max(at - 1, 0)]
            links[j, i, 1] = -1 if ends and at > 0 else order[min(at + 1, size - 1)]
    for i in range(size):
        distance[i] = _distance(places, links, i, even)
    if excess > 0:
        winners = np.empty(2 * size, np.int64)  # a tournament tree, whose root is the most crowded point
        for node in range(2 * size - 1, 0, -1):
            winners[node] = node - size if node >= size else _more_crowded(winners, distance, node)
        for _ in range(excess):
            gone = winners[1]
            _renew(winners, distance, gone, np.inf)
            for j in range(k):
                for side in range(2):
                    other = links[j, gone, side]
                    beyond = links[j, gone, 1 - side]
                    if other >= 0 and other != gone:
                        links[j, other, 1 - side] = other if beyond == gone else beyond
                        _renew(winners, distance, other, _distance(places, links, other, even))
        for i in range(size):
            if distance[i] == np.inf:
                distance[i] = -1.0
    return distance


@inner
def _distance(places: Floats, links: Ints, i: int, even: bool) -> float:
    total = 0.0
    for j in range(len(places)):
        if min(links[j, i, 0], links[j, i, 1]) < 0:
            return 1e300
        below = places[j, i] - places[j, links[j, i, 0]]
        above = places[j, links[j, i, 1]] - places[j, i]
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

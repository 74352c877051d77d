"""Pareto dominance on matrices whose first `k` columns are minimised objectives.

A row that starts with NaN has no values: it dominates nothing and survives no filter. Other values are finite.
"""

from functools import cached_property

import moocore
import numpy as np

from distmoo.kernels import borrowed, inner, kernel, kernel_of
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.pareto.ordering import lexical_order

_SIEVE_ABOVE = 4096
_SIEVE_STRIDE = 31  # a prime, so that a sample of a grid does not fall on a few of its lines
_LEAF = 16
_TOGETHER = 16  # rows, whose lower corner is tested first


@inner
def dominates(A: Floats, a: int, B: Floats, b: int, k: int) -> bool:
    """Whether row `a` of A is nowhere worse than row `b` of B, and somewhere better."""
    better = False
    for j in range(k):
        if not A[a, j] <= B[b, j]:
            return False
        better |= A[a, j] < B[b, j]
    return better


def nondominated(values: Floats, k: int) -> Ints:
    """The rows that no other row dominates, in order. Equal rows all stay."""
    # The front of a sample removes most rows in linear time, unless most of the sample is on that front.
    sieve = Dominators(values[::_SIEVE_STRIDE, :k]) if len(values) > _SIEVE_ABOVE else None
    if sieve and len(sieve) * _SIEVE_STRIDE < len(values) / (1 if k <= 2 else 4):
        rows = sieve.survivors(values)
    else:
        rows = np.flatnonzero(~np.isnan(values[:, 0]))
    if len(rows) < 2:
        return rows
    F = values.take(rows, 0)[:, :k]
    if k == 2:  # numpy's vectorised sort makes this several times as fast as moocore
        keep = np.empty(len(rows), bool)
        _sweep(F[:, 0].copy(), F[:, 1].copy(), np.argsort(F[:, 0]), keep)
        return rows[keep]
    if k == 3:
        return rows[_nondominated_triples(F)]
    return rows[F[:, 0] == F.min() if k == 1 else moocore.is_nondominated(F, keep_weakly=True)]


@kernel
def _sweep(first: Floats, second: Floats, order: Ints, keep: Mask) -> None:
    """Mark the pairs that are non-dominated, given the order of their first values."""
    record = np.nan
    begin = 0
    while begin < len(order):
        end = begin + 1
        least = second[order[begin]]
        while end < len(order) and first[order[end]] == first[order[begin]]:
            least = min(least, second[order[end]])
            end += 1
        better = not least >= record
        for at in range(begin, end):
            keep[order[at]] = better & (second[order[at]] == least)
        record = least if better else record
        begin = end


def _nondominated_triples(F: Floats) -> Mask:
    """A large front takes a third of moocore's time."""
    order = lexical_order(F)
    ordered = F.take(order, 0)
    second = ordered[:, 1].copy()
    keep = np.empty(len(F), bool)
    _sweep_triples(
        ordered, order, np.argsort(second), np.empty(len(F), np.int64), np.full(len(F) + 1, np.nan), keep
    )
    return keep


@kernel
def _sweep_triples(F: Floats, order: Ints, by_second: Ints, rank: Ints, least: Floats, keep: Mask) -> None:
    """F is in lexical order, so only an earlier row can dominate.

    `least` is a Fenwick tree over the ranks of the second values, and holds the least third value of the earlier rows.
    NaN in it stands for no row yet, and is never less.
    """
    count = 0
    for at in range(len(F)):
        count += int(at == 0 or F[by_second[at], 1] != F[by_second[at - 1], 1])
        rank[by_second[at]] = count
    for row in range(len(F)):
        third = F[row, 2]
        if row > 0 and F[row, 0] == F[row - 1, 0] and rank[row] == rank[row - 1] and third == F[row - 1, 2]:
            keep[order[row]] = keep[order[row - 1]]
            continue
        node = rank[row]
        while node > 0 and not least[node] <= third:
            node -= node & -node
        keep[order[row]] = node == 0
        node = rank[row]
        while keep[order[row]] and node < len(least) and not least[node] <= third:
            least[node] = third
            node += node & -node


class Dominators:
    """Objective vectors, indexed to tell quickly which other vectors one of them dominates.

    Built from a front moved by ε, the survivors are the nearly optimal points (Hernández 2013,
    Definition 5).
    """

    def __init__(self, F: Floats) -> None:
        F = np.ascontiguousarray(F)
        self._k = F.shape[1]
        F = F.take(nondominated(F, self._k), 0)
        self._F = F.take(np.argsort(F[:, 0]), 0) if self._k <= 2 else F

    def __len__(self) -> int:
        return len(self._F)

    @cached_property
    def _indexed(self) -> tuple[Floats, Floats]:
        return _tree(self._F)

    def survivors(self, values: Floats) -> Ints:
        """The rows of `values` that none of these vectors dominates."""
        if len(self._F) == 0:
            return np.flatnonzero(~np.isnan(values[:, 0]))
        values = np.ascontiguousarray(values)
        keep = np.zeros(len(values), dtype=bool)
        if self._k <= 2:
            _sift_by_staircase(self._F, values, keep, np.zeros(len(self._F) + 1, np.int64))
        else:
            _sift_by_tree(*self._indexed, values, keep, np.empty(64, np.int64))
        return np.flatnonzero(keep)


def _tree(F: Floats) -> tuple[Floats, Floats]:
    """F in k-d order, and the lower corners of a complete binary tree over equal runs of it."""
    from scipy.spatial import cKDTree

    F = F.take(cKDTree(F, leafsize=_LEAF // 2).indices, 0)
    leaves = 1 << (len(F) // _LEAF).bit_length()
    corners = np.empty((2 * leaves, F.shape[1]))
    corners[leaves:] = np.minimum.reduceat(F, np.arange(leaves) * len(F) // leaves)
    while (leaves := leaves // 2) > 0:
        children = corners[2 * leaves : 4 * leaves]
        corners[leaves : 2 * leaves] = np.minimum(children[::2], children[1::2])
    return F, corners


@kernel
def _sift_by_staircase(front: Floats, values: Floats, keep: Ints, starts: Ints) -> None:
    """One or two objectives: only the last vector of the sorted front that is no worse in f₁ can dominate.

    The front's range is cut into as many buckets as it has vectors, and `starts` gets the first vector of each.
    """
    front, values, starts = borrowed((front, values, starts))
    last = front.shape[1] - 1
    scale = len(front) / (front[len(front) - 1, 0] - front[0, 0])
    for at in range(len(front)):
        starts[_bucket(front, scale, front[at, 0]) + 1] += 1
    for bucket in range(len(front)):
        starts[bucket + 1] += starts[bucket]
    for begin in range(0, len(values), _TOGETHER):
        end = min(begin + _TOGETHER, len(values))
        lowest_first = lowest_last = np.inf
        for vector in values[begin:end]:
            lowest_first = min(lowest_first, vector[0])
            lowest_last = min(lowest_last, vector[last])
        # Neighbours in a grid are mostly dominated together.
        if _is_behind_earlier_buckets(front, starts, scale, lowest_first, lowest_last):
            continue
        for i in range(begin, end):
            keep[i] = _survives_staircase(front, starts, scale, values, i)


@inner
def _is_behind_earlier_buckets(front: Floats, starts: Ints, scale: float, first: float, last: float) -> bool:
    at = max(starts[_bucket(front, scale, first)] - 1, 0)
    return (front[at, 0] < first) & (front[at, front.shape[1] - 1] <= last)


@inner
def _survives_staircase(front: Floats, starts: Ints, scale: float, values: Floats, i: int) -> bool:
    last = front.shape[1] - 1
    first = values[i, 0]
    if _is_behind_earlier_buckets(front, starts, scale, first, values[i, last]) or np.isnan(first):
        return False
    bucket = _bucket(front, scale, first)
    low = max(starts[bucket] - 1, 0)
    high = starts[bucket + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        is_no_worse = front[middle, 0] <= first
        low = middle if is_no_worse else low
        high = high if is_no_worse else middle
    return not dominates(front, low, values, i, last + 1)


@inner
def _bucket(front: Floats, scale: float, first: float) -> int:
    place = (first - front[0, 0]) * scale
    return int(min(place if place > 0 else 0.0, len(front) - 1.0))


@kernel_of(steps=lambda front, corners, values, *_: 20 * values.size)
def _sift_by_tree(front: Floats, corners: Floats, values: Floats, keep: Ints, stack: Ints) -> None:
    k = front.shape[1]
    leaves = len(corners) // 2
    witness = 0
    for i in range(len(values)):
        if np.isnan(values[i, 0]) or dominates(front, witness, values, i, k):
            continue
        keep[i] = True
        stack[0] = 1
        top = 1
        while top > 0 and keep[i]:
            top -= 1
            node = stack[top]
            if not dominates(corners, node, values, i, k):
                continue
            if node < leaves:
                stack[top] = 2 * node + 1
                stack[top + 1] = 2 * node
                top += 2
                continue
            leaf = node - leaves
            for row in range(leaf * len(front) // leaves, (leaf + 1) * len(front) // leaves):
                if dominates(front, row, values, i, k):
                    keep[i] = False
                    witness = row
                    break

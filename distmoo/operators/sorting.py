"""Sorting within kernels: by a key, and into non-dominated fronts."""

import numpy as np

from distmoo.kernels import borrowed, helper
from distmoo.model.arrays import Floats, Ints
from distmoo.pareto.dominance import dominates


@helper
def sort_lexically(F: Floats, violation: Floats, k: int) -> tuple[Ints, int]:
    """Order the feasible rows so that none dominates an earlier one, then the others. Count the feasible ones."""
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
    _sort_in_buckets(order[:feasible], key)
    sort_by(order[feasible:], key)
    begin = 0
    for end in range(1, feasible + 1):
        if end == feasible or F[order[end], 0] != F[order[begin], 0]:
            if end - begin > 1:
                for i in order[begin:end]:
                    key[i] = 0.0
                    for j in range(1, k):
                        key[i] += F[i, j]
                sort_by(order[begin:end], key)
            begin = end
    return order, feasible


@helper
def _sort_in_buckets(rows: Ints, key: Floats) -> None:
    """As `sort_by`, and in linear time if the keys are spread over their range, as along a front."""
    rows, key = borrowed((rows, key))
    spare = np.empty(len(rows), np.int64)
    starts = np.empty(len(rows) + 1, np.int64)
    low = np.inf
    high = -np.inf
    for i in range(len(rows)):
        spare[i] = rows[i]
        starts[i] = 0
        low = min(low, key[rows[i]])
        high = max(high, key[rows[i]])
    scale = (len(rows) - 1) / (high - low)
    if not 0 < scale < np.inf:
        sort_by(rows, key)
        return
    starts[len(rows)] = 0
    for i in range(len(rows)):
        starts[int((key[spare[i]] - low) * scale)] += 1
    for bucket in range(len(rows)):
        starts[bucket + 1] += starts[bucket]
    for i in range(len(rows) - 1, -1, -1):
        place = int((key[spare[i]] - low) * scale)
        starts[place] -= 1
        rows[starts[place]] = spare[i]
    for bucket in range(len(rows)):
        if starts[bucket + 1] > starts[bucket] + 1:
            sort_by(rows[starts[bucket] : starts[bucket + 1]], key)


@helper
def sort_by(rows: Ints, key: Floats) -> None:
    """A merge sort of rows by their keys. It leaves sorted runs alone, and populations are mostly such."""
    spare = np.empty(len(rows), np.int64)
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


@helper
def link_fronts(F: Floats, order: Ints, k: int, ranks: Ints) -> tuple[Ints, Ints]:
    """Each front as a linked list: the first row of each front, and the one that follows each row, or -1.

    Unless `ranks` are given, a point's front is found by bisection (Zhang, Tian, Cheng and Jin 2015).
    """
    first = np.full(len(order) + 1, -1)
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


@helper
def link_fronts_of_pairs(F: Floats, order: Ints) -> tuple[Ints, Ints]:
    """With two objectives a point is behind each front whose lowest f₂ so far is no higher, unless it is a repeat."""
    first = np.full(len(order) + 1, -1)
    following = np.empty(len(F), np.int64)
    lowest = np.empty(len(order))
    fronts = rank = 0
    before = np.nan, np.nan
    for row in order:
        pair = F[row, 0], F[row, 1]
        if (pair[0] != before[0]) | (pair[1] != before[1]):
            rank = 0
            choices = fronts + 1
            while choices > 1:  # a bisection whose branches do not depend on the point
                half = choices >> 1
                rank += half if lowest[rank + half - 1] <= pair[1] else 0
                choices -= half
        following[row] = first[rank]
        first[rank] = row
        lowest[rank] = pair[1]
        fronts = max(fronts, rank + 1)
        before = pair
    return first, following

"""Lexicographic order of the rows of a matrix."""

import numpy as np

from distmoo.kernels import kernel
from distmoo.model.arrays import Floats, Ints, Mask


def lexical_order(keys: Floats) -> Ints:
    """The stable order that sorts rows by their first column, then their second, and so on."""
    first = keys[:, 0].copy()
    order = np.argsort(first)  # several times as fast as a stable sort
    first = first.take(order)
    equal = ~(first[:-1] < first[1:])  # NaN counts as a tie
    if equal.any():  # only the ties pay for the other columns
        tied = np.flatnonzero(np.append(equal, False) | np.append(False, equal))
        rows = np.sort(order[tied])  # this makes the order stable
        order[tied] = rows[np.lexsort(keys.take(rows, 0).T[::-1])]
    return order


def distinct_order(keys: Floats) -> Ints:
    """`lexical_order`, with only the first of equal rows."""
    order = lexical_order(keys)
    ordered = keys.take(order, 0)
    return order[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))[: len(order)]]


@kernel
def strictly_ascending(keys: Floats) -> bool:
    for i in range(1, len(keys)):
        j = 0
        while j < keys.shape[1] - 1 and keys[i, j] == keys[i - 1, j]:
            j += 1
        if keys[i, j] <= keys[i - 1, j]:
            return False
    return True


def rows_among(rows: Floats, ascending: Floats) -> Mask:
    """Which of `rows`, themselves in order, stand in `ascending`."""
    found = np.zeros(len(rows), np.bool_)
    _mark_among(rows, ascending, found)
    return found


@kernel
def _mark_among(rows: Floats, ascending: Floats, found: Mask) -> None:
    n = rows.shape[1]
    i = at = 0
    while i < len(rows) and at < len(ascending):
        j = 0
        while j < n and rows[i, j] == ascending[at, j]:
            j += 1
        if j < n and rows[i, j] > ascending[at, j]:
            at += 1
        else:
            found[i] = j == n
            i += 1

"""Sets of non-dominated vectors that change one vector at a time (Schütze 2004, §6.5).

A vector is refused if a member is nowhere worse, so of equal vectors only the first stays.
"""

import math
from typing import Protocol

import numpy as np
from sortedcontainers import SortedList

from distmoo.kernels import helper, inner, kernel, kernel_of
from distmoo.model.arrays import Floats, Ints


class DynamicFront(Protocol):
    def covers(self, f: Floats) -> bool:
        """Whether some member is nowhere worse than f."""

    def offer(self, F: Floats, first_label: int) -> tuple[list[int], list[int]]:
        """Offer the rows in turn, labelled from `first_label`. Returns the labels taken in, and those put out."""


def dynamic_front(k: int) -> DynamicFront:
    return Staircase() if k <= 2 else DominanceTree(k)


class Staircase:
    """One or two objectives: sorted by the first, the members fall in the second."""

    def __init__(self) -> None:
        self._steps = SortedList()

    def covers(self, f: Floats) -> bool:
        return self._covers(float(f[0]), float(f[-1]))

    def _covers(self, first: float, second: float) -> bool:
        left = next(self._steps.irange(maximum=(first, math.inf), reverse=True), None)
        return left is not None and left[1] <= second

    def offer(self, F: Floats, first_label: int) -> tuple[list[int], list[int]]:
        taken = []
        dropped = []
        for label, f in enumerate(F.tolist(), first_label):
            if not self._covers(f[0], f[-1]):
                while (right := next(self._steps.irange(minimum=(f[0],)), None)) and right[1] >= f[-1]:
                    self._steps.remove(right)
                    dropped.append(right[2])
                self._steps.add((f[0], f[-1], label))
                taken.append(label)
        return taken, dropped


class DominanceTree:
    """The dominance decision tree: a vector goes under son i of a node, where i is the first objective
    in which it is worse than the node.

    A dominated node is only marked, since it still steers searches rightly; one more son takes the
    vectors that are nowhere worse than it. When the arrays are full the living are planted anew in a
    shuffled order, which also keeps the tree shallow. Each node knows the corners of the box around its
    subtree, which spares most searches the subtree; without that a plain list is as fast.
    """

    def __init__(self, k: int) -> None:
        self._plant(np.empty((0, k)), np.empty(0, np.int64))

    def _plant(self, F: Floats, labels: Ints) -> None:
        room = max(256, len(F) * 3 // 2)
        self._F = np.empty((room, 3, F.shape[1]))  # each node's vector, and the corners of its subtree
        self._labels = np.empty(room, np.int64)
        self._sons = np.zeros((room, F.shape[1] + 1), np.int32)
        self._stack = np.empty(room, np.int32)
        order = np.random.default_rng(0).permutation(len(F))
        self._count = len(F)
        self._F[: len(F)] = F[order, None]
        self._labels[: len(F)] = labels[order]
        _link_all(self._F, self._sons, len(F))

    def covers(self, f: Floats) -> bool:
        return _tree_covers(self._F, self._sons, self._stack, self._count, np.array(f, dtype=float))

    def offer(self, F: Floats, first_label: int) -> tuple[list[int], list[int]]:
        F = np.ascontiguousarray(F)
        done = 0
        taken = []
        dropped = []
        while done < len(F):
            if self._count == len(self._F):
                living = self._labels >= 0
                self._plant(self._F[living, 0], self._labels[living])
            before = self._count
            new = np.empty(len(F) - done, np.int64)
            old = np.empty(len(self._F), np.int64)
            used, self._count, drops = _offer(
                self._F, self._sons, self._labels, self._stack, before, F[done:], first_label + done, new, old
            )
            done += used
            taken += new[: self._count - before].tolist()
            dropped += old[:drops].tolist()
        return taken, dropped


@inner
def _first_worse(f: Floats, F: Floats, node: int) -> int:
    for i in range(len(f)):
        if f[i] > F[node, 0, i]:
            return i
    return len(f)


@inner
def _link(F: Floats, sons: Ints, new: int) -> None:
    node = 0  # the root is no node's son, so a son of 0 means that there is none
    while new > 0:
        for i in range(F.shape[2]):
            F[node, 1, i] = min(F[node, 1, i], F[new, 0, i])
            F[node, 2, i] = max(F[node, 2, i], F[new, 0, i])
        i = _first_worse(F[new, 0], F, node)
        if sons[node, i] == 0:
            sons[node, i] = new
            return
        node = sons[node, i]


@kernel
def _link_all(F: Floats, sons: Ints, count: int) -> None:
    for new in range(count):
        _link(F, sons, new)


@helper
def _covers(F: Floats, sons: Ints, stack: Ints, count: int, f: Floats) -> bool:
    k = len(f)
    top = min(count, 1)
    stack[0] = 0
    while top > 0:
        top -= 1
        node = stack[top]
        no_worse = 0
        possible = True
        for i in range(k):
            possible &= F[node, 1, i] <= f[i]
        for i in range(k + 1 if possible else 0):
            if i == k or F[node, 0, i] <= f[i]:
                no_worse += 1
                if sons[node, i]:
                    stack[top] = sons[node, i]
                    top += 1
        if no_worse > k:
            return True
    return False


_tree_covers = kernel(_covers)


@kernel_of(steps=lambda F, sons, labels, stack, count, offered, *_: 100 * offered.size)
def _offer(
    F: Floats,
    sons: Ints,
    labels: Ints,
    stack: Ints,
    count: int,
    offered: Floats,
    first_label: int,
    taken: Ints,
    dropped: Ints,
) -> tuple[int, int, int]:
    """Until the tree is full. Returns how many rows it has seen, its count of nodes, and how many it has dropped."""
    k = F.shape[2]
    used = 0
    before = count
    drops = 0
    while used < len(offered) and count < len(F):
        f = offered[used]
        used += 1
        if _covers(F, sons, stack, count, f):
            continue
        stack[0] = 0
        top = min(count, 1)
        while top > 0:
            top -= 1
            node = stack[top]
            possible = True
            for i in range(k):
                possible &= F[node, 2, i] >= f[i]
            if not possible:
                continue
            worse = _first_worse(f, F, node)
            if worse == k and labels[node] >= 0:
                dropped[drops] = labels[node]
                labels[node] = -1
                drops += 1
            for i in range(worse + 1):
                if sons[node, i]:
                    stack[top] = sons[node, i]
                    top += 1
        for i in range(k):
            F[count, 0, i] = F[count, 1, i] = F[count, 2, i] = f[i]
        labels[count] = taken[count - before] = first_label + used - 1
        _link(F, sons, count)
        count += 1
    return used, count, drops

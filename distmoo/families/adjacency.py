"""Which cells of a sparse set touch, and the connected parts that they form."""

import functools
from typing import NamedTuple

import numpy as np

from distmoo.families.stencil import stencil_offsets
from distmoo.kernels import inner, kernel
from distmoo.model.arrays import Ints, Mask, index_type


class Adjacency(NamedTuple):
    """Cell i touches `neighbours[first[i] : first[i + 1]]`."""

    first: Ints
    neighbours: Ints


@functools.cache
def touching_offsets(n: int) -> Ints:
    """Steps along one or two axes. One along more could pass between the cells that mark a slanted crest."""
    offsets = stencil_offsets(n)
    return offsets[abs(offsets).max(axis=1, initial=0) == 1]


def adjacency_of(index: Ints) -> Adjacency:
    """The cells' indices are in lexicographic order."""
    offsets = touching_offsets(index.shape[1])
    # Room for the worst case costs nothing: pages that are never touched are never mapped.
    room = len(index) * min(len(offsets), len(index))
    adjacency = Adjacency(np.zeros(len(index) + 1, np.int64), np.empty(room, index_type(len(index))))
    _find_neighbours(np.ascontiguousarray(index, np.int64), offsets, *adjacency)
    return adjacency


@kernel
def _find_neighbours(index: Ints, offsets: Ints, first: Ints, neighbours: Ints) -> None:
    """Moving all cells by one offset keeps their order, so each offset's search goes on where it has stopped."""
    cursors = np.zeros(len(offsets), np.int64)
    count = 0
    for cell in range(len(index)):
        for way in range(len(offsets)):
            while cursors[way] < len(index):
                order = _compare(index, cursors[way], cell, offsets, way)
                if order == 0:
                    neighbours[count] = cursors[way]
                    count += 1
                if order >= 0:
                    break
                cursors[way] += 1
        first[cell + 1] = count


@inner
def _compare(index: Ints, other: int, cell: int, offsets: Ints, way: int) -> int:
    for j in range(index.shape[1]):
        difference = index[other, j] - index[cell, j] - offsets[way, j]
        if difference:
            return difference
    return 0


def connected_parts(first: Ints, neighbours: Ints, included: Mask) -> Ints:
    """For each included cell the first cell of its connected part, and -1 for the others."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    part = np.full(len(included), -1)
    cells = np.flatnonzero(included)
    graph = csr_array((np.ones(first[-1], bool), neighbours[: first[-1]], first), (len(part), len(part)))
    labels = connected_components(graph[cells][:, cells], directed=False)[1]
    part[cells] = cells[np.unique(labels, return_index=True)[1]][labels]
    return part

"""From candidate cells to families.

Along a slanted kink, jump or wall, the centres rise and fall with their distance from it, and many look like
optima. So a search spreads from each candidate through those that may hold something as good as its centre.
If it finds a centre that dominates the candidate's optimum, that is none. If the centre dominates even the best
that the cell may hold, the cell is *ruled out*. A family is a connected part of the candidates that are not
ruled out, and its *members* are those whose optimum nothing dominates.

The search never leaves a connected part of the candidates, so each part can be grouped by whoever holds it.
"""

from typing import NamedTuple

import numpy as np

from distmoo.families.adjacency import Adjacency, connected_parts
from distmoo.families.screening import CANDIDATE, DOUBTFUL, LEVEL, PASSAGE, Candidates
from distmoo.kernels import inner, kernel, kernel_of
from distmoo.model.arrays import Floats, Ints, Mask

_LONGEST_SEARCH = 1024  # neighbours looked at, which keeps the work on a rough objective linear


class Grouping(NamedTuple):
    """A row for each candidate."""

    member: Mask
    leader: Ints  # the first member of its family; -1 outside the families
    onward: Ints  # outside the families: the step by which descent goes on


def group(candidates: Candidates, adjacency: Adjacency) -> Grouping:
    count = len(candidates.kind)
    if count == 0:  # as in most shards
        return Grouping(np.zeros(0, bool), np.zeros(0, np.int64), candidates.onward)
    dominated_via = np.full(count, -1)
    ruled_out = np.zeros(count, bool)
    centres = np.ascontiguousarray(candidates.values[:, : candidates.best.shape[1]])
    bounds = candidates.best, candidates.optimum, centres, candidates.witness
    _search(*adjacency, np.flatnonzero(candidates.kind != LEVEL), *bounds, dominated_via, ruled_out)
    if len(level := np.flatnonzero(candidates.kind == LEVEL)):
        _rule_out_level(*adjacency, level, candidates.best, centres, dominated_via, ruled_out)
    part = connected_parts(*adjacency, ~ruled_out)
    member = _members(candidates, part, dominated_via < 0)

    parts, first = np.unique(part[member], return_index=True)
    leader = np.full(count + 1, -1)
    leader[parts] = np.flatnonzero(member)[first]
    to_witness = (candidates.indices + candidates.to_witness)[dominated_via] - candidates.indices
    return Grouping(member, leader[part], np.where(dominated_via[:, None] < 0, candidates.onward, to_witness))


def _members(candidates: Candidates, part: Ints, undominated: Mask) -> Mask:
    """In each part, those of the surest kind among the cells whose optimum nothing dominates."""
    member = undominated & (candidates.kind >= CANDIDATE)
    member |= undominated & (candidates.kind == DOUBTFUL) & ~np.isin(part, part[member])
    # Where a narrow valley meets a wall, the best centre may be a passage whose descent leads to the candidates.
    held = (candidates.kind > PASSAGE) & (part >= 0)
    counts = np.bincount(part[held], minlength=len(part))
    rows = np.flatnonzero(undominated & (counts[part] > 0) & ~np.isin(part, part[member]))
    sums = np.column_stack(
        [np.bincount(part[held], index, len(part)) for index in candidates.indices[held].T]
    )
    inwards = sums[part[rows]] - counts[part[rows], None] * candidates.indices[rows]
    leaves = (inwards * candidates.onward[rows]).sum(axis=1) < 0
    member[rows] = ~np.isin(part[rows], part[rows[leaves]])
    return member


@kernel_of(steps=lambda first, neighbours, starts, *_: len(starts) * _LONGEST_SEARCH / 4)
def _search(
    first: Ints,
    neighbours: Ints,
    starts: Ints,
    best: Floats,
    optimum: Floats,
    centres: Floats,
    witness: Floats,
    dominated_via: Ints,
    ruled_out: Mask,
) -> None:
    """Breadth first. `dominated_via` becomes a candidate whose witness dominates the start's optimum."""
    seen_by = np.zeros(len(best), np.int64)
    queue = np.empty(_LONGEST_SEARCH + 1, np.int64)
    for start in starts:
        queue[0] = start
        seen_by[start] = start + 1
        length = 1
        looks = head = 0
        while head < length:
            cell = queue[head]
            head += 1
            if _dominates(witness, cell, optimum, start, best, centres):
                dominated_via[start] = cell
                ruled_out[start] = _dominates(witness, cell, best, start, best, centres)
                if ruled_out[start]:
                    break
            end = min(first[cell + 1], first[cell] + _LONGEST_SEARCH - looks)
            looks += end - first[cell]
            for edge in range(first[cell], end):
                other = neighbours[edge]
                if seen_by[other] != start + 1 and _is_no_worse(best, other, centres, start):
                    queue[length] = other
                    length += 1
                seen_by[other] = start + 1


@kernel
def _rule_out_level(
    first: Ints,
    neighbours: Ints,
    level: Ints,
    best: Floats,
    centres: Floats,
    dominated_via: Ints,
    ruled_out: Mask,
) -> None:
    """From three axes on, a plateau's cell may touch a better one at a corner that its stencil lacks."""
    for cell in level:
        for other in neighbours[first[cell] : first[cell + 1]]:
            if _dominates(centres, other, best, cell, best, centres):
                dominated_via[cell] = other
                ruled_out[cell] = True


@inner
def _is_no_worse(A: Floats, a: int, B: Floats, b: int) -> bool:
    no_worse = True
    for i in range(A.shape[1]):
        no_worse &= A[a, i] <= B[b, i]
    return no_worse


@inner
def _dominates(A: Floats, a: int, B: Floats, b: int, best: Floats, centres: Floats) -> bool:
    """Beyond rounding, in the values and in the centres' places."""
    better = False
    for i in range(A.shape[1]):
        rounding = 4e-15 * abs(centres[b, i]) + 1e-7 * (centres[b, i] - best[b, i])
        if A[a, i] > B[b, i] + rounding:
            return False
        better |= A[a, i] < B[b, i] - rounding
    return better

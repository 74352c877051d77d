"""From candidate cells to families.

A candidate's *lens* is all that can be reached from it through cells that may hold something as good as its centre, up
to the values' error. So a lens ends only at a ridge that is higher than that error. The *members* of families are the
candidates whose optimum nothing in their lens dominates. That one test removes the false optima of noise and rounding,
plateaus that can be left downhill, and the centres that rise and fall with their distance from a slanted kink or wall.

A cell is *ruled out* if even the best that it may hold is dominated, within a narrower lens. It is
harder to rule a cell out than to deny it membership, so a family does not fray where its members thin out. A family is
a connected part of the other candidates and, where values have an error, of the members' lenses. No lens leaves a
connected part of the candidates, so each part can be grouped by whoever holds it.
"""

from typing import NamedTuple

import numpy as np

from distmoo.families.adjacency import Adjacency, connected_parts
from distmoo.families.screening import CANDIDATE, DOUBTFUL, PASSAGE, Candidates
from distmoo.kernels import borrowed, inner, kernel, kernel_of
from distmoo.model.arrays import Floats, Ints, Mask

# Neighbours looked at, where the search cannot make a new family. More would cost time on rough objectives.
_SHORT_SEARCH = 1024
# The share of the way from a cell's best to its centre at which its narrow lens ends. More breaks crumbs off a
# family's ends; less joins families along a wall.
_NARROW_LENS = 0.25
# Smaller differences decide nothing: as shares of a value, and of its fall within the cell, for the centres' rounding.
_VALUE_ROUNDING, _PLACE_ROUNDING = 4e-15, 1e-7


class Grouping(NamedTuple):
    """A row for each candidate."""

    member: Mask
    leader: Ints  # the first member of its family; -1 outside the families
    onward: Ints  # outside the families: the step by which descent goes on


class _Levels(NamedTuple):
    """Each candidate's objectives, as in `Candidates`."""

    centre: Floats
    best: Floats
    optimum: Floats
    witness: Floats
    floor: Floats  # `best`, as far as it is beyond the error; what dominates this rules the cell out
    ceiling: Floats  # of its lens


class _Fates(NamedTuple):
    dominated_via: Ints  # a candidate in its lens whose witness dominates its optimum, or -1
    ruled_out: Mask
    in_lens: Mask  # of a member


def group(candidates: Candidates, adjacency: Adjacency, error: Floats | float = 0.0) -> Grouping:
    """`error` is that of each objective's values."""
    count = len(candidates.kind)
    if count == 0:  # as in most shards
        return Grouping(np.zeros(0, bool), np.zeros(0, np.int64), candidates.onward)
    best, optimum = candidates.best, candidates.optimum
    centre = np.ascontiguousarray(candidates.values[:, : best.shape[1]])
    floor = np.minimum(best + error, optimum)
    has_error = bool(np.any(error))
    starts = np.lexsort(centre.T[::-1]) if has_error else np.arange(count)  # the grid's order is quicker
    dominated_via = np.full(count, -1)

    # First rule out cells. Among exact values a short search tells all, so each counts as being in a lens already.
    ceiling = floor + _NARROW_LENS * (centre - floor) + error
    levels = _Levels(centre, best, optimum, candidates.witness, floor, ceiling)
    cells = _Fates(dominated_via, np.zeros(count, bool), np.full(count, not has_error))
    _drain(*adjacency, levels, cells)
    _search_lenses(*adjacency, starts, levels, cells)
    # Then try the optima that still stand, each in the lens of its centre.
    optima = _Fates(dominated_via, dominated_via >= 0, np.full(count, not has_error))
    _search_lenses(*adjacency, starts, levels._replace(floor=optimum, ceiling=centre + error), optima)

    part = connected_parts(*adjacency, ~cells.ruled_out | (optima.in_lens & has_error))
    member = _members(candidates, part, dominated_via < 0)

    parts, first = np.unique(part[member], return_index=True)
    leader = np.full(count + 1, -1)
    leader[parts] = np.flatnonzero(member)[first]
    to_witness = (candidates.indices + candidates.to_witness)[dominated_via] - candidates.indices
    return Grouping(member, leader[part], np.where(dominated_via[:, None] < 0, candidates.onward, to_witness))


def _members(candidates: Candidates, part: Ints, undominated: Mask) -> Mask:
    """In each part, those of the surest kind among the cells whose optimum nothing dominates."""
    member = undominated & (candidates.kind == CANDIDATE)
    member |= undominated & (candidates.kind == DOUBTFUL) & ~np.isin(part, part[member])
    # Where a narrow valley meets a wall, a part may have only passages left. They are its members, unless the descent
    # from one of them leads away from the mean place of the part's surer cells.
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


@kernel
def _drain(first: Ints, neighbours: Ints, levels: _Levels, fates: _Fates) -> None:
    """Rule out the cells that their own witness does, and from there all of the same values, by the nearest way out."""
    levels, fates = borrowed((levels, fates))
    queue = np.empty(len(levels.centre), np.int64)
    head = length = 0
    for cell in range(len(queue)):
        if _judge(cell, cell, levels, fates):
            queue[length] = cell
            length += 1
    while head < length:
        cell = queue[head]
        head += 1
        for edge in range(first[cell], first[cell + 1]):
            other = neighbours[edge]
            is_open = not fates.ruled_out[other] and _are_level(levels, cell, other)
            if is_open and _judge(other, fates.dominated_via[cell], levels, fates):
                queue[length] = other
                length += 1


@kernel_of(steps=lambda first, neighbours, starts, *_: len(starts) * _SHORT_SEARCH / 4)
def _search_lenses(first: Ints, neighbours: Ints, starts: Ints, levels: _Levels, fates: _Fates) -> None:
    """Breadth first. Each start builds on the verdicts of those before it that are no worse."""
    levels, fates = borrowed((levels, fates))
    seen_by = np.full(len(starts), -1)
    is_done = fates.ruled_out.copy()
    queue = np.empty(len(starts), np.int64)
    for start in starts:
        if is_done[start]:
            continue
        queue[0] = seen_by[start] = start
        length = 1
        looks = head = 0
        while head < length and not _settles(start, queue[head], is_done[queue[head]], levels, fates):
            if looks > _SHORT_SEARCH and (fates.dominated_via[start] >= 0 or fates.in_lens[start]):
                break
            cell = queue[head]
            head += 1
            looks += first[cell + 1] - first[cell]
            for edge in range(first[cell], first[cell + 1]):
                other = neighbours[edge]
                if seen_by[other] != start and _is_no_worse(levels.best, other, levels.ceiling, start):
                    queue[length] = other
                    length += 1
                seen_by[other] = start
        is_done[start] = True
        if head == length and fates.dominated_via[start] < 0:  # the whole lens holds nothing better
            for place in range(length):
                fates.in_lens[queue[place]] = True


@inner
def _settles(start: int, cell: int, is_done: bool, levels: _Levels, fates: _Fates) -> bool:
    """Whether a cell in the start's lens ends the search: by its witness, or by what its own search has found."""
    if _judge(start, cell, levels, fates):
        return True
    if not (is_done and _is_no_worse(levels.ceiling, cell, levels.ceiling, start)):
        return False
    if fates.dominated_via[cell] >= 0:  # in the cell's lens, which lies within the start's
        return _judge(start, fates.dominated_via[cell], levels, fates)
    # On a plateau, all have the same lens.
    return _are_level(levels, cell, start) and _is_no_worse(levels.optimum, start, levels.optimum, cell)


@inner
def _judge(start: int, cell: int, levels: _Levels, fates: _Fates) -> bool:
    """Hold a cell's witness against the start. Says whether that is ruled out."""
    if _dominates(levels, cell, levels.optimum, start):
        fates.dominated_via[start] = cell
        fates.ruled_out[start] = _dominates(levels, cell, levels.floor, start)
    return fates.ruled_out[start]


@inner
def _are_level(levels: _Levels, a: int, b: int) -> bool:
    return _is_no_worse(levels.centre, a, levels.centre, b) and _is_no_worse(
        levels.centre, b, levels.centre, a
    )


@inner
def _is_no_worse(A: Floats, a: int, B: Floats, b: int) -> bool:
    no_worse = True
    for i in range(A.shape[1]):
        no_worse &= A[a, i] <= B[b, i]
    return no_worse


@inner
def _dominates(levels: _Levels, cell: int, bound: Floats, start: int) -> bool:
    """Whether the cell's witness dominates the start's bound, beyond the rounding of values and of centres."""
    better = False
    for i in range(bound.shape[1]):
        centre = levels.centre[start, i]
        rounding = _VALUE_ROUNDING * abs(centre) + _PLACE_ROUNDING * (centre - levels.best[start, i])
        if levels.witness[cell, i] > bound[start, i] + rounding:
            return False
        better |= levels.witness[cell, i] < bound[start, i] - rounding
    return better

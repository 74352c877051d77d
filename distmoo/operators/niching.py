"""The kernels of NSGA-III."""

import numpy as np

from distmoo.kernels import kernel, kernel_of, squared
from distmoo.model.arrays import Floats, Ints
from distmoo.operators.randomness import below

_PENALTY = 5.0  # on the distance from a direction, against that along it (Zhang and Li 2007)


@kernel_of(steps=lambda F, directions: len(F) * directions.size)
def niches_of(F: Floats, directions: Floats) -> tuple[Ints, Floats]:
    """Each point's nearest direction, and its distance along that plus a penalty on its distance from it."""
    niches = np.zeros(len(F), np.int64)
    penalties = np.empty(len(F))
    lengths = np.zeros(len(directions))
    k = F.shape[1]
    for d in range(len(directions)):
        for j in range(k):
            lengths[d] += squared(directions[d, j])
        lengths[d] = np.sqrt(lengths[d])
    for i in range(len(F)):
        furthest = -np.inf
        for d in range(len(directions)):
            along = 0.0
            for j in range(k):
                along += F[i, j] * directions[d, j]
            if along > furthest * lengths[d]:
                furthest = along / lengths[d]
                niches[i] = d
        squares = 0.0
        for j in range(k):
            squares += squared(F[i, j])
        penalties[i] = furthest + _PENALTY * np.sqrt(max(squares - squared(furthest), 0.0))
    return niches, penalties


@kernel
def fill_niches(stream: Ints, niches: Ints, penalties: Floats, certain: int, count: int) -> Ints:
    """The first `certain` rows, and up to `count` further ones: in turn the best that each emptiest niche has left."""
    members = np.zeros(count, np.int64)
    waiting = np.full(count, -1)  # for each niche a linked list, from its best row on
    following = np.empty(len(niches), np.int64)
    kept = np.empty(count, np.int64)
    for row in range(len(niches)):
        niche = niches[row]
        if row < certain:
            members[niche] += 1
            kept[row] = row
            continue
        before = -1
        after = waiting[niche]
        while after >= 0 and penalties[after] <= penalties[row]:
            before = after
            after = following[after]
        following[row] = after
        if before < 0:
            waiting[niche] = row
        else:
            following[before] = row
    order = np.empty(count, np.int64)
    for i in range(count):  # shuffled, since the last round serves only some
        j = below(stream, i + 1)
        order[i] = order[j]
        order[j] = i
    taken = certain
    level = 0
    while taken < count:
        for niche in order:
            if taken < count and members[niche] == level and waiting[niche] >= 0:
                kept[taken] = waiting[niche]
                waiting[niche] = following[kept[taken]]
                members[niche] += 1
                taken += 1
        level += 1
    return kept

"""The kernels of MOEA/D: subproblems, mating and replacement."""

import functools

import numpy as np

from distmoo.kernels import borrowed, inner, kernel
from distmoo.model.arrays import Floats, Ints
from distmoo.model.points import Points
from distmoo.operators.randomness import below, uniform
from distmoo.operators.sorting import sort_by
from distmoo.operators.variation import (
    copy,
    cross,
    differ,
    finish,
    mutate,
    mutation_gap,
)
from distmoo.space.spacing import even_weights

DECOMPOSITIONS = ("tchebycheff", "weighted-sum", "boundary-intersection")
_LOCAL_MATING = 0.5
_PENALTY = 5.0
_TIE_BREAK = 1e-3
LEAST_WEIGHT = 1e-3


@functools.lru_cache(maxsize=16)
def geometry(count: int, k: int, neighbours: int | None) -> tuple[Floats, Ints]:
    """The weight and the neighbours of each subproblem."""
    weights = even_weights(count, k)
    size = min(neighbours or min(max(count // 10, 20), 50), count)
    if k <= 2:
        return weights, np.clip(np.arange(count) - size // 2, 0, count - size)[:, None] + np.arange(size)
    from scipy.spatial import cKDTree

    return weights, cKDTree(weights).query(weights, size)[1]


def rescale(members: Points, frame: Floats, speed: float) -> None:
    """Move the scales towards the population's ranges, slowly: a sudden change would scatter the members."""
    _rescale(members.values, members.violation, frame, speed)


@kernel
def _rescale(values: Floats, violation: Floats, frame: Floats, speed: float) -> None:
    key = np.empty(len(values))
    rows = np.empty(len(values), np.int64)
    for j in range(frame.shape[1]):
        feasible = 0
        for i in range(len(values)):
            key[i] = values[i, j]
            rows[feasible] = i
            feasible += violation[i] == 0
        if feasible < 2:
            return
        sort_by(rows[:feasible], key)
        extent = key[rows[feasible * 19 // 20]] - frame[0, j]
        if extent > 1e-12 * abs(frame[0, j]) + 1e-300:
            frame[1, j] *= (extent * frame[1, j]) ** -speed


@inner
def scalar(values: Floats, row: int, weights: Floats, i: int, frame: Floats, kind: int) -> float:
    """Subproblem i's value of a row. `frame` has the ideal point and the reciprocal scales.

    Tchebycheff's and the boundary intersection's optimum lies on the ray along the weight.
    """
    total = 0.0
    if kind == 0:
        worst = 0.0
        for j in range(weights.shape[1]):
            f = (values[row, j] - frame[0, j]) * frame[1, j]
            worst = max(worst, f / max(weights[i, j], LEAST_WEIGHT))
            total += f
        return worst + _TIE_BREAK * total
    along = length = squares = 0.0
    for j in range(weights.shape[1]):
        f = (values[row, j] - frame[0, j]) * frame[1, j]
        total += f
        along += f * weights[i, j]
        length += weights[i, j] * weights[i, j]
        squares += f * f
    if kind == 1:
        return along + 1e-9 * total
    return along / np.sqrt(length) + _PENALTY * np.sqrt(max(squares - along * along / length, 0.0))


@kernel
def scalars(values: Floats, weights: Floats, frame: Floats, kind: int) -> Floats:
    found = np.empty(len(values))
    for i in range(len(values)):
        found[i] = scalar(values, i, weights, i, frame, kind)
    return found


@kernel
def mate(
    stream: Ints, X: Floats, near: Ints, utility: Floats, box: Floats, rates: Floats, de_share: float
) -> tuple[Floats, Ints]:
    """A child for each of as many subproblems as there are, and two rows: its subproblem, and whether DE made it.

    With utilities, the subproblems win tournaments on them (Zhang, Liu and Li 2009).
    """
    stream, X, box = borrowed((stream, X, box))
    children = np.empty(X.shape)
    origin = np.empty((2, len(X)), np.int64)
    size = len(X)
    gap = mutation_gap(rates[2])
    for c in range(size):
        i = c
        for _ in range(2 if len(utility) else 0):
            rival = below(stream, size)
            i = rival if utility[rival] > utility[i] else i
        local = uniform(stream) < _LOCAL_MATING
        pool = near.shape[1] if local else size
        a = below(stream, pool)
        b = (a + 1 + below(stream, pool - 1)) % pool
        a, b = (near[i, a], near[i, b]) if local else (a, b)
        by_de = uniform(stream) < de_share
        copy(X[i], children[c])
        if by_de:
            differ(stream, children[c], X[i], X[a], X[b], box, 0.5, 1.0)
        elif uniform(stream) < rates[0]:
            cross(stream, children[c], X[a], 1, box, rates[1])
        mutate(stream, children[c], box, gap, rates[3])
        finish(stream, children[c], X[i], box)
        origin[0, c] = i
        origin[1, c] = by_de
    return children, origin


@kernel
def credit_operators(gains: Floats, gained: Floats, origin: Ints) -> None:
    """Move each operator's gain towards the mean root of what its children have gained."""
    for operator in range(2):
        total = 0.0
        children = 0
        for c in range(len(gained)):
            is_own = origin[1, c] == operator
            total += np.sqrt(gained[c]) if is_own else 0.0
            children += is_own
        gains[operator] += 0.2 * (total / max(children, 1) - gains[operator])


@kernel
def replace(
    stream: Ints,
    X: Floats,
    values: Floats,
    violation: Floats,
    new_X: Floats,
    new_values: Floats,
    new_violation: Floats,
    origin: Ints,
    weights: Floats,
    near: Ints,
    frame: Floats,
    kind: int,
    most: int,
) -> Floats:
    """Let each new point take up to `most` places around the subproblem that it suits best.

    Returns the gain of each: the sum of the shares by which it has improved on those whom it replaced.
    """
    weights, near, frame = borrowed((weights, near, frame))
    stream, X, values, new_X, new_values = borrowed((stream, X, values, new_X, new_values))
    k = weights.shape[1]
    for c in range(len(new_X)):
        for j in range(k if new_violation[c] == 0 else 0):
            frame[0, j] = min(frame[0, j], new_values[c, j])
    present = np.empty(len(values))
    for i in range(len(values)):
        present[i] = scalar(values, i, weights, i, frame, kind)
    gains = np.zeros(len(new_X))
    size = near.shape[1]
    for step in range(len(new_X)):
        c = step * 7919 % len(new_X) if len(new_X) % 7919 else step  # not along the front, which would drift
        if new_violation[c] == np.inf:
            continue
        home = (
            origin[c]
            if new_violation[c] > 0
            else _nearest(new_values, c, weights, near, frame, kind, origin[c])
        )
        taken = 0
        begin = below(stream, size)
        first = (new_values[c, 0] - frame[0, 0]) * frame[1, 0]
        last = (new_values[c, k - 1] - frame[0, k - 1]) * frame[1, k - 1]
        for turn in range(-1, size):
            place = begin + turn - size * (begin + turn >= size)
            i = home if turn < 0 else near[home, place]
            if new_violation[c] > violation[i]:
                continue
            # Either objective alone mostly shows that Tchebycheff's value is no better.
            is_no_better = _exceeds(first, weights[i, 0], present[i])
            is_no_better |= _exceeds(last, weights[i, k - 1], present[i])
            if (kind == 0) & (violation[i] == 0) & is_no_better:
                continue
            value = scalar(new_values, c, weights, i, frame, kind)
            if new_violation[c] < violation[i] or (new_violation[c] == 0 and value < present[i]):
                gains[c] += 1 - value / present[i] if violation[i] == 0 and present[i] > 0 else 0.01
                copy(new_X[c], X[i])
                copy(new_values[c], values[i])
                violation[i] = new_violation[c]
                present[i] = value
                taken += 1
                if taken == most:
                    break
    return gains


@inner
def _exceeds(f: float, weight: float, value: float) -> bool:
    return f > value * max(weight, LEAST_WEIGHT) * (1 + 1e-15)


@inner
def _nearest(
    values: Floats, c: int, weights: Floats, near: Ints, frame: Floats, kind: int, start: int
) -> int:
    """The subproblem whose weight points most nearly at the row. A weighted sum has no such direction.

    The weights of two objectives lie evenly along a line. Among others it walks through neighbourhoods.
    """
    best = start
    least = np.inf
    centre = -1
    total = 1e-300
    for j in range(weights.shape[1]):
        total += (values[c, j] - frame[0, j]) * frame[1, j]
    share = (values[c, 0] - frame[0, 0]) * frame[1, 0] / total
    if weights.shape[1] == 2 and kind != 1 and 0 < share <= 1:  # not at the ideal point itself
        return int(share * (len(weights) - 1) + 0.5)
    while centre != best and kind != 1:
        centre = best
        for place in range(near.shape[1]):
            i = near[centre, place]
            distance = 0.0
            for j in range(weights.shape[1]):
                offset = (values[c, j] - frame[0, j]) * frame[1, j] - total * weights[i, j]
                distance += offset * offset
            best = i if distance < least else best
            least = min(least, distance)
    return best

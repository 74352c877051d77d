"""The kernels of MOEA/D: subproblems, mating and replacement."""

import functools

import numpy as np

from distmoo.methods.evolution.randomness import below, uniform
from distmoo.methods.evolution.variation import CROSSING_ROOM, copy, cross, differ, finish, mutate
from distmoo.model.arrays import Floats, Ints
from distmoo.model.kernels import in_place, inner, kernel
from distmoo.space.spacing import even_weights

DECOMPOSITIONS = ("tchebycheff", "weighted-sum", "boundary-intersection")
_LOCAL_MATING = 0.5
_PENALTY = 5.0
_TIE_BREAK = 1e-3


@functools.lru_cache(maxsize=16)
def neighbourhoods(count: int, k: int, size: int) -> Ints:
    if k <= 2:
        return np.clip(np.arange(count) - size // 2, 0, count - size)[:, None] + np.arange(size)
    from scipy.spatial import cKDTree

    return cKDTree(even_weights(count, k)).query(even_weights(count, k), size)[1]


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
            worst = max(worst, f / max(weights[i, j], 1e-3))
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


def mate(
    stream: Ints, X: Floats, near: Ints, utility: Floats, box: Floats, rates: Floats, de_share: float
) -> tuple[Floats, Ints]:
    """A child for each of as many subproblems as there are, and two rows: its subproblem, and whether DE made it.

    With utilities, the subproblems win tournaments on them (Zhang, Liu and Li 2009).
    """
    children = np.empty(X.shape)
    origin = np.empty((2, len(X)), np.int64)
    _mate(
        stream,
        X,
        near,
        utility,
        box,
        rates,
        de_share,
        children,
        origin,
        np.empty(X.shape[1]),
        np.empty(CROSSING_ROOM),
    )
    return children, origin


@in_place
def _mate(
    stream: Ints,
    X: Floats,
    near: Ints,
    utility: Floats,
    box: Floats,
    rates: Floats,
    de_share: float,
    children: Floats,
    origin: Ints,
    spare: Floats,
    work: Floats,
) -> None:
    size = len(X)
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
            copy(X[a], spare)
            cross(stream, children[c], spare, box, rates[1], work)
        mutate(stream, children[c], box, rates[2], rates[3])
        finish(stream, children[c], X[i], box)
        origin[0, c] = i
        origin[1, c] = by_de


@in_place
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


@in_place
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
    present: Floats,
    gains: Floats,
) -> None:
    """Let each new point take up to `most` places around the subproblem that it suits best.

    `gains` grow by the share by which each has improved on those whom it replaced. `present` is scratch.
    """
    k = weights.shape[1]
    for c in range(len(new_X)):
        for j in range(k if new_violation[c] == 0 else 0):
            frame[0, j] = min(frame[0, j], new_values[c, j])
    for row in range(len(values)):
        present[row] = scalar(values, row, weights, row, frame, kind)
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
        for turn in range(-1, size):
            place = begin + turn - size * (begin + turn >= size)
            i = home if turn < 0 else near[home, np.uint64(place)]
            i = max(i, 0)  # spares tests for negative indices
            if new_violation[c] > violation[i]:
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


@inner
def _nearest(
    values: Floats, c: int, weights: Floats, near: Ints, frame: Floats, kind: int, start: int
) -> int:
    """The subproblem whose weight points most nearly at the row, by walking through neighbourhoods.

    A weighted sum has no such direction.
    """
    best = start
    least = np.inf
    centre = -1
    total = 1e-300
    for j in range(weights.shape[1]):
        total += (values[c, j] - frame[0, j]) * frame[1, j]
    while centre != best and kind != 1:
        centre = best
        for place in range(near.shape[1]):
            i = near[centre, place]
            distance = 0.0
            for j in range(weights.shape[1]):
                offset = (values[c, j] - frame[0, j]) * frame[1, j] - total * weights[np.uint64(i), j]
                distance += offset * offset
            best = i if distance < least else best
            least = min(least, distance)
    return best

"""The shortest vector in the convex hull of a few gradients (Wolfe 1976)."""

import numpy as np

from distmoo.kernels import borrowed, helper, inner
from distmoo.model.arrays import Floats, Ints

_IGNORED, _OUTSIDE, _INSIDE = range(3)  # a gradient is zero, has no weight at present, or has one


@inner
def shortest_combination(J: Floats, counts: Floats, weights: Floats) -> None:
    """Write to `weights` the convex weights α that minimise Σⱼ countsⱼ (Jᵀα)ⱼ².

    Rows of J that are zero get no weight.
    """
    k, n = J.shape
    if k != 2:
        _wolfe(J, counts, weights)
        return
    across = along = first = second = 0.0
    for j in range(n):
        gap = J[1, j] - J[0, j]
        across += counts[j] * gap * gap
        along += counts[j] * gap * J[1, j]
        first += abs(J[0, j])
        second += abs(J[1, j])
    if first == 0 or second == 0:
        weight = 1.0 if second == 0 else 0.0
    else:
        weight = min(max(along / across, 0.0), 1.0) if across > 0 else 0.5
    weights[0] = weight
    weights[1] = 1 - weight


@helper
def _wolfe(J: Floats, counts: Floats, weights: Floats) -> None:
    k, n = J.shape
    gram = np.empty((k, k))
    state = np.empty(k, np.int64)
    best = 0
    least = np.inf
    for a in range(k):
        weights[a] = 0.0
        state[a] = _IGNORED
        for b in range(k):
            gram[a, b] = 0.0
        for j in range(n):
            if J[a, j] != 0:
                state[a] = _OUTSIDE
                for b in range(k):
                    gram[a, b] += counts[j] * J[a, j] * J[b, j]
        if state[a] == _OUTSIDE and gram[a, a] < least:
            best = a
            least = gram[a, a]
    weights[best] = 1.0
    state[best] = _INSIDE
    for _ in range(4 * k):
        # Take in the gradient that lies furthest behind the present combination, if any does.
        length = 0.0
        lowest = np.inf
        for a in range(k):
            product = 0.0
            for b in range(k):
                product += gram[a, b] * weights[b]
            length += weights[a] * product
            if state[a] == _OUTSIDE and product < lowest:
                best = a
                lowest = product
        if length <= 1e-15 * least or lowest >= length - 1e-13 * least:
            return
        state[best] = _INSIDE
        if not _settle(gram, state, least, weights):
            return


@helper
def _settle(gram: Floats, state: Ints, scale: float, weights: Floats) -> bool:
    """Move to the affine minimiser of the gradients inside, dropping those whose weight reaches 0."""
    gram, state, weights = borrowed((gram, state, weights))
    k = len(weights)
    system = np.empty((k, k + 1))
    trial = system[:, k]
    for _ in range(k):
        if not _affine_minimiser(gram, state, scale, system):
            return False
        step = 1.0
        leaving = -1
        for a in range(k):
            if trial[a] < 0:
                reach = weights[a] / (weights[a] - trial[a])
                if reach < step:
                    step = reach
                    leaving = a
        for a in range(k):
            weights[a] += step * (trial[a] - weights[a])
        if leaving < 0:
            break
        weights[leaving] = 0.0
        state[leaving] = _OUTSIDE
    return True


@inner
def _affine_minimiser(gram: Floats, state: Ints, scale: float, system: Floats) -> bool:
    """Solve (G + scale·11ᵀ) u = 1 over the gradients inside; u / Σu minimises over their affine hull.

    That is left in the last column of `system`.
    """
    k = len(gram)
    for a in range(k):
        for b in range(k):
            inside = state[a] == _INSIDE and state[b] == _INSIDE
            system[a, b] = gram[a, b] + scale if inside else 1.0 * (a == b)
        system[a, k] = 1.0 * (state[a] == _INSIDE)
    for a in range(k):  # Gauss–Jordan; the matrix is positive definite, so it needs no pivoting
        if not system[a, a] > 0:
            return False
        for b in range(k):
            if b != a:
                factor = system[b, a] / system[a, a]
                for column in range(a, k + 1):
                    system[b, column] -= factor * system[a, column]
    total = 0.0
    for a in range(k):
        system[a, k] /= system[a, a]
        total += system[a, k]
    for a in range(k):
        system[a, k] /= total
    return total > 0

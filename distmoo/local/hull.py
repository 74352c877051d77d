"""The shortest vector in the convex hull of a few gradients (Wolfe 1976), without allocating."""

import numpy as np

from distmoo.kernels import helper, inner
from distmoo.model.arrays import Floats

# Rows of the scratch matrix. The Gram matrix and then the linear system follow, k rows each.
_WEIGHTS = 1
_TRIAL = 2
_STATE = 3
_GRAM = 4
_IGNORED = -1.0
_OUTSIDE = 0.0
_INSIDE = 1.0


@inner
def shortest_combination(J: Floats, counts: Floats, work: Floats) -> None:
    """Write to row 1 of `work` the convex weights α that minimise Σⱼ countsⱼ (Jᵀα)ⱼ².

    Rows of J that are zero get no weight.
    """
    k, n = J.shape
    if k != 2:
        _wolfe(J, counts, work)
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
    work[_WEIGHTS, 0] = weight
    work[_WEIGHTS, 1] = 1 - weight


@helper
def _wolfe(J: Floats, counts: Floats, work: Floats) -> None:
    k, n = J.shape
    best = 0
    least = np.inf
    for a in range(k):
        work[_WEIGHTS, a] = 0.0
        work[_STATE, a] = _IGNORED
        for b in range(k):
            work[_GRAM + a, b] = 0.0
        for j in range(n):
            if J[a, j] != 0:
                work[_STATE, a] = _OUTSIDE
                for b in range(k):
                    work[_GRAM + a, b] += counts[j] * J[a, j] * J[b, j]
        if work[_STATE, a] == _OUTSIDE and work[_GRAM + a, a] < least:
            best = a
            least = work[_GRAM + a, a]
    work[_WEIGHTS, best] = 1.0
    work[_STATE, best] = _INSIDE
    for _ in range(4 * k):
        # Take in the gradient that lies furthest behind the present combination, if any does.
        length = 0.0
        lowest = np.inf
        for a in range(k):
            product = 0.0
            for b in range(k):
                product += work[_GRAM + a, b] * work[_WEIGHTS, b]
            length += work[_WEIGHTS, a] * product
            if work[_STATE, a] == _OUTSIDE and product < lowest:
                best = a
                lowest = product
        if length <= 1e-15 * least or lowest >= length - 1e-13 * least:
            return
        work[_STATE, best] = _INSIDE
        if not _settle(work, k, least):
            return


@helper
def _settle(work: Floats, k: int, scale: float) -> bool:
    """Move to the affine minimiser of the gradients inside, dropping those whose weight reaches 0."""
    for _ in range(k):
        if not _affine_minimiser(work, k, scale):
            return False
        step = 1.0
        leaving = -1
        for a in range(k):
            if work[_TRIAL, a] < 0:
                reach = work[_WEIGHTS, a] / (work[_WEIGHTS, a] - work[_TRIAL, a])
                if reach < step:
                    step = reach
                    leaving = a
        for a in range(k):
            work[_WEIGHTS, a] += step * (work[_TRIAL, a] - work[_WEIGHTS, a])
        if leaving < 0:
            break
        work[_WEIGHTS, leaving] = 0.0
        work[_STATE, leaving] = _OUTSIDE
    return True


@helper
def _affine_minimiser(work: Floats, k: int, scale: float) -> bool:
    """Solve (G + scale·11ᵀ) u = 1 over the gradients inside; u / Σu minimises over their affine hull."""
    system = _GRAM + k
    for a in range(k):
        for b in range(k):
            inside = work[_STATE, a] == _INSIDE and work[_STATE, b] == _INSIDE
            work[system + a, b] = work[_GRAM + a, b] + scale if inside else 1.0 * (a == b)
        work[system + a, k] = 1.0 * (work[_STATE, a] == _INSIDE)
    for a in range(k):  # Gauss–Jordan; the matrix is positive definite, so it needs no pivoting
        if not work[system + a, a] > 0:
            return False
        for b in range(k):
            if b != a:
                factor = work[system + b, a] / work[system + a, a]
                for column in range(a, k + 1):
                    work[system + b, column] -= factor * work[system + a, column]
    total = 0.0
    for a in range(k):
        work[_TRIAL, a] = work[system + a, k] / work[system + a, a]
        total += work[_TRIAL, a]
    for a in range(k):
        work[_TRIAL, a] /= total
    return total > 0

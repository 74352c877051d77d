"""Directions in which every objective falls, within the bounds.

Schäffler, Schultz and Weinzierl (2002) take −q, where q is the shortest vector in the convex hull of
the gradients. Fliege and Svaiter (2000) minimise maxᵢ ∇fᵢ·v + |v|²/2. Each problem is the dual of the
other, with bounds too, so one kernel serves both. Lara's sum of two unit gradients is the same
direction again, taken after scaling the gradients to unit length.
"""

import numpy as np

from distmoo.kernels import borrowed, helper, inner
from distmoo.local.hull import shortest_combination
from distmoo.model import checks
from distmoo.model.arrays import Floats, Mask
from distmoo.model.errors import InputError

_UNIT_GRADIENTS = {"auto": True, "lara": True, "schaeffler": False, "fliege-svaiter": False}
_SPELLINGS = {"schäffler": "schaeffler", "schaffler": "schaeffler", "fliege": "fliege-svaiter"}
_ROUNDOFF = 1e-22  # of |v|², relative to the shortest gradient


def read_direction(name: str, value: object) -> str:
    return checks.choice(name, _SPELLINGS.get(str(value), value), _UNIT_GRADIENTS)


def uses_unit_gradients(direction: str, k: int) -> bool:
    if direction == "lara" and k != 2:
        raise InputError(f"direction='lara' needs two objectives and this problem has {k}; use 'auto'.")
    return _UNIT_GRADIENTS[direction]


@inner
def descend(J: Floats, open_ways: Mask, unit: bool, v: Floats) -> bool:
    """Write a descent direction to `v`, and say whether there is one.

    J (k by n) is overwritten. `open_ways[j]` says whether variable j may fall and whether it may rise.
    An objective with no gradient is left out, so that the others still improve.
    """
    return (len(J) == 2 and _descend_freely(J, open_ways, unit, v)) or _descend(J, open_ways, unit, v)


@inner
def _descend_freely(J: Floats, open_ways: Mask, unit: bool, v: Floats) -> bool:
    """The closed form for two objectives, which settles most points: it holds if no bound is in the way."""
    first = second = mixed = 0.0
    for j in range(J.shape[1]):
        first += J[0, j] * J[0, j]
        second += J[1, j] * J[1, j]
        mixed += J[0, j] * J[1, j]
    if not (1e-150 < first < 1e150 and 1e-150 < second < 1e150):
        return False
    if unit:
        a = 0.5 / np.sqrt(first)
        b = 0.5 / np.sqrt(second)
        shortest = 1.0
    else:
        a = min(max((second - mixed) / max(first + second - 2 * mixed, 1e-300), 0.0), 1.0)
        b = 1 - a
        shortest = min(first, second)
    length = 0.0
    blocked = False
    for j in range(J.shape[1]):
        v[j] = component = -(a * J[0, j] + b * J[1, j])
        length += component * component
        blocked |= _is_blocked(component, open_ways, j)
    return length > _ROUNDOFF * shortest and not blocked


@helper
def _descend(J: Floats, open_ways: Mask, unit: bool, v: Floats) -> bool:
    J, open_ways, v = borrowed((J, open_ways, v))
    k, n = J.shape
    weights = np.empty(k)
    for _ in range(2):
        shortest = _scale(J, unit)
        if not 0 < shortest < np.inf:
            break
        blocked = _solve_within_bounds(J, open_ways, v, weights)
        length = 0.0
        for j in range(n):
            length += v[j] * v[j]
        if length > _ROUNDOFF * shortest:
            return True
        if not blocked:
            break
        # A bound stops some objective outright. With that variable frozen the others may still fall.
        for j in range(n):
            if _is_blocked(_component(J, weights, j), open_ways, j):
                for i in range(k):
                    J[i, j] = 0.0
    for j in range(n):
        v[j] = 0.0
    return False


@inner
def _scale(J: Floats, unit: bool) -> float:
    """Scale the gradients if asked. Return the least squared length above 0, or NaN for a bad J."""
    shortest = np.inf
    for i in range(J.shape[0]):
        length = 0.0
        for j in range(J.shape[1]):
            length += J[i, j] * J[i, j]
        if not length < np.inf:
            return np.nan
        if length > 0:
            if unit:
                factor = 1 / np.sqrt(length)
                length = 1.0
                for j in range(J.shape[1]):
                    J[i, j] *= factor
            shortest = min(shortest, length)
    return shortest


@inner
def _solve_within_bounds(J: Floats, open_ways: Mask, v: Floats, weights: Floats) -> bool:
    """Minimise |P(−Jᵀα)|² over the weights α, where P zeroes blocked components; say if any was.

    The function is convex and piecewise quadratic: solve the piece at hand, and search towards that.
    """
    k, n = J.shape
    for j in range(n):
        v[j] = 1.0  # marks the variables that count in the piece at hand
    target = np.empty(k)  # the best weights for that piece
    blocked = False
    for attempt in range(30):
        shortest_combination(J, v, target)
        settled = True
        for j in range(n):
            settled &= _is_blocked(_component(J, target, j), open_ways, j) == (v[j] == 0)
        step = 1.0 if settled or attempt == 0 else _search(J, open_ways, weights, target)
        for i in range(k):
            weights[i] = target[i] if step == 1 else weights[i] + step * (target[i] - weights[i])
        blocked = False
        last = settled or step == 0 or attempt == 29
        for j in range(n):
            component = _component(J, weights, j)
            stopped = _is_blocked(component, open_ways, j)
            blocked |= stopped
            v[j] = 0.0 if stopped else (component if last else 1.0)
        if last:
            break
    return blocked


@inner
def _search(J: Floats, open_ways: Mask, weights: Floats, target: Floats) -> float:
    """The best step from the weights towards the target, by bisection."""
    low = 0.0
    high = 1.0
    for _ in range(52):
        middle = (low + high) / 2
        slope = 0.0
        for j in range(J.shape[1]):
            here = _component(J, weights, j)
            change = _component(J, target, j) - here
            if not _is_blocked(here + middle * change, open_ways, j):
                slope += (here + middle * change) * change
        if slope < 0:
            low = middle
        else:
            high = middle
    return low


@inner
def _component(J: Floats, weights: Floats, j: int) -> float:
    total = 0.0
    for i in range(J.shape[0]):
        total -= weights[i] * J[i, j]
    return total


@inner
def _is_blocked(component: float, open_ways: Mask, j: int) -> bool:
    return ((component < 0) & (not open_ways[j, 0])) | ((component > 0) & (not open_ways[j, 1]))

"""Making new points from old. `box` has three rows: lower bounds, upper bounds, and the kind of each variable.

That is 0 for a real, 1 for a whole number, and `CHOICE`, whose values are inherited or drawn but never blended.
A whole number's bounds reach half a unit further, so that rounding gives its ends their full share.
"""

import math

import numpy as np

from distmoo.kernels import borrowed, helper, inner, squared, trailing_zeros
from distmoo.model.arrays import Floats, Ints
from distmoo.model.spec import Spec
from distmoo.operators.randomness import below, bits, uniform

CHOICE = 2
_PLACE, _DRAW, _GAP, _ROOM = range(4)  # the rows of a crossover's work
_FAR = 0.3  # of mutations, which have a quarter of η and so can leave a local optimum
_ONTO_THE_BOUND = 0.3  # of steps that would cross one, since optima often lie there


def box_of(spec: Spec) -> Floats:
    return np.array(
        [spec.low - 0.499 * spec.integer, spec.high + 0.499 * spec.integer, 1 * spec.integer + spec.choice]
    )


@inner
def spread(u: float, gap: float, room: float, eta: float) -> float:
    """SBX's factor on the parents' gap, from a distribution that is cut off at a bound `room` away."""
    u *= 2 - (gap / (gap + 2 * room)) ** (eta + 1)
    return (min(u, 1.0) / min(2 - u, 1.0)) ** (1 / (eta + 1))


@inner
def _usual_spread(u: float, gap: float, room: float) -> float:
    """For η = 15 the powers are four squarings and four roots, which vector instructions can take."""
    u *= 2 - squared(squared(squared(squared(gap / (gap + 2 * room)))))
    return np.sqrt(np.sqrt(np.sqrt(np.sqrt(min(u, 1.0) / min(2 - u, 1.0)))))


@inner
def cross(stream: Ints, a: Floats, b: Floats, children: int, box: Floats, eta: float) -> None:
    """Simulated binary crossover of half the variables (Deb and Agrawal 1995): in a, or with 2 `children` in b too.

    The spreads of up to 32 variables are found side by side, in a column of `work` for each child.
    """
    work = np.empty((4, 64))
    for first in range(0, len(a), 32):
        # Random branches would cost more than all the arithmetic. The upper half of these bits says who goes down.
        coins = int(np.int64(bits(stream)))
        chosen = coins & ((1 << min(len(a) - first, 32)) - 1)
        count = 0
        while chosen:
            j = first + trailing_zeros(chosen)
            chosen &= chosen - 1
            if box[2, j] == CHOICE:
                own = a[j]
                a[j] = b[j]
                if children == 2:
                    b[j] = own
                continue
            low = min(a[j], b[j])
            high = max(a[j], b[j])
            a_goes_down = _upper_coin(coins, j - first)
            work[_PLACE, count] = j
            work[_DRAW, count] = work[_DRAW, count + 1] = uniform(stream)
            work[_GAP, count] = work[_GAP, count + 1] = high - low + 1e-300
            work[_ROOM, count + 1 - a_goes_down] = low - box[0, j]
            work[_ROOM, count + a_goes_down] = box[1, j] - high
            count += children
        if eta == 15:
            for c in range(count):
                work[_DRAW, c] = _usual_spread(work[_DRAW, c], work[_GAP, c], work[_ROOM, c])
        else:
            for c in range(count):
                work[_DRAW, c] = spread(work[_DRAW, c], work[_GAP, c], work[_ROOM, c], eta)
        for c in range(0, count, children):
            j = int(work[_PLACE, c])
            a_goes_down = _upper_coin(coins, j - first)
            low = min(a[j], b[j])
            high = max(a[j], b[j])
            a[j] = _blend(low, high, work[_DRAW, c], a_goes_down)
            if children == 2:
                b[j] = _blend(low, high, work[_DRAW, c + 1], 1 - a_goes_down)


@inner
def _upper_coin(coins: int, place: int) -> int:
    return (coins >> (32 + place)) & 1


@inner
def _blend(low: float, high: float, factor: float, goes_down: float) -> float:
    outwards = (factor - 1) * ((high - low) / 2)
    return goes_down * (low - outwards) + (1 - goes_down) * (high + outwards)


@helper
def differ(
    stream: Ints, trial: Floats, base: Floats, a: Floats, b: Floats, box: Floats, weight: float, rate: float
) -> None:
    """Differential evolution: a share `rate` of the trial's variables becomes base + weight·(a − b)."""
    stream, trial, base, a, b, box = borrowed((stream, trial, base, a, b, box))
    surely = below(stream, len(trial))
    if rate >= 1 and not _has_choices(box):
        _differ_in_all(stream, trial, base, a, b, box, weight)
        return
    for j in range(len(trial)):
        if rate >= 1 or j == surely or uniform(stream) < rate:
            if box[2, j] == CHOICE:
                trial[j] = a[j] if a[j] != b[j] and uniform(stream) < weight else base[j]
                continue
            x = base[j] + weight * (a[j] - b[j])
            is_inside = box[0, j] <= x <= box[1, j]
            trial[j] = x if is_inside else _brought_back(stream, x, base[j], box, j)


@inner
def _has_choices(box: Floats) -> bool:
    choices = 0
    for kind in box[2]:
        choices += kind == CHOICE
    return choices > 0


@inner
def _differ_in_all(
    stream: Ints, trial: Floats, base: Floats, a: Floats, b: Floats, box: Floats, weight: float
) -> None:
    """With vector instructions, and a bit for each variable that leaves its bounds in place of a branch."""
    for first in range(0, len(trial), 32):
        outside = 0
        for j in range(first, min(first + 32, len(trial))):
            trial[j] = x = base[j] + weight * (a[j] - b[j])
            outside |= int((x < box[0, j]) | (x > box[1, j])) << (j - first)
        while outside:
            j = first + trailing_zeros(outside)
            outside &= outside - 1
            trial[j] = _brought_back(stream, trial[j], base[j], box, j)


@inner
def _brought_back(stream: Ints, x: float, base: float, box: Floats, j: int) -> float:
    """A place between the base and the bound that x has crossed."""
    bound = min(max(x, box[0, j]), box[1, j])
    return bound + max(uniform(stream) - _ONTO_THE_BOUND, 0.0) * (base - bound)


@inner
def mutation_gap(rate: float) -> float:
    """If each variable mutates with this probability, the gaps between those that do are geometric on this scale."""
    return -1 / math.log(max(1 - rate, 1e-300)) if 1 - rate < 1 else np.inf


@inner
def mutate(stream: Ints, x: Floats, box: Floats, gap: float, eta: float, far: float = _FAR) -> None:
    """Polynomial mutation (Deb and Goyal 1996), with the `mutation_gap` of its rate."""
    position = -1.0
    while gap < np.inf:
        position += 1 + np.floor(-math.log(1 - uniform(stream)) * gap)
        if not position < len(x):
            return
        _nudge(stream, x, box, int(position), eta / 4 if uniform(stream) < far else eta)


@helper
def _nudge(stream: Ints, x: Floats, box: Floats, j: int, eta: float) -> None:
    span = box[1, j] - box[0, j]
    u = 2 * uniform(stream)
    if box[2, j] == CHOICE:
        count = np.rint(span)
        x[j] = (x[j] + 1 + np.floor(u / 2 * (count - 1))) % count
    elif span > 0:
        sign, room = (-1.0, x[j] - box[0, j]) if u < 1 else (1.0, box[1, j] - x[j])
        u = min(u, 2 - u)
        step = span * (1 - (u + (1 - u) * max(1 - room / span, 0.0) ** (eta + 1)) ** (1 / (eta + 1)))
        x[j] += sign * max(step, box[2, j])


@inner
def finish(stream: Ints, child: Floats, parent: Floats, box: Floats) -> None:
    """Bring a child within the bounds and to whole numbers. One that equals its parent is mutated."""
    for attempt in range(8):
        changes = 0
        for j in range(len(child)):
            x = min(max(child[j], box[0, j]), box[1, j])
            whole = np.rint(x) + 0.0
            child[j] = x = x if box[2, j] == 0 else whole
            changes += x != parent[j]
        if changes or attempt == 7:
            return
        _nudge(stream, child, box, below(stream, len(child)), 20.0)


@inner
def copy(source: Floats, target: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]

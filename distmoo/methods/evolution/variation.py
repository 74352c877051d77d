"""Making new points from old. `box` has three rows: lower bounds, upper bounds, and the kind of each variable.

That is 0 for a real, 1 for a whole number, and `CHOICE`, whose values are inherited or drawn but never blended.
A whole number's bounds reach half a unit further, so that rounding gives its ends their full share.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from distmoo.methods.evolution.randomness import below, bits, uniform
from distmoo.model.arrays import Floats, Ints
from distmoo.model.kernels import helper, in_place, inner, kernel
from distmoo.model.spec import Spec

CHOICE = 2
_PLACE, _DRAW, _GAP, _ROOM, CROSSING_ROOM = range(0, 5 * 64, 64)
_MEMBERS_FOR_A_CONTESTANT = 25
_FAR = 0.3  # of mutations, which have a quarter of η and so can leave a local optimum
_ONTO_THE_BOUND = 0.3  # of steps that would cross one, since optima often lie there


def box_of(spec: Spec) -> Floats:
    return np.array(
        [spec.low - 0.499 * spec.integer, spec.high + 0.499 * spec.integer, 1 * spec.integer + spec.choice]
    )


@inner
def _spread(u: float, gap: float, room: float, eta: float) -> float:
    """SBX's factor on the parents' gap, from a distribution that is cut off at a bound `room` away."""
    u *= 2 - (gap / (gap + 2 * room)) ** (eta + 1)
    return (min(u, 1.0) / min(2 - u, 1.0)) ** (1 / (eta + 1))


@inner
def _usual_spread(u: float, gap: float, room: float) -> float:
    """For η = 15 the powers are four squarings and four roots, which vector instructions can take."""
    power = gap / (gap + 2 * room)
    power *= power
    power *= power
    power *= power
    u *= 2 - power * power
    return np.sqrt(np.sqrt(np.sqrt(np.sqrt(min(u, 1.0) / min(2 - u, 1.0)))))


@helper
def cross(stream: Ints, a: Floats, b: Floats, box: Floats, eta: float, work: Floats) -> None:
    """Simulated binary crossover of half the variables of a and b, in place (Deb and Agrawal 1995).

    `work` has `CROSSING_ROOM` entries, in which the spreads of up to 32 variables are found side by side.
    """
    for first in range(0, len(a), 32):
        coins = np.int64(bits(stream))  # random branches cost more than all the arithmetic, so there are none
        chosen = coins & (1 << min(len(a) - first, 32)) - 1
        count = 0
        while chosen:
            j = np.uint64(first + trailing_zeros(chosen))
            chosen &= chosen - 1
            if box[2, j] == CHOICE:
                a[j], b[j] = b[j], a[j]
                continue
            low = min(a[j], b[j])
            high = max(a[j], b[j])
            work[_PLACE + count] = j
            work[_DRAW + count] = work[_DRAW + count + 1] = uniform(stream)
            work[_GAP + count] = work[_GAP + count + 1] = high - low + 1e-300
            work[_ROOM + count] = low - box[0, j]
            work[_ROOM + count + 1] = box[1, j] - high
            count += 2
        if eta == 15:
            for c in range(count + count % 4):  # whole vectors of four
                work[_DRAW + c] = _usual_spread(work[_DRAW + c], work[_GAP + c], work[_ROOM + c])
        else:
            for c in range(count):
                work[_DRAW + c] = _spread(work[_DRAW + c], work[_GAP + c], work[_ROOM + c], eta)
        for c in range(0, count, 2):
            j = np.uint64(int(work[_PLACE + c]))
            low = min(a[j], b[j])
            high = max(a[j], b[j])
            half = (high - low) / 2
            down = (1 - work[_DRAW + c]) * half + low
            up = (work[_DRAW + c + 1] - 1) * half + high
            swap = coins >> 32 + int(j) - first & 1
            a[j] = swap * down + (1 - swap) * up
            b[j] = swap * up + (1 - swap) * down


@helper
def differ(
    stream: Ints, trial: Floats, base: Floats, a: Floats, b: Floats, box: Floats, weight: float, rate: float
) -> None:
    """Differential evolution: a share `rate` of the trial's variables becomes base + weight·(a − b)."""
    surely = below(stream, len(trial))
    for j in range(len(trial)):
        if rate >= 1 or j == surely or uniform(stream) < rate:
            if box[2, j] == CHOICE:
                trial[j] = a[j] if a[j] != b[j] and uniform(stream) < weight else base[j]
                continue
            x = base[j] + weight * (a[j] - b[j])
            bound = min(max(x, box[0, j]), box[1, j])
            if x != bound:
                x = bound + max(uniform(stream) - _ONTO_THE_BOUND, 0.0) * (base[j] - bound)
            trial[j] = x


@helper
def mutate(stream: Ints, x: Floats, box: Floats, rate: float, eta: float, far: float = _FAR) -> None:
    """Polynomial mutation of each variable with probability `rate` (Deb and Goyal 1996)."""
    if rate <= 0:
        return
    skip = 1 / np.log(max(1 - rate, 1e-300))
    position = -1.0
    while True:  # the gaps between mutated variables are geometric
        position += 1 + np.floor(np.log(1 - uniform(stream)) * skip)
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


@helper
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


@helper
def _breed(
    stream: Ints,
    X: Floats,
    standing: Floats,
    box: Floats,
    rates: Floats,
    children: Floats,
    spare: Floats,
    work: Floats,
) -> None:
    contestants = min(max(len(standing) // _MEMBERS_FOR_A_CONTESTANT, 2), 4)
    for i in range(0, len(children), 2):
        a = tournament(stream, standing, contestants)
        b = tournament(stream, standing, contestants)
        first = children[i]
        second = children[i + 1] if i + 1 < len(children) else spare
        copy(X[a], first)
        copy(X[b], second)
        draw = uniform(stream)
        if draw < rates[4] * rates[0]:
            outwards = (_spread(uniform(stream), 1.0, np.inf, 0.0) - 1) / 2
            differ(stream, first, X[a], X[a], X[b], box, outwards, 1.0)
            differ(stream, second, X[b], X[b], X[a], box, outwards, 1.0)
        elif draw < rates[0]:
            cross(stream, first, second, box, rates[1], work)
        mutate(stream, first, box, rates[2], rates[3])
        mutate(stream, second, box, rates[2], rates[3])
        finish(stream, first, X[a], box)
        finish(stream, second, X[b], box)


@inner
def tournament(stream: Ints, standing: Floats, contestants: int) -> int:
    winner = below(stream, len(standing))
    for _ in range(contestants - 1):
        rival = below(stream, len(standing))
        winner = rival if standing[rival] < standing[winner] else winner
    return winner


def breed(stream: Ints, X: Floats, standing: Floats, boxes: Floats, rates: Floats, count: int) -> Floats:
    """`count` children of each of several equal populations, which lie one after another and have a box each.

    Parents win tournaments of two to four. `rates` are the probability and η of crossover, then of mutation,
    then the share of crossovers that keep to the line through the parents, as a slanted valley needs.
    """
    children = np.empty((count * len(boxes), X.shape[1]))
    _breed_each(stream, X, standing, boxes, rates, children, np.empty(X.shape[1]), np.empty(CROSSING_ROOM))
    return children


@in_place
def _breed_each(
    stream: Ints,
    X: Floats,
    standing: Floats,
    boxes: Floats,
    rates: Floats,
    children: Floats,
    spare: Floats,
    work: Floats,
) -> None:
    size = len(X) // len(boxes)
    count = len(children) // len(boxes)
    for p in range(len(boxes)):
        rows = slice(p * size, (p + 1) * size)
        _breed(
            stream,
            X[rows],
            standing[rows],
            boxes[p],
            rates,
            children[p * count : (p + 1) * count],
            spare,
            work,
        )


@kernel
def breed_pairs(stream: Ints, parents: Floats, box: Floats, rates: Floats) -> Floats:
    """Two children of each two rows, by the published crossover and mutation alone."""
    children = parents.copy()
    work = np.empty(CROSSING_ROOM)
    for i in range(len(children)):
        if i % 2 == 0 and uniform(stream) < rates[0]:
            cross(stream, children[i], children[i + 1], box, rates[1], work)
        mutate(stream, children[i], box, rates[2], rates[3], 0.0)
        finish(stream, children[i], parents[i], box)
    return children


@kernel
def trials(stream: Ints, X: Floats, box: Floats, weight: float, rate: float) -> Floats:
    """A DE/rand/1/bin trial for each member. With a rate of NaN, each draws a low or a high one."""
    children = X.copy()
    size = len(X)
    for i in range(size):
        a = below(stream, size)
        b = (a + 1 + below(stream, size - 1)) % size
        high = uniform(stream) < 0.3
        base = below(stream, size)
        differ(
            stream,
            children[i],
            X[base],
            X[a],
            X[b],
            box,
            weight,
            (0.9 if high else 0.15) if np.isnan(rate) else rate,
        )
        mutate(stream, children[i], box, 0.1 / X.shape[1], 20.0)
        finish(stream, children[i], X[i], box)
    return children

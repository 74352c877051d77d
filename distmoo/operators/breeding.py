"""The children of a whole population. `box` is as in `variation`."""

import numpy as np

from distmoo.kernels import borrowed, helper, inner, kernel, kernel_of
from distmoo.model.arrays import Floats, Ints
from distmoo.operators.randomness import below, uniform
from distmoo.operators.variation import (
    copy,
    cross,
    differ,
    finish,
    mutate,
    mutation_gap,
    spread,
)

_MEMBERS_FOR_A_CONTESTANT = 25


@helper
def _breed(stream: Ints, X: Floats, standing: Floats, box: Floats, rates: Floats, children: Floats) -> None:
    stream, X, standing, box, children = borrowed((stream, X, standing, box, children))
    spare = np.empty(X.shape[1])  # the last pair's second child, where the count is odd
    contestants = min(max(len(standing) // _MEMBERS_FOR_A_CONTESTANT, 2), 4)
    gap = mutation_gap(rates[2])
    for i in range(0, len(children), 2):
        a = tournament(stream, standing, contestants)
        b = tournament(stream, standing, contestants)
        first = children[i]
        second = children[i + 1] if i + 1 < len(children) else spare
        copy(X[a], first)
        copy(X[b], second)
        draw = uniform(stream)
        if draw < rates[4] * rates[0]:
            outwards = (spread(uniform(stream), 1.0, np.inf, 0.0) - 1) / 2
            differ(stream, first, X[a], X[a], X[b], box, outwards, 1.0)
            differ(stream, second, X[b], X[b], X[a], box, outwards, 1.0)
        elif draw < rates[0]:
            cross(stream, first, second, 2, box, rates[1])
        mutate(stream, first, box, gap, rates[3])
        mutate(stream, second, box, gap, rates[3])
        finish(stream, first, X[a], box)
        finish(stream, second, X[b], box)


@inner
def tournament(stream: Ints, standing: Floats, contestants: int) -> int:
    winner = below(stream, len(standing))
    for _ in range(contestants - 1):
        rival = below(stream, len(standing))
        winner = rival if standing[rival] < standing[winner] else winner
    return winner


@kernel_of(steps=lambda stream, X, standing, boxes, rates, count: 10 * count * boxes.size)
def breed(stream: Ints, X: Floats, standing: Floats, boxes: Floats, rates: Floats, count: int) -> Floats:
    """`count` children of each of several equal populations, which lie one after another and have a box each.

    Parents win tournaments of two to four. `rates` are the probability and η of crossover, then of mutation,
    then the share of crossovers that keep to the line through the parents, as a slanted valley needs.
    """
    children = np.empty((count * len(boxes), X.shape[1]))
    size = len(X) // len(boxes)
    for p in range(len(boxes)):
        own = slice(p * size, (p + 1) * size)
        _breed(stream, X[own], standing[own], boxes[p], rates, children[p * count : (p + 1) * count])
    return children


@kernel
def breed_pairs(stream: Ints, parents: Floats, box: Floats, rates: Floats) -> Floats:
    """Two children of each two rows, by the published crossover and mutation alone."""
    children = parents.copy()
    for i in range(len(children)):
        if i % 2 == 0 and uniform(stream) < rates[0]:
            cross(stream, children[i], children[i + 1], 2, box, rates[1])
        mutate(stream, children[i], box, mutation_gap(rates[2]), rates[3], 0.0)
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
        mutate(stream, children[i], box, mutation_gap(0.1 / X.shape[1]), 20.0)
        finish(stream, children[i], X[i], box)
    return children

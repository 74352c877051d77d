"""The unconstrained problems of Zhang and others for the CEC 2009 competition, whose Pareto sets are curved."""

import math
from collections.abc import Callable

import numpy as np

from distmoo.kernels import jitted
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.problem import Problem
from distmoo.problems._fronts import curve, simplex, specialised, sphere

_FRONTS = (
    "convex", "convex", "convex, multimodal", "concave", "21 points, multimodal", "in pieces, multimodal", "a line",
    "a sphere", "two triangles", "a sphere, multimodal",
)  # fmt: skip


@jitted
def _offset(x: Floats, j: int, number: int) -> float:
    """How far variable j, counted from 1, is from the Pareto set."""
    n = len(x)
    angle = 6 * math.pi * x[0] + j * math.pi / n
    if number == 2:
        size = 0.3 * x[0] ** 2 * math.cos(4 * angle) + 0.6 * x[0]
        return x[j - 1] - size * (math.cos(angle) if j % 2 else math.sin(angle))
    if number == 3:
        return x[j - 1] - x[0] ** (0.5 + 1.5 * (j - 2) / (n - 2))
    return x[j - 1] - (
        2 * x[1] * math.sin(2 * math.pi * x[0] + j * math.pi / n) if number > 7 else math.sin(angle)
    )


@jitted
def _distance(x: Floats, i: int, k: int, number: int) -> float:
    """The part of objective i that vanishes on the Pareto set."""
    total = 0.0
    product = 1.0
    count = 0
    for j in range(k if i == k - 1 else k + i + 1, len(x) + 1, k):
        y = _offset(x, j, number)
        count = count + 1
        if number in (3, 6):
            total = total + 4 * y * y
            product = product * math.cos(20 * y * math.pi / math.sqrt(j))
        elif number in (5, 10):
            total += 2 * (k - 1) * y * y - math.cos(4 * (k - 1) * math.pi * y) + 1
        else:
            total += abs(y) / (1 + math.exp(2 * abs(y))) if number == 4 else y * y
    return 2 * (total + 2 - 2 * product) / count


@jitted
def _position(t: float, u: float, number: int) -> Floats:
    f = np.empty(3 if number > 7 else 2)
    if number < 5:
        f[0] = t
        f[1] = 1 - t * t if number == 4 else 1 - math.sqrt(t)
    elif number < 7:
        bump = (
            0.15 * abs(math.sin(20 * math.pi * t))
            if number == 5
            else max(0.7 * math.sin(4 * math.pi * t), 0.0)
        )
        f[0] = t + bump
        f[1] = 1 - t + bump
    elif number == 7:
        f[0] = t**0.2
        f[1] = 1 - t**0.2
    elif number == 9:
        bump = max(1.1 * (1 - 4 * (2 * t - 1) ** 2), 0.0)
        f[0] = (bump + 2 * t) * u / 2
        f[1] = (bump - 2 * t + 2) * u / 2
        f[2] = 1 - u
    else:
        t = t * math.pi / 2
        u = u * math.pi / 2
        f[0] = math.cos(t) * math.cos(u)
        f[1] = math.cos(t) * math.sin(u)
        f[2] = math.sin(t)
    return f


@jitted
def _uf(x: Floats, number: int) -> Floats:
    f = _position(x[0], x[1], number)
    for i in range(len(f)):
        f[i] += _distance(x, i, len(f), number)
    return f


def _front(number: int, size: int) -> Floats:
    if number in (8, 10):
        return sphere(3, size)
    if number == 9:
        F = simplex(3, 2 * size)
        return F[abs(F[:, 0] - F[:, 1]) >= (F[:, 0] + F[:, 1]) / 2 - 1e-12][:size]
    t = np.linspace(0, 1, 21 if number == 5 else 50_001) ** (5 if number == 7 else 1)
    return curve(np.array([_position(each, 0.0, number) for each in t]).round(12), size)


def _maker(number: int) -> Callable[..., Problem]:
    def make(n: int = 30) -> Problem:
        k = 3 if number > 7 else 2
        rest = (0, 1) if number == 3 else (-2, 2) if number == 4 or number > 7 else (-1, 1)
        bounds = [(0, 1)] * (k - 1) + [rest] * (checks.whole("n", n, 2 * k - 1) - k + 1)
        problem = Problem(specialised(_uf, number), bounds, k)
        problem.true_front = lambda size: _front(number, size)
        return problem

    make.__doc__ = f"A curved Pareto set. The front: {_FRONTS[number - 1]}."
    return make


MAKERS = {f"uf{number}": _maker(number) for number in range(1, 11)}

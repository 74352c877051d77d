"""The problems of Deb, Thiele, Laumanns and Zitzler, "Scalable Test Problems" (2002)."""

import math
from collections.abc import Callable

import numpy as np

from distmoo.kernels import jitted
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.problem import Problem
from distmoo.problems._fronts import curve, simplex, specialised, sphere, surface

_ABOUT = (
    "A plane behind very many local ones.", "A sphere.", "A sphere behind very many local ones.",
    "A sphere whose points crowd to its edges.", "A curve.", "A curve that is hard to reach.",
    "A front in many pieces.",
)  # fmt: skip


@jitted
def _dtlz(x: Floats, number: int, k: int) -> Floats:
    f = np.empty(k)
    g = 0.0
    for value in x[k - 1 :]:
        if number in (1, 3):
            g += 100 * (1 + (value - 0.5) ** 2 - math.cos(20 * math.pi * (value - 0.5)))
        else:
            g += (
                value**0.1
                if number == 6
                else 9 * value / (len(x) - k + 1)
                if number == 7
                else (value - 0.5) ** 2
            )
    if number == 7:
        f[k - 1] = (2 + g) * k
        for i in range(k - 1):
            f[i] = x[i]
            f[k - 1] -= x[i] * (1 + math.sin(3 * math.pi * x[i]))
        return f
    rest = (1 + g) / 2 if number == 1 else 1 + g
    for i in range(k - 1):
        t = x[i] ** 100 if number == 4 else (1 + 2 * g * x[i]) / (2 + 2 * g) if number > 4 and i > 0 else x[i]
        f[k - 1 - i] = rest * (1 - t if number == 1 else math.sin(t * math.pi / 2))
        rest *= t if number == 1 else math.cos(t * math.pi / 2)
    f[0] = rest
    return f


def _front(number: int, k: int, size: int) -> Floats:
    def on_set(positions: Floats) -> Floats:
        return np.array([_dtlz(np.append(row, 0.5 * (number == 5)), number, k) for row in positions])

    if number <= 4:
        return simplex(k, size) / 2 if number == 1 else sphere(k, size)
    if number == 7:
        return surface(on_set, k, size)
    return curve(on_set(np.linspace(0, 1, 20 * size)[:, None].repeat(k - 1, axis=1)), size)


def _maker(number: int) -> Callable[..., Problem]:
    def make(n: int | None = None, k: int = 3) -> Problem:
        k = checks.whole("k", k, 2)
        n = k - 1 + {1: 5, 7: 20}.get(number, 10) if n is None else checks.whole("n", n, k)
        problem = Problem(specialised(_dtlz, number, k), [(0, 1)] * n, k)
        problem.true_front = lambda size: _front(number, k, size)
        return problem

    make.__doc__ = _ABOUT[number - 1]
    return make


MAKERS = {f"dtlz{number}": _maker(number) for number in range(1, 8)}

"""The problems of Zitzler, Deb and Thiele, "Comparison of Multiobjective Evolutionary Algorithms" (2000)."""

import math
from collections.abc import Callable

import numpy as np

from distmoo.kernels import jitted
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.problem import Problem
from distmoo.problems._fronts import curve


@jitted
def _mean_of_rest(x: Floats) -> float:
    total = 0.0
    for j in range(1, len(x)):
        total += x[j]
    return total / (len(x) - 1)


@jitted
def _zdt1(x: Floats) -> tuple[float, float]:
    g = 1 + 9 * _mean_of_rest(x)
    return x[0], g * (1 - math.sqrt(x[0] / g))


@jitted
def _zdt2(x: Floats) -> tuple[float, float]:
    g = 1 + 9 * _mean_of_rest(x)
    return x[0], g * (1 - (x[0] / g) ** 2)


@jitted
def _zdt3(x: Floats) -> tuple[float, float]:
    g = 1 + 9 * _mean_of_rest(x)
    return x[0], g * (1 - math.sqrt(x[0] / g) - x[0] / g * math.sin(10 * math.pi * x[0]))


@jitted
def _zdt4(x: Floats) -> tuple[float, float]:
    g = 1.0 + 10 * (len(x) - 1)
    for j in range(1, len(x)):
        g += x[j] ** 2 - 10 * math.cos(4 * math.pi * x[j])
    return x[0], g * (1 - math.sqrt(x[0] / g))


@jitted
def _zdt6(x: Floats) -> tuple[float, float]:
    f1 = 1 - math.exp(-4 * x[0]) * math.sin(6 * math.pi * x[0]) ** 6
    g = 1 + 9 * _mean_of_rest(x) ** 0.25
    return f1, g * (1 - (f1 / g) ** 2)


def _maker(
    function: Callable[..., tuple[float, float]], usual: int, rest: tuple[int, int], about: str
) -> Callable[..., Problem]:
    def make(n: int = usual) -> Problem:
        problem = Problem(function, [(0, 1)] + [rest] * (checks.whole("n", n, 2) - 1))
        problem.true_front = lambda size: curve(
            np.array([function(np.array([t, 0.0])) for t in np.linspace(0, 1, 50_001)]), size
        )
        return problem

    make.__doc__ = about
    return make


MAKERS = {
    "zdt1": _maker(_zdt1, 30, (0, 1), "A convex front."),
    "zdt2": _maker(_zdt2, 30, (0, 1), "A concave front."),
    "zdt3": _maker(_zdt3, 30, (0, 1), "A front in five pieces."),
    "zdt4": _maker(_zdt4, 10, (-5, 5), "A convex front behind very many local ones."),
    "zdt6": _maker(_zdt6, 10, (0, 1), "A concave front that is unevenly covered."),
}

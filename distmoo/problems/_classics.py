"""Single problems from the literature."""

import math
from collections.abc import Callable

import numpy as np

from distmoo.kernels import jitted
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.problem import Problem
from distmoo.problems._fronts import curve

# Bessel functions J₀ to J₅ at 10, the antenna's wave number.
_BESSEL = (
    -0.2459357644513483,
    0.04347274616886144,
    0.2546303136851206,
    0.05837937930518667,
    -0.2196026861020085,
    -0.2340615281867936,
)


@jitted
def _kursawe(x: Floats) -> tuple[float, float]:
    first = second = 0.0
    for j in range(len(x)):
        first -= 10 * math.exp(-0.2 * math.hypot(x[j], x[j + 1])) if j + 1 < len(x) else 0.0
        second += abs(x[j]) ** 0.8 + 5 * math.sin(x[j] ** 3)
    return first, second


def kursawe(n: int = 3) -> Problem:
    """Kursawe's multimodal problem, with a front in pieces."""
    return Problem(_kursawe, [(-5, 5)] * checks.whole("n", n, 2))


@jitted
def _tanaka(x: Floats) -> tuple[float, float, float, float]:
    ripple = 1 + 0.1 * math.cos(16 * math.atan2(x[0], x[1])) - x[0] ** 2 - x[1] ** 2
    return x[0], x[1], ripple, (x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2 - 0.5


def _tanaka_front(size: int) -> Floats:
    angle = np.linspace(0, np.pi / 2, 50_001)
    F = np.sqrt(1 + 0.1 * np.cos(16 * angle))[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    return curve(F[((F - 0.5) ** 2).sum(axis=1) <= 0.5], size)


def tanaka() -> Problem:
    """Tanaka's problem, whose front is pieces of a rippled constraint."""
    problem = Problem(_tanaka, [(0, math.pi)] * 2, constraints=2)
    problem.true_front = _tanaka_front
    return problem


@jitted
def _field(x: Floats, angle: float) -> float:
    total = 0j
    for order in range(6):  # orders ν and −ν share a current, and their terms add up to a cosine
        total += (
            (-1j) ** order
            * _BESSEL[order]
            * complex(x[order], x[6 + order])
            * (2 * math.cos(order * angle) if order else 1)
        )
    return 4 * math.pi**2 * abs(total) ** 2


@jitted
def _antenna(x: Floats) -> tuple[float, float, float]:
    side = power = 0.0
    for j in range(6):
        side = max(side, _field(x, math.pi * (0.75 + j / 10)))
        power += (x[j] ** 2 + x[6 + j] ** 2) * (2 if j else 1)
    return -_field(x, 0.0), side, 2 * math.pi * power - 1


def antenna() -> Problem:
    """The currents of a cylindrical antenna: its main beam against the strongest to the rear, at limited power."""
    return Problem(_antenna, [(-0.4, 0.4)] * 12, ["main_beam", "rear_beam"], constraints=["power"])


MAKERS: dict[str, Callable[..., Problem]] = {maker.__name__: maker for maker in (kursawe, tanaka, antenna)}

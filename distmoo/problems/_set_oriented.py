"""The problems of §6.4, §6.8 and §6.9 in Schütze, "Set Oriented Methods for Global Optimization" (2004)."""

import math
from collections.abc import Callable

import numpy as np

from distmoo.kernels import jitted
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.problem import Problem
from distmoo.problems._cell_mapping import _convex


def g1() -> Problem:
    """The convex problem on [−5, 5]²."""
    return Problem(_convex, [(-5, 5)] * 2)


@jitted
def _g2(x: Floats) -> tuple[float, float]:
    a = math.radians(45 + 40 * math.sin(2 * math.pi * x[0]) + 25 * math.sin(2 * math.pi * x[1]))
    b = 1 + 0.5 * math.cos(2 * math.pi * x[0])
    return math.cos(a) * b, math.sin(a) * b


def g2() -> Problem:
    """Hillermeier's periodic problem, whose stationary points form no smooth manifold."""
    return Problem(_g2, [(0, 1)] * 2)


@jitted
def _corner(i: int, j: int) -> float:
    """Entry j of the minimiser of objective i."""
    return 1.0 if i == 0 or (i == 2 and j % 2 == 0) or (i == 3 and j % 4 < 2) else -1.0


@jitted
def _bowl(x: Floats, i: int) -> float:
    total = 0.0
    for j in range(len(x)):
        square = (x[j] - _corner(i, j)) ** 2
        total += square * square if j == i else square
    return total


@jitted
def _bowl_gradients(x: Floats, k: int) -> Floats:
    J = np.empty((k, len(x)))
    for i in range(k):
        for j in range(len(x)):
            J[i, j] = 4 * (x[j] - _corner(i, j)) ** 3 if j == i else 2 * (x[j] - _corner(i, j))
    return J


@jitted
def _s1(x: Floats) -> tuple[float, float, float]:
    return _bowl(x, 0), _bowl(x, 1), _bowl(x, 2)


@jitted
def _s1_jacobian(x: Floats) -> Floats:
    return _bowl_gradients(x, 3)


@jitted
def _s2(x: Floats) -> tuple[float, float, float, float]:
    return _bowl(x, 0), _bowl(x, 1), _bowl(x, 2), _bowl(x, 3)


@jitted
def _s2_jacobian(x: Floats) -> Floats:
    return _bowl_gradients(x, 4)


def g3() -> Problem:
    """Three convex objectives, whose Pareto set is a curved triangle."""
    return Problem(_s1, [(-5, 5)] * 3, 3)


def s1(n: int = 3) -> Problem:
    """g3 in n variables, with its Jacobian."""
    return Problem(_s1, [(-5, 5)] * checks.whole("n", n, 3), 3, jacobian=_s1_jacobian)


def s2(n: int = 10) -> Problem:
    """s1 with a fourth objective."""
    return Problem(_s2, [(-5, 5)] * checks.whole("n", n, 4), 4, jacobian=_s2_jacobian)


@jitted
def _s4(x: Floats) -> tuple[float, float, float, float]:
    return _bowl(x, 0), _bowl(x, 1), _bowl(x, 2), 0.3**2 - x[2] ** 2 - (math.hypot(x[0], x[1]) - 0.5) ** 2


def s4() -> Problem:
    """g3 on a torus, as an equality constraint."""
    return Problem(_s4, [(-1, 1)] * 3, 3, equalities=["torus"])


@jitted
def _s5(x: Floats) -> tuple[float, float]:
    first = (1 - x[2]) * (x[0] - 1) ** 4 + x[2] * (x[0] - 1) ** 2 + (x[1] - 1) ** 2
    return first, (x[0] + 1) ** 2 + (x[1] + 1) ** 2


def s5() -> Problem:
    """A family of problems, for Continuation(parameters="lambda")."""
    return Problem(_s5, {"x0": (-2, 2), "x1": (-2, 2), "lambda": (0, 1)})


@jitted
def _quartic(x: Floats) -> tuple[float, float]:
    return (x[0] - 1) ** 4 + (x[1] - 1) ** 4, (x[0] + 1) ** 2 + (x[1] + 1) ** 2


def quartic() -> Problem:
    """A straight Pareto set along which the objectives' slopes vary widely."""
    return Problem(_quartic, [(-2, 2)] * 2)


@jitted
def _suspension(x: Floats) -> tuple[float, float]:
    """The thesis's reference and frequencies are damaged: these are 1 Hz with damping 0.6, and 0.1 to 10 Hz."""
    spring = x[0]
    damper = x[1]
    skyhook = x[2]
    mass = 250.0
    discomfort = 0.0
    for j in range(451):
        hertz = 10 ** (-1 + j / 225)
        omega = 2 * math.pi * hertz
        ours = (spring**2 + (damper * omega) ** 2) / (
            (spring - mass * omega**2) ** 2 + ((damper + skyhook) * omega) ** 2
        )
        discomfort += (10 * math.log10(ours * ((1 - hertz**2) ** 2 + (1.2 * hertz) ** 2))) ** 2
    return discomfort, skyhook / spring


def suspension() -> Problem:
    """An active car suspension: distance from the most comfortable response (dB²), against ramp error (s)."""
    bounds = {"spring": (1, 20_000), "damper": (0, 5000), "skyhook": (0, 5000)}
    return Problem(_suspension, bounds, ["discomfort", "ramp_error"])


MAKERS: dict[str, Callable[..., Problem]] = {
    maker.__name__: maker for maker in (g1, g2, g3, suspension, s1, s2, s4, s5, quartic)
}

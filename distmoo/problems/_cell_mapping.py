"""The problems of Appendix A in Hernández's thesis on simple cell mapping (2013)."""

import math
from collections.abc import Callable

import numpy as np

from distmoo.kernels import jitted
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.problem import Problem


@jitted
def _convex(x: Floats) -> tuple[float, float]:
    return (x[0] - 1) ** 2 + (x[1] - 1) ** 4, (x[0] + 1) ** 2 + (x[1] + 1) ** 2


def convex() -> Problem:
    """Two convex objectives, whose Pareto set is a curve from (−1, −1) to (1, 1)."""
    return Problem(_convex, [(-3, 3)] * 2)


@jitted
def _rudolph(x: Floats) -> tuple[float, float]:
    a = 0.5
    b = 5.0
    c = 5.0
    t1 = np.sign(x[0]) * min(np.ceil((abs(x[0]) - a - c / 2) / (2 * a + c)), 1.0)
    t2 = np.sign(x[1]) * min(np.ceil((abs(x[1]) - b / 2) / b), 1.0)
    u = x[0] - t1 * (c + 2 * a)
    v = x[1] - t2 * b
    handicap = 0.0 if t1 == 0 and t2 == 0 else 0.1
    return (u + a) ** 2 + v**2 + handicap, (u - a) ** 2 + v**2 + handicap


def rudolph() -> Problem:
    """One Pareto set and eight local ones that are only 0.1 worse."""
    return Problem(_rudolph, [(-8, 8)] * 2)


@jitted
def _production(x: Floats) -> tuple[float, float]:
    cost = 0.0
    survival = 1.0
    for j in range(len(x)):
        cost += x[j]
        survival *= 1 - 0.01 * math.exp(-((x[j] / 20) ** 2.5) if j < 2 else -x[j] / 15)
    return cost, 1 - survival


def production(n: int = 3) -> Problem:
    """Cost against failure rate of a product with n parts; for n = 3 the Pareto set has four pieces."""
    return Problem(_production, [(0, 40)] * checks.whole("n", n, 2), objectives=["cost", "failure_rate"])


@jitted
def _spheres(x: Floats) -> tuple[float, float]:
    rest = 0.0
    for j in range(1, len(x)):
        rest += x[j] ** 2
    return x[0] ** 2 + rest, (x[0] + 2) ** 2 + rest


def spheres(n: int = 2) -> Problem:
    """Squared distances to the origin and to (−2, 0, …); the Pareto set is the line between them."""
    return Problem(_spheres, [(-5, 5)] * checks.whole("n", n))


@jitted
def _concave(x: Floats) -> tuple[float, float]:
    # The thesis's h is damaged. This reconstruction has the Pareto set that it states.
    g = 1 + x[1] ** 2
    return x[0], g * (1 - (x[0] / g) ** 2) if x[0] <= g else 0.0


def concave() -> Problem:
    """A concave front whose Pareto set lies on a bound (reconstructed from a damaged formula)."""
    return Problem(_concave, [(0, 1)] * 2)


@jitted
def _pid(gains: Floats) -> tuple[float, float, float]:
    """Integrate x'' + 2ζωx' + ω²x = ω²u for 20 s after a unit step, by the exact step of a linear system."""
    omega = 5.0
    zeta = 0.01
    dt = 0.002
    steps = 10_000
    kp = gains[0] * omega**2
    ki = gains[1] * omega**2
    kd = gains[2] * omega**2
    # The error e = 1 − x obeys e''' + c2 e'' + c1 e' + c0 e = 0, from e = 1, e' = 0, e'' = −kp.
    c0 = ki
    c1 = omega**2 + kp
    c2 = 2 * zeta * omega + kd
    step = np.eye(3)
    term = np.eye(3)
    for order in range(1, 16):  # the series of exp(A·dt)
        for row in range(3):
            a = term[row, 0]
            b = term[row, 1]
            c = term[row, 2]
            for column, value in enumerate((-c0 * c, a - c1 * c, b - c2 * c)):
                term[row, column] = value * dt / order
                step[row, column] += term[row, column]
    e = 1.0
    slope = 0.0
    bend = -kp
    peak_time = steps * dt
    lowest = np.inf
    area = 0.0
    for i in range(steps):
        e_next = step[0, 0] * e + step[0, 1] * slope + step[0, 2] * bend
        slope_next = step[1, 0] * e + step[1, 1] * slope + step[1, 2] * bend
        bend = step[2, 0] * e + step[2, 1] * slope + step[2, 2] * bend
        area += (abs(e) + abs(e_next)) * dt / 2
        if lowest == np.inf and slope < 0 <= slope_next:  # the first peak lies within this step
            part = slope / (slope - slope_next)
            peak_time = (i + part) * dt
            lowest = e + slope * part * dt / 2
        e = e_next
        slope = slope_next
    return peak_time, max(-100 * lowest, 0.0), area


def pid() -> Problem:
    """PID gains for an oscillator: time of the first peak (s), its overshoot (%) and integrated error."""
    bounds = {"kp": (10, 50), "ki": (1, 30), "kd": (1, 2)}
    return Problem(_pid, bounds, objectives=["peak_time", "overshoot", "absolute_error"])


MAKERS: dict[str, Callable[..., Problem]] = {
    maker.__name__: maker for maker in (convex, rudolph, production, spheres, concave, pid)
}

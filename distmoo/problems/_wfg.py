"""The problems of Huband, Hingston, Barone and While, "A Review of Multiobjective Test Problems" (2006)."""

import math
from collections.abc import Callable

import numpy as np

from distmoo.kernels import jitted
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.problems._fronts import curve, specialised, sphere, surface

_ABOUT = (
    "Flat regions and a strong bias.", "A front in pieces; not separable.", "A line; not separable.",
    "Very many local fronts.",
    "Deceptive.", "Not separable.", "Positions depend on distances.", "Distances depend on positions.",
    "Deceptive, multimodal and not separable.",
)  # fmt: skip


@jitted
def _linear(y: float) -> float:
    return (y - 0.35) / 0.65 if y > 0.35 else (0.35 - y) / 0.35


@jitted
def _flat(y: float) -> float:
    return 0.8 * y / 0.75 if y < 0.75 else 0.8 + 0.2 * max(y - 0.85, 0.0) / 0.15


@jitted
def _deceptive(y: float) -> float:
    a = 0.35
    b = 0.001
    c = 0.05
    below = math.floor(y - a + b) * (1 - c + (a - b) / b) / (a - b)
    above = math.floor(a + b - y) * (1 - c + (1 - a - b) / b) / (1 - a - b)
    return 1 + (abs(y - a) - b) * (below + above + 1 / b)


@jitted
def _multimodal(y: float, hills: float) -> float:
    offset = abs(y - 0.35) / (2 * (math.floor(0.35 - y) + 0.35))
    return (1 + math.cos(122 * math.pi * (0.5 - offset)) + 4 * hills * offset**2) / (hills + 2)


@jitted
def _biased(y: float, others: Floats) -> float:
    u = _mean(others, 0.0)
    a = 0.98 / 49.98
    return y ** (0.02 + 49.98 * (a - (1 - 2 * u) * abs(math.floor(0.5 - u) + a)))


@jitted
def _mean(y: Floats, first_weight: float) -> float:
    """With weights that count up from `first_weight`, or equal ones if that is 0."""
    total = weights = 0.0
    for j in range(len(y)):
        weight = first_weight + j if first_weight else 1.0
        total = total + weight * y[j]
        weights = weights + weight
    return total / weights


@jitted
def _tangled(y: Floats) -> float:
    total = 0.0
    half = (len(y) + 1) // 2
    for a in y:
        total += a
        for b in y:
            total += abs(a - b)
    return total / (half * (1 + 2 * len(y) - 2 * half))


@jitted
def _wfg(z: Floats, number: int, k: int, positions: int) -> Floats:
    n = len(z)
    raw = np.empty(len(z))
    y = np.empty(len(z))
    t = np.empty(k)
    for j in range(n):
        raw[j] = z[j] / (2 * j + 2)
    for j in range(n):
        value = raw[j]
        if (number == 7 and j < positions) or (number == 9 and j < n - 1):
            value = _biased(value, raw[j + 1 :])
        elif number == 8 and j >= positions:
            value = _biased(value, raw[:j])
        if number == 5 or (number == 9 and j < positions):
            value = _deceptive(value)
        elif number in (4, 9):
            value = _multimodal(value, 10.0 if number == 4 else 95.0)
        elif j >= positions:
            value = _linear(value)
        value = min(max(value, 0.0), 1.0)
        y[j] = (_flat(value) if j >= positions else value) ** 0.02 if number == 1 else value
    if number in (2, 3):
        n = positions + (n - positions) // 2
        for j in range(positions, n):
            y[j] = _tangled(y[2 * j - positions : 2 * j - positions + 2])
    for i in range(k):
        begin = i * positions // (k - 1)
        group = y[begin : (i + 1) * positions // (k - 1) if i < k - 1 else n]
        t[i] = _tangled(group) if number in (6, 9) else _mean(group, begin + 1.0 if number == 1 else 0.0)
    return _shape(t, number)


@jitted
def _shape(t: Floats, number: int) -> Floats:
    k = len(t)
    f = np.empty(len(t))
    rest = 1.0
    for i in range(k - 1):
        x = t[k - 1] * (t[i] - 0.5) + 0.5 if number == 3 and i > 0 else t[i]
        sine = math.sin(x * math.pi / 2)
        cosine = math.cos(x * math.pi / 2)
        f[k - 1 - i] = rest * (1 - sine if number < 3 else 1 - x if number == 3 else cosine)
        rest *= 1 - cosine if number < 3 else x if number == 3 else sine
    f[0] = rest
    if number == 1:
        f[k - 1] = 1 - t[0] - math.cos(10 * math.pi * t[0] + math.pi / 2) / (10 * math.pi)
    elif number == 2:
        f[k - 1] = 1 - t[0] * math.cos(5 * math.pi * t[0]) ** 2
    for i in range(k):
        f[i] = t[k - 1] + (2 * i + 2) * f[i]
    return f


def _front(number: int, k: int, size: int) -> Floats:
    def on_set(positions: Floats) -> Floats:
        return np.array([_shape(np.append(row, 0.0), number) for row in positions])

    if number == 3:
        return curve(on_set(np.linspace(0, 1, 20 * size)[:, None].repeat(k - 1, axis=1)), size)
    return surface(on_set, k, size) if number < 3 else sphere(k, size) * np.arange(2, 2 * k + 1, 2)


def _maker(number: int) -> Callable[..., Problem]:
    def make(n: int = 12, k: int = 2, positions: int | None = None) -> Problem:
        k = checks.whole("k", k, 2)
        positions = max(2 * (k - 1), 4) if positions is None else checks.whole("positions", positions)
        n = checks.whole("n", n, positions + 1)
        if positions % (k - 1) or (number in (2, 3) and (n - positions) % 2):
            raise InputError(
                f"positions is {positions}; give a multiple of k − 1 that leaves wfg2 and wfg3 an even rest of n."
            )
        problem = Problem(specialised(_wfg, number, k, positions), [(0, 2 * j + 2) for j in range(n)], k)
        problem.true_front = lambda size: _front(number, k, size)
        return problem

    make.__doc__ = _ABOUT[number - 1]
    return make


MAKERS = {f"wfg{number}": _maker(number) for number in range(1, 10)}

"""Landscapes with known families that are not tidy. All are vectorised.

`SUITE` follows Liang, Suganthan, Qu, Gong and Yue, "Problem Definitions and Evaluation Criteria for the CEC 2020
Special Session on Multimodal Multiobjective Optimization". It counts all locally optimal sets, bounds included.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import distmoo as dm

Column = np.ndarray
PI = np.pi


def stated(formulas: Callable, bounds: list, objectives: int = 2) -> dm.Problem:
    return dm.Problem(lambda X: np.column_stack(formulas(*X.T)), bounds, objectives, vectorized=True)


def around_a_curve(offset: Callable[[Column, Column], Column], bounds: list) -> dm.Problem:
    return stated(lambda x, y: (abs(x - 2), 1 - np.sqrt(abs(x - 2)) + 2 * offset(abs(x - 2), y) ** 2), bounds)


def fading(t: Column) -> Column:
    return np.exp(-2 * np.log10(2) * ((t - 0.1) / 0.8) ** 2)


def valleys(t: Column) -> Column:
    return 2 - fading(t) * np.sin(2 * PI * t) ** 6


def mmf4(x: Column, y: Column) -> tuple:
    return abs(x), 1 - x**2 + 2 * (y - (y >= 1) - np.sin(PI * abs(x))) ** 2


def mmf7(a: Column, y: Column) -> Column:
    return (y - (0.3 * a**2 * np.cos(24 * PI * a + 4 * PI) + 0.6 * a) * np.sin(6 * PI * a + PI)) / 2**0.5


def mmf10(x: Column, y: Column) -> tuple:
    return x, (2 - np.exp(-(((y - 0.2) / 0.004) ** 2)) - 0.8 * np.exp(-(((y - 0.6) / 0.4) ** 2))) / x


def mmf12(x: Column, y: Column) -> tuple:
    g = valleys(y)
    return x, g * (1 - (x / g) ** 2 - x / g * np.sin(8 * PI * x))


def on_a_sphere(g: Callable[[Column, Column], Column]) -> dm.Problem:
    def formulas(x: Column, y: Column, z: Column) -> Column:
        a, b = PI / 2 * x, PI / 2 * y
        return g(y, z) * np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])

    return stated(formulas, [(0, 1)] * 3, 3)


class Known(NamedTuple):
    problem: dm.Problem
    families: int
    cells: tuple[int, ...] = (100, 200, 333)  # three grids that resolve it


SUITE = {
    "mmf1": Known(
        around_a_curve(lambda a, y: y - np.sin(6 * PI * a + PI), [(1, 3), (-1, 1)]), 1, (200, 333, 500)
    ),
    "mmf4": Known(stated(mmf4, [(-1, 1), (0, 2)]), 2),
    "mmf5": Known(
        around_a_curve(lambda a, y: y - 2 * (y > 1) - np.sin(6 * PI * a + PI), [(1, 3), (-1, 3)]),
        2,
        (200, 333, 500),
    ),
    "mmf7": Known(around_a_curve(mmf7, [(1, 3), (-1, 1)]), 1, (333, 500, 800)),
    "mmf9": Known(stated(lambda x, y: (x, (2 - np.sin(2 * PI * y) ** 6) / x), [(0.1, 1.1)] * 2), 3),
    "mmf10": Known(stated(mmf10, [(0.1, 1.1)] * 2), 2, (500, 800, 1111)),
    "mmf11": Known(stated(lambda x, y: (x, valleys(y) / x), [(0.1, 1.1)] * 2), 3),
    "mmf12": Known(stated(mmf12, [(0, 1)] * 2), 10),
    "mmf13": Known(
        stated(lambda x, y, z: (x, valleys(y + np.sqrt(z)) / x), [(0.1, 1.1)] * 3), 5, (40, 60, 90)
    ),
    "mmf14": Known(on_a_sphere(lambda y, z: 3 - np.sin(2 * PI * z) ** 2), 2, (30, 40, 55)),
    "mmf15": Known(on_a_sphere(lambda y, z: 3 - fading(z) * np.sin(2 * PI * z) ** 2), 2, (30, 40, 55)),
}

CELLS = {2: 100, 3: 40, 4: 24}  # for the drawn landscapes, by their number of variables
FLAWS = ("rounding", "noise", "cap", "penalty", "failures")
_SHAPES = {
    "bent wells": lambda offsets: (offsets**2).sum(axis=-1),
    "distances": lambda offsets: np.linalg.norm(offsets, axis=-1),
    "absolute values": lambda offsets: abs(offsets).sum(axis=-1),
}


class Drawn(NamedTuple):
    problem: dm.Problem
    families: int
    description: str


def drawn(seed: int) -> Drawn:
    """Each objective is a distance along some variables, plus the same wells across them. Each well is a family."""
    rng = np.random.default_rng(seed)
    n, k, count = (int(rng.integers(*ends)) for ends in ((2, 5), (1, 5), (1, 4)))
    along = int(np.clip(k - 1, 1, n - 1))
    name = rng.choice(list(_SHAPES))
    shape = _SHAPES[name]
    flaws = [flaw for flaw in FLAWS if rng.random() < 0.3]
    turn = np.linalg.qr(np.eye(n) + rng.normal(0, 0.25, (n, n)))[0]
    anchors = rng.normal(size=(k, along))
    anchors *= rng.uniform(0.3, 0.6, (k, 1)) / np.linalg.norm(anchors, axis=1, keepdims=True)
    floors = rng.uniform(-0.15, 0.15, (count, n - along))
    floors[:, 0] += 1.2 * (np.arange(count) - (count - 1) / 2)
    depths = rng.uniform(0, 0.1, count)
    bend = rng.uniform(-0.25, 0.25, n - along) * (name == "bent wells")
    steepness = rng.uniform(2, 4)
    units = 10.0 ** rng.integers(-3, 4, k)

    def wells(V: np.ndarray) -> np.ndarray:
        return (depths + steepness * shape(V[:, None] - floors)).min(axis=1)

    ways = floors[:-1, None] + np.linspace(0, 1, 200)[:, None] * np.diff(floors, axis=0)[:, None]
    ridge = min((wells(way).max() for way in ways), default=steepness / 3) - depths.max()

    def objective(X: np.ndarray) -> np.ndarray:
        U, V = np.hsplit(X @ turn, [along])
        across = wells(V - bend * np.sin(2 * U[:, :1]))
        F = shape(U[:, None] - anchors) + across[:, None]
        chance = np.random.default_rng(seed).random(2**16 + 1)[np.int64(abs(X @ turn[0]) * 1e9) % (2**16 + 1)]
        if "noise" in flaws:
            F += (
                0.01
                * ridge
                * np.random.default_rng([seed, len(X), int(chance[0] * 1e9)]).normal(size=F.shape)
            )
        if "cap" in flaws:
            F = np.minimum(F, 2 * ridge + 2)
        if "rounding" in flaws:
            F = np.round(F, 1 if ridge > 1 else 2)
        F = F * units
        if "penalty" in flaws:
            F[across > 2 * ridge] = 1e10 * units
        if "failures" in flaws:
            F[chance < 0.05] = np.nan
        return F

    problem = dm.Problem(objective, [(-2.2, 2.2)] * n, k, vectorized=True)
    return Drawn(problem, count, f"{name} in {n} variables, {k} objectives, {', '.join(flaws) or 'tidy'}")

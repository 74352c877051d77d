"""Problems that `Explore` was not tuned on, and points along each family that is nearly optimal."""

import itertools
from collections.abc import Callable

import numpy as np
from family_problems import ALONG, Landscape


def _evenly(curve: Callable[[np.ndarray], np.ndarray], start: float, end: float) -> np.ndarray:
    """Points of a curve, at equal steps of its length."""
    t = np.linspace(start, end, 20_001)
    way = np.append(0, np.cumsum(np.linalg.norm(np.diff(curve(t), axis=0), axis=1)))
    return curve(np.interp(ALONG * way[-1], way, t))


# The MMF problems are from Liang, Qu, Gong and Yue, the CEC 2019 suite for multimodal multi-objective optimisation.
# As for MMF1 and MMF4, the two mirrored halves of a curve are listed apart, though they meet.


def _halves(floor: Callable[[np.ndarray], np.ndarray], middle: float, reach: float) -> list[np.ndarray]:
    half = _evenly(lambda a: np.column_stack([a, floor(a)]), 0, reach)
    return [half * [side, 1] + [middle, 0] for side in (-1, 1)]


def _with_copies(families: list[np.ndarray], lift: float, seam: float) -> list[np.ndarray]:
    """Adds lifted copies, which stay clear of the seam because it belongs to the lower part."""
    copies = [np.column_stack([X[:, 0], np.maximum(X[:, 1] + lift, seam + 1e-12)]) for X in families]
    return families + copies


def mmf5() -> Landscape:
    def floor(a: np.ndarray) -> np.ndarray:
        return -np.sin(6 * np.pi * a)

    def objectives(X: np.ndarray) -> np.ndarray:
        a = abs(X[:, 0] - 2)
        return np.column_stack([a, 1 - np.sqrt(a) + 2 * (X[:, 1] - 2 * (X[:, 1] > 1) - floor(a)) ** 2])

    return Landscape(objectives, [(1, 3), (-1, 3)], _with_copies(_halves(floor, 2, 1), 2, 1), 0.02)


def mmf7() -> Landscape:
    def floor(a: np.ndarray) -> np.ndarray:
        return -(0.3 * a**2 * np.cos(24 * np.pi * a) + 0.6 * a) * np.sin(6 * np.pi * a)

    def objectives(X: np.ndarray) -> np.ndarray:
        a = abs(X[:, 0] - 2)
        return np.column_stack([a, 1 - np.sqrt(a) + (X[:, 1] - floor(a)) ** 2])

    return Landscape(objectives, [(1, 3), (-1, 1)], _halves(floor, 2, 1), 0.02)


def mmf8() -> Landscape:
    def floor(a: np.ndarray) -> np.ndarray:
        return np.sin(a) + a

    def objectives(X: np.ndarray) -> np.ndarray:
        a = abs(X[:, 0])
        y = X[:, 1] - 4 * (X[:, 1] > 4) - floor(a)
        return np.column_stack([np.sin(a), abs(np.cos(a)) + 2 * y**2])

    return Landscape(
        objectives, [(-np.pi, np.pi), (0, 9)], _with_copies(_halves(floor, 0, np.pi), 4, 4), 0.02
    )


def mmf14() -> Landscape:
    """Three objectives, so the two families are squares, each on a grid of 51 by 51."""

    def objectives(X: np.ndarray) -> np.ndarray:
        a, b = np.pi / 2 * X[:, :2].T
        radius = 3 - np.sin(2 * np.pi * X[:, 2:]) ** 2
        return radius * np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])

    families = [np.array(list(itertools.product(ALONG[::40], ALONG[::40], [x]))) for x in (0.25, 0.75)]
    return Landscape(objectives, [(0, 1)] * 3, families, 0.02)


def braid() -> Landscape:
    """Four helices of unequal basins around a slanted axis, in units from 0.05 to 40. All reach the front."""
    turn = np.array([[2, -1, 2], [2, 2, -1], [-1, 2, 2]]) / 3
    units = np.array([0.05, 1, 40])
    # Across the axis a place is a complex number, and the strands turn by `twist` radians for each unit along it.
    strands = np.array([1.1, 0.8j - 0.2, -1.2 - 0.3j, 0.2 - 0.7j])
    widths = np.array([1, 0.6, 0.35, 0.2])
    twist = 1.3

    def objectives(X: np.ndarray) -> np.ndarray:
        t, u, v = turn @ (X / units).T
        across = (u + 1j * v) * np.exp(-1j * twist * t)
        squares = (abs(across[:, None] - strands) / widths) ** 2
        # The sum is subharmonic across the axis, so the height has no minima but the strands.
        height = 1 / (1 / (squares + 1e-30)).sum(axis=1, keepdims=True)
        return 1 - np.exp(-((t[:, None] - [-1, 1]) ** 2) / 2) + height

    t = 2 * ALONG - 1
    helices = np.outer(strands, np.exp(1j * twist * t))
    families = [np.column_stack([t, helix.real, helix.imag]) @ turn * units for helix in helices]
    return Landscape(objectives, [(-2 * unit, 2 * unit) for unit in units.tolist()], families, 0.05)


def chain() -> Landscape:
    """Six variables, each bent by the one before. Three tilted double wells make eight curves.

    One is on the front, five lie 0.015 to 0.08 behind it, and two are beyond epsilon.
    """
    lifts = np.array([0.015, 0.06, 0.065])
    epsilon = 0.1

    def bend(before: np.ndarray, i: np.ndarray | int) -> np.ndarray:
        return 0.7 * np.sin(1.5 * before + i)

    def objectives(X: np.ndarray) -> np.ndarray:
        t = X[:, 0] - 0.4 * X[:, 5]
        Y = X[:, 1:] - bend(np.column_stack([t, X[:, 1:5]]), np.arange(1, 6))
        double, single = Y[:, ::2], Y[:, 1::2]
        # The minima are exactly 0 at -1 and the lift at 1.
        tilted = (double**2 - 1) ** 2 / 2 + lifts * (2 + 3 * double - double**3) / 4
        height = tilted.sum(axis=1) + single**2 @ [1, 5]
        return np.column_stack([np.cosh(t + 1) - 1, (t - 1) ** 2 / 2]) + height[:, None]

    def family(sides: np.ndarray) -> np.ndarray:
        def curve(t: np.ndarray) -> np.ndarray:
            columns = [t]
            for i, y in enumerate([sides[0], 0, sides[1], 0, sides[2]], start=1):
                columns.append(y + bend(columns[-1], i))
            return np.column_stack([t + 0.4 * columns[5], *columns[1:]])

        return _evenly(curve, -1, 1)

    corners = np.array(list(itertools.product((-1, 1), repeat=3)))
    families = [family(sides) for sides in corners if lifts[sides > 0].sum() < epsilon]
    return Landscape(objectives, [(-2.5, 2.5)] * 6, families, epsilon)


UNSEEN = {
    **{"MMF5": mmf5(), "MMF7": mmf7(), "MMF8": mmf8(), "MMF14": mmf14()},
    **{"Braid": braid(), "Chain": chain()},
}

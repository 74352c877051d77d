"""Problems with several families, and points along each family that is nearly optimal. `Explore` was tuned on these."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

ALONG = np.linspace(0, 1, 2001)


class Landscape(NamedTuple):
    objectives: Callable[[np.ndarray], np.ndarray]  # of a row for each point
    bounds: list[tuple[float, float]]
    families: list[np.ndarray]
    epsilon: float = 0.1


def sym_part(degrees: float) -> Landscape:
    """Nine equal segments (Rudolph, Naujoks and Preuss 2007), in the wide bounds that pymoo gives them."""
    angle = np.radians(degrees)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def objectives(X: np.ndarray) -> np.ndarray:
        Y = X @ turn.T
        a, b = (Y - 10 * np.sign(Y) * (abs(Y) > [6, 5])).T
        return np.column_stack([(a + 1) ** 2 + b**2, (a - 1) ** 2 + b**2])

    segment = np.column_stack([2 * ALONG - 1, 0 * ALONG])
    families = [(segment + centre) @ turn for centre in itertools.product((-10, 0, 10), repeat=2)]
    return Landscape(objectives, [(-100, 100)] * 2, families)


def omni(n: int) -> Landscape:
    """The Omni-test of Deb and Tiwari (2005)."""
    families = [np.add.outer(1 + ALONG[::20] / 2, m) for m in itertools.product((0, 2, 4), repeat=n)]
    return Landscape(
        lambda X: np.column_stack([np.sin(np.pi * X).sum(axis=1), np.cos(np.pi * X).sum(axis=1)]),
        [(0, 6)] * n,
        families,
    )


def wells(n: int) -> Landscape:
    """Five slanted segments, of which four are nearly optimal."""
    i = np.arange(1, n)

    def floors(x: np.ndarray) -> list[np.ndarray]:
        return [2 * np.cos(1.3 * i * (j + 1) + j) + 0.5 * np.sin(j + 2 * i) * (x - 0.5) for j in range(5)]

    def objectives(X: np.ndarray) -> np.ndarray:
        x = X[:, :1]
        heights = 4 * ((X[:, 1:] - np.array(floors(x))) ** 2).sum(axis=2).T + [0, 0, 0.03, 0.06, 0.3]
        return np.hstack([x**2, (x - 1) ** 2]) + heights.min(axis=1, keepdims=True)

    families = [np.column_stack([ALONG, floor]) for floor in floors(ALONG[:, None])[:4]]
    return Landscape(objectives, [(-0.5, 1.5)] + [(-3, 3)] * (n - 1), families)


def _stiffness(n: int, condition: float, rng: np.random.Generator) -> np.ndarray:
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0]
    return turn * condition ** np.append([0, 1], rng.random(n - 2)) @ turn.T


def quadratics(n: int, rng: np.random.Generator) -> Landscape:
    """Two rotated convex quadratics of condition 100, whose curve of optima lies within the bounds."""
    while True:
        A = np.array([_stiffness(n, 100, rng) for _ in range(2)])
        centres = rng.uniform(-1.5, 1.5, (2, n))
        share = 1 / (1 + np.exp(np.linspace(-14, 14, 8001)))
        weights = np.column_stack([share, 1 - share])
        pulls = weights @ np.einsum("kij,kj->ki", A, centres)
        curve = np.linalg.solve(np.einsum("pk,kij->pij", weights, A), pulls[:, :, None])[:, :, 0]
        if abs(curve).max() < 3:
            break
    way = np.cumsum(np.linalg.norm(np.diff(curve, axis=0, prepend=curve[:1]), axis=1))
    even = np.column_stack([np.interp(ALONG * way[-1], way, column) for column in curve.T])
    return Landscape(
        lambda X: np.einsum("pki,kij,pkj->pk", X[:, None] - centres, A, X[:, None] - centres),
        [(-3, 3)] * n,
        [even],
    )


def random_wells(
    n: int, count: int, condition: float, rng: np.random.Generator
) -> tuple[Landscape, np.ndarray]:
    """Wells of random place, depth and stiffness, and the share of the box in which each is the lowest.

    Here `families` has all of them.
    """
    centres = rng.uniform(-2, 2, (count, n - 1))
    depths = rng.uniform(0, 0.3, count)
    A = np.array([_stiffness(n - 1, condition, rng) for _ in range(count)])
    A *= (rng.uniform(2, 4, count) * (n - 1) / np.trace(A, axis1=1, axis2=2))[:, None, None]

    def heights(X: np.ndarray) -> np.ndarray:
        offsets = X[None, :, 1:] - centres[:, None]
        return depths + (offsets @ A * offsets).sum(axis=2).T

    def objectives(X: np.ndarray) -> np.ndarray:
        return (X[:, :1] - [0, 1]) ** 2 + heights(X).min(axis=1, keepdims=True)

    families = [np.column_stack([ALONG, np.tile(centre, (len(ALONG), 1))]) for centre in centres]
    lowest = heights(rng.uniform(-3, 3, (100_000, n))).argmin(axis=1)
    shares = np.bincount(lowest, minlength=count) / len(lowest)
    return Landscape(objectives, [(-0.5, 1.5)] + [(-3, 3)] * (n - 1), families), shares


# The MMF problems are from Liang, Qu, Gong and Yue, the CEC 2019 suite for multimodal multi-objective optimisation.


def mmf1() -> Landscape:
    def objectives(X: np.ndarray) -> np.ndarray:
        a = abs(X[:, 0] - 2)
        return np.column_stack([a, 1 - np.sqrt(a) + 2 * (X[:, 1] + np.sin(6 * np.pi * a)) ** 2])

    families = [np.column_stack([2 + side * ALONG, -np.sin(6 * np.pi * ALONG)]) for side in (-1, 1)]
    return Landscape(objectives, [(1, 3), (-1, 1)], families, 0.02)


def mmf2() -> Landscape:
    def objectives(X: np.ndarray) -> np.ndarray:
        root = np.sqrt(X[:, 0])
        y = X[:, 1] - (X[:, 1] > 1) - root
        return np.column_stack([X[:, 0], 1 - root + 4 * (2 * y**2 - np.cos(20 * y * np.pi / np.sqrt(2)) + 1)])

    families = [np.column_stack([ALONG**2, ALONG + lift]) for lift in (0, 1)]
    return Landscape(objectives, [(0, 1), (0, 2)], families, 0.02)


def mmf4() -> Landscape:
    def objectives(X: np.ndarray) -> np.ndarray:
        a = abs(X[:, 0])
        return np.column_stack([a, 1 - a**2 + 2 * (X[:, 1] - (X[:, 1] >= 1) - np.sin(np.pi * a)) ** 2])

    families = [
        np.column_stack([side * ALONG, np.sin(np.pi * ALONG) + lift]) for side in (-1, 1) for lift in (0, 1)
    ]
    return Landscape(objectives, [(-1, 1), (0, 2)], families, 0.02)


def mmf9() -> Landscape:
    families = [np.column_stack([0.1 + ALONG, 0 * ALONG + height]) for height in (0.25, 0.75)]
    return Landscape(
        lambda X: np.column_stack([X[:, 0], (2 - np.sin(2 * np.pi * X[:, 1]) ** 6) / X[:, 0]]),
        [(0.1, 1.1)] * 2,
        families,
        0.02,
    )


TUNED = {
    "SYM-PART": sym_part(0),
    "SYM-PART, rotated": sym_part(45),
    **{f"O({n})": omni(n) for n in range(2, 6)},
    **{f"W({n})": wells(n) for n in (3, 10)},
    **{"MMF1": mmf1(), "MMF2": mmf2(), "MMF4": mmf4(), "MMF9": mmf9()},
}

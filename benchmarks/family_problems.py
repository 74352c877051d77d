"""Problems with several families, and points along each family that is nearly optimal. `Explore` was tuned on these."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from multimodal_suite import ALONG, SUITE


class Landscape(NamedTuple):
    objectives: Callable[[np.ndarray], np.ndarray]  # of a row for each point
    bounds: list[tuple[float, float]]
    families: list[np.ndarray]
    epsilon: float = 0.1


def from_suite(*names: str) -> dict[str, Landscape]:
    return {
        name: Landscape(
            (known := SUITE[name]).problem.objective, known.problem.bounds, known.best, known.epsilon
        )
        for name in names
    }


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


TUNED = {
    "SYM-PART": sym_part(0),
    "SYM-PART, rotated": sym_part(45),
    **{f"O({n})": omni(n) for n in range(2, 6)},
    **{f"W({n})": wells(n) for n in (3, 10)},
    **from_suite("mmf1", "mmf2", "mmf4", "mmf9"),
}

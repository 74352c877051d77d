"""Drawn landscapes with known families that are not tidy. All are vectorised."""

from typing import NamedTuple

import numpy as np

import distmoo as dm

DRAWS = range(2000, 2300)  # those below served for tuning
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

    chances = np.random.default_rng(seed).random(2**16 + 1)

    def objective(X: np.ndarray) -> np.ndarray:
        U, V = np.hsplit(X @ turn, [along])
        across = wells(V - bend * np.sin(2 * U[:, :1]))
        F = shape(U[:, None] - anchors) + across[:, None]
        chance = chances[np.int64(abs(X @ turn[0]) * 1e9) % len(chances)]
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

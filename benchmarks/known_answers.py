"""Seeded trials of the root finders and the stability test against answers that are known.

python benchmarks/known_answers.py [trials]
"""

import logging
import sys
from collections import Counter

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import lambertw

import distmoo as dm


def matches(found: np.ndarray, true: np.ndarray, reach: float) -> bool:
    if len(found) != len(true):
        return False
    distances = np.linalg.norm(found[:, None] - true, axis=2)
    return bool(distances[linear_sum_assignment(distances)].max(initial=0) <= reach)


def polynomial(rng: np.random.Generator) -> tuple[str, bool]:
    """Expanded, with a multiple root, and a cluster that is 100 times wider than rounding can resolve."""
    places = np.exp(2j * np.pi * (rng.random() + np.arange(3) / 3)) * rng.uniform(0.5, 1, 3)
    multiplicity, members = rng.integers(2, 5, 2)
    others = np.append(np.full(multiplicity, places[1]), places[2])
    rounding = 1e-16 * np.prod(abs(places[0]) + abs(others)) * abs(2 * places[0]) ** members
    radius = 100 * (rounding / np.prod(abs(places[0] - others))) ** (1 / members)
    cluster = places[0] + radius * np.exp(2j * np.pi * (rng.random() + np.arange(members) / members))
    unit = 10 ** rng.uniform(-6, 6)
    coefficients = np.poly(unit * np.append(cluster, others))
    side = (-1.5 * unit, 1.6 * unit)
    found = dm.find_complex_roots(lambda z: np.polyval(coefficients, z), side, side)
    true = np.column_stack([np.append(cluster, places[1:]), [1] * members + [multiplicity, 1]])
    return found.status, matches(np.column_stack([found.roots / unit, found.multiplicities]), true, 0.01)


def delay_equation(rng: np.random.Generator) -> tuple[str, bool]:
    """x' = ax + bx(t − τ), whose rightmost root is a + W(bτ exp(−aτ)) / τ, with Lambert's W."""
    delay = 10 ** rng.uniform(-12, 6)
    low = rng.uniform((-3, -4), (-1, -2))
    high = rng.uniform((0.5, 1), (2, 3))
    bounds = np.column_stack([low, high]) / delay
    region = dm.stability_region(lambda z, p: z - p[0] - p[1] * np.exp(-delay * z), bounds, 6, count=1)

    def is_stable(X: np.ndarray) -> np.ndarray:
        a, b = delay * X.T
        return a + lambertw(b * np.exp(-a)).real < 0

    boxes = region.boxes
    X = rng.uniform(*bounds.T, (300, 2))
    within = (abs(X[:, None] - boxes.centers) <= boxes.radii).all(axis=2)
    is_right = (
        is_stable(X[within[:, boxes.inner].any(axis=1)]).all() and within[is_stable(X)].any(axis=1).all()
    )
    return region.status, bool(is_right)


def system(rng: np.random.Generator) -> tuple[str, bool]:
    """Expanded polynomials of rotated variables, mixed linearly, in random units."""
    n = rng.integers(1, 4)
    rotation, mixing = (np.linalg.qr(rng.normal(size=(n, n)))[0] for _ in range(2))
    zeros = [rng.choice(np.linspace(-1, 1, 21), rng.integers(1, 4), replace=False) for _ in range(n)]
    coefficients = [np.poly(each) for each in zeros]
    units, sizes = 10 ** rng.uniform(-6, 6, (2, n))

    def equations(X: np.ndarray) -> np.ndarray:
        Y = X / units @ rotation
        return np.column_stack(list(map(np.polyval, coefficients, Y.T))) @ mixing * sizes

    found = dm.find_roots(equations, np.outer(units, (-2, 2.1)), vectorized=True)
    true = np.stack(np.meshgrid(*zeros), axis=-1).reshape(-1, n) @ rotation.T
    return found.status, matches(found.X / units, true, 1e-5)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    trials = int(sys.argv[1]) if sys.argv[1:] else 200
    for trial in (polynomial, delay_equation, system):
        outcomes = [trial(np.random.default_rng(seed)) for seed in range(trials)]
        counts = Counter(str(status) for status, _ in outcomes)
        wrong = [seed for seed, (status, right) in enumerate(outcomes) if status == "finished" and not right]
        print(f"{trial.__name__}: {dict(counts)}; finished but wrong: {len(wrong)} {wrong}", flush=True)

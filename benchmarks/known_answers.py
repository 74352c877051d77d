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
    """x' = ax + bx(t − τ), whose rightmost root is a + W(bτ exp(−aτ)) / τ, with Lambert's W.

    Half are mixed with a much faster mode, and given as matrices. A covering is right if its inner boxes hold only
    stable points, and every stable point is in a box or within a box's width of one.
    """
    delay = 10 ** rng.uniform(-12, 6)
    low = rng.uniform((-3, -4), (-1, -2))
    high = rng.uniform((0.5, 1), (2, 3))
    bounds = np.column_stack([low, high]) / delay
    fast = -(10 ** rng.uniform(0, 3)) / delay
    Q = np.linalg.qr(rng.normal(size=(2, 2)))[0]
    if rng.random() < 0.5:
        region = dm.stability_region(lambda z, p: z - p[0] - p[1] * np.exp(-delay * z), bounds, 6)
    else:
        region = dm.delay_stability_region(
            lambda p: (Q * (p[0], fast) @ Q.T, [(Q * (p[1], 0) @ Q.T, delay)]), bounds, 6
        )
    X = rng.uniform(*bounds.T, (300, 2))
    a, b = delay * X.T
    is_stable = a + lambertw(b * np.exp(-a)).real < 0
    boxes = region.boxes
    radii = (abs(X[:, None] - boxes.centers) / boxes.radii).max(axis=2)
    is_right = (
        is_stable[(radii[:, boxes.inner] <= 1).any(axis=1)].all() and radii[is_stable].min(axis=1).max() <= 3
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


def nbi_against_tchebycheff(rng: np.random.Generator, n: int) -> float:
    """The ratio of their evaluations, on two or three rotated quadratics."""
    k = rng.integers(2, 4)
    axes = np.linalg.qr(rng.normal(size=(k, n, n)))[0] * np.geomspace(1, 10 ** rng.uniform(0, 2), n)
    centres = rng.uniform(-1, 1, (k, 1, n))
    problem = dm.Problem(
        lambda x: (((x - centres) @ axes) ** 2).sum(axis=(1, 2)), [(-4, 4)] * n, objectives=k
    )
    nbi, tchebycheff = (dm.minimize(problem, kind(10), progress=False) for kind in (dm.NBI, dm.Tchebycheff))
    return nbi.n_evaluations / tchebycheff.n_evaluations


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    trials = int(sys.argv[1]) if sys.argv[1:] else 200
    for trial in (polynomial, delay_equation, system):
        outcomes = [trial(np.random.default_rng(seed)) for seed in range(trials)]
        counts = Counter(str(status) for status, _ in outcomes)
        wrong = [seed for seed, (status, right) in enumerate(outcomes) if status == "finished" and not right]
        print(f"{trial.__name__}: {dict(counts)}; finished but wrong: {len(wrong)} {wrong}", flush=True)
    ratios = [nbi_against_tchebycheff(np.random.default_rng(seed), 2 + seed % 9) for seed in range(45)]
    print(f"NBI's evaluations over Tchebycheff's: median {np.median(ratios):.2f}, at most {max(ratios):.2f}")

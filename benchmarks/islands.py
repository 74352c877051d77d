"""Four islands of `NearlyOptimalNSGA2` that share their archive, against isolated ones and against one population."""

import itertools

import numpy as np
from family_problems import TUNED, Landscape, wells
from multimodal_suite import ALONG
from scipy.spatial import KDTree
from timing import report

import distmoo as dm

SEEDS = range(20)
PER_VARIABLE = 2500
REACH = 0.02  # of the box's diagonal
METHODS = {
    "shared": dm.Islands(dm.NearlyOptimalNSGA2(25), 4),
    "isolated": dm.Islands(dm.NearlyOptimalNSGA2(25), 4, migrants=0),
    "one population": dm.NearlyOptimalNSGA2(100),
}


def rudolph(X: np.ndarray) -> np.ndarray:
    """The built-in problem, on a row for each point."""
    tile = np.sign(X) * (abs(X) > [3, 2.5])
    u, v = (X - tile * [6, 5]).T
    return (u[:, None] + [0.5, -0.5]) ** 2 + (v**2 + 0.1 * tile.any(axis=1))[:, None]


SEGMENT = np.column_stack([ALONG - 0.5, 0 * ALONG])
LANDSCAPES = {
    "rudolph": Landscape(
        rudolph,
        [(-8, 8)] * 2,
        [SEGMENT + centre for centre in itertools.product((-6, 0, 6), (-5, 0, 5))],
        0.15,
    ),
    "W(5)": wells(5),
    **{name: TUNED[name] for name in ("SYM-PART, rotated", "O(3)")},
}


def families_held(landscape: Landscape, method: object, seed: int) -> int:
    """The true families with a point of the result that is nearly optimal against the true front."""
    problem = dm.Problem(landscape.objectives, landscape.bounds, vectorized=True)
    budget = PER_VARIABLE * len(landscape.bounds)
    found = dm.minimize(
        problem, method, budget, epsilon=landscape.epsilon, seed=seed, progress=False
    ).nearly_optimal
    best = landscape.objectives(np.vstack(landscape.families)) + landscape.epsilon
    tree = KDTree(found.X[[not (best <= f).all(axis=1).any() for f in found.F]])
    reach = REACH * np.linalg.norm(np.ptp(landscape.bounds, axis=1))
    return sum(tree.query(family)[0].min() < reach for family in landscape.families)


def compare(name: str, landscape: Landscape) -> None:
    means = {}
    for label, method in METHODS.items():
        held = [families_held(landscape, method, seed) for seed in SEEDS]
        means[label] = np.mean(held)
        error = np.std(held, ddof=1) / len(held) ** 0.5
        print(f"{name}, {label}: {means[label]:.2f} ± {error:.2f} of {len(landscape.families)}", flush=True)
    report("  more than one population", means["shared"] - means["one population"], at_least=0)
    report("  more than isolated islands", means["shared"] - means["isolated"], at_least=1 / len(SEEDS))


if __name__ == "__main__":
    for name, landscape in LANDSCAPES.items():
        compare(name, landscape)

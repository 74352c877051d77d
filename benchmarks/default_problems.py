"""The problems that the default is tuned on, and those of other families that it is only tested on."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import engineering_problems as designs
import numpy as np
from small_budget_problems import pymoos, suite, tuple_of

import distmoo as dm


class Case(NamedTuple):
    make: Callable[[], dm.Problem]
    nadir: float | np.ndarray | None = (
        None  # of a front whose ideal point is 0; otherwise long runs tell both
    )


def from_pymoo(name: str, *arguments: int, nadir: float | np.ndarray | None = None, **options: int) -> Case:
    return Case(partial(pymoos, name, *arguments, **options), nadir)


def scalable(name: str, k: int, n: int, nadir: float | None = None) -> Case:
    worst = 2.0 * np.arange(1, k + 1) if name.startswith("wfg") else nadir
    return from_pymoo(name, nadir=worst, n_var=n, n_obj=k)


def written(
    formulas: Callable, bounds: list, k: int, nadir: float | np.ndarray | None = None, constraints: int = 0
) -> Case:
    return Case(partial(dm.Problem, formulas, bounds, k, constraints=constraints, vectorized=True), nadir)


def products(kept: np.ndarray, turned: np.ndarray) -> np.ndarray:
    """The simplex from x and 1 − x, or the sphere from cosines and sines."""
    ones = np.ones((len(kept), 1))
    return np.hstack([ones, kept.cumprod(axis=1)]) * np.hstack([turned, ones])


def sphere(X: np.ndarray) -> np.ndarray:
    return products(np.cos(np.pi / 2 * X), np.sin(np.pi / 2 * X))


def maf1(k: int, X: np.ndarray) -> np.ndarray:
    """An inverted simplex. The MaF problems are those of Cheng et al. (2017)."""
    position = X[:, : k - 1]
    return (1 - products(position, 1 - position)) * (1 + ((X[:, k - 1 :] - 0.5) ** 2).sum(axis=1))[:, None]


def maf4(k: int, X: np.ndarray) -> np.ndarray:
    """An inverted sphere, badly scaled, behind many local fronts."""
    Z = X[:, k - 1 :] - 0.5
    distance = 100 * (1 + Z**2 - np.cos(20 * np.pi * Z)).sum(axis=1)
    return 2.0 ** np.arange(1, k + 1) * (1 - sphere(X[:, : k - 1])) * (1 + distance)[:, None]


def maf8(k: int, X: np.ndarray) -> np.ndarray:
    """The distances from the corners of a polygon."""
    angles = 2 * np.pi * np.arange(k) / k
    return np.hypot(X[:, :1] - np.cos(angles), X[:, 1:] - np.sin(angles))


def maf13(k: int, X: np.ndarray) -> np.ndarray:
    """A front of two dimensions in any number of objectives, with linked variables."""
    n = X.shape[1]
    Y = (X - 2 * X[:, 1:2] * np.sin(2 * np.pi * X[:, :1] + np.arange(1, n + 1) * np.pi / n)) ** 2
    F = sphere(X[:, :2]) + 2 * np.column_stack([Y[:, first::3].mean(axis=1) for first in (3, 4, 2)])
    further = F[:, 0] ** 2 + F[:, 1] ** 10 + F[:, 2] ** 10 + 2 * Y[:, 3:].mean(axis=1)
    return np.column_stack([F, *[further] * (k - 3)])


def glt(number: int, X: np.ndarray) -> np.ndarray:
    """Gu, Liu and Tan (2012): broken and very convex fronts, over a winding Pareto set."""
    n = X.shape[1]
    x = X[:, 0]
    winding = X - np.sin(2 * np.pi * X[:, :1] + np.arange(n) * np.pi / n)
    distance = 1 + (winding[:, 2 if number == 5 else 1 :] ** 2).sum(axis=1)
    rising = 1 - np.cos(np.pi / 2 * x)
    if number == 1:
        shape = [x, 2 - x - np.sign(np.cos(2 * np.pi * x))]
    elif number == 2:
        shape = [rising, 10 - 10 * np.sin(np.pi / 2 * x)]
    else:
        turn = np.pi / 2 * X[:, 1]
        shape = [rising * (1 - np.cos(turn)), rising * (1 - np.sin(turn)), 1 - np.sin(np.pi / 2 * x)]
    return np.column_stack(shape) * distance[:, None]


def lircmop1(X: np.ndarray) -> np.ndarray:
    """Fan et al. (2019): feasible only in two thin shells."""
    x = X[:, 0]
    odd = ((X[:, 2::2] - np.sin(np.pi / 2 * x)[:, None]) ** 2).sum(axis=1)
    even = ((X[:, 1::2] - np.cos(np.pi / 2 * x)[:, None]) ** 2).sum(axis=1)
    return np.column_stack([x + odd, 1 - x**2 + even, *((g - 0.51) * (g - 0.5) for g in (odd, even))])


def viennet(X: np.ndarray) -> np.ndarray:
    x, y = X.T
    r = x**2 + y**2
    bowl = (3 * x - 2 * y + 4) ** 2 / 8 + (x - y + 1) ** 2 / 27 + 15
    return np.column_stack([r / 2 + np.sin(r), bowl, 1 / (r + 1) - 1.1 * np.exp(-r)])


def fonseca(X: np.ndarray) -> np.ndarray:
    shift = X.shape[1] ** -0.5
    return np.column_stack([1 - np.exp(-((X + sign * shift) ** 2).sum(axis=1)) for sign in (-1, 1)])


def sites(k: int, n: int) -> Case:
    """The distances from k scattered sites."""
    places = np.random.default_rng([k, n]).uniform(-2, 2, (k, n))
    nadir = np.linalg.norm(places[:, None] - places, axis=2).max(axis=0)
    return written(lambda X: np.linalg.norm(X[:, None] - places, axis=2), [(-3, 4)] * n, k, nadir)


def knapsack(k: int, n: int) -> Case:
    """Zitzler and Thiele (1999): each of k knapsacks holds half of the items' weight."""
    profits, weights = np.random.default_rng([k, n]).integers(10, 101, (2, n, k))

    def objective(X: np.ndarray) -> np.ndarray:
        return np.hstack([-X @ profits, X @ weights - weights.sum(axis=0) / 2])

    return written(objective, [dm.Integer(0, 1)] * n, k, constraints=k)


def redundancy(n: int) -> Case:
    """How many parts to put in parallel at each stage of a series: its unreliability and cost, under a weight."""
    rng = np.random.default_rng(n)
    failing = rng.uniform(0.03, 0.25, n)
    costs, weights = rng.uniform(1, 10, (2, n))

    def objective(X: np.ndarray) -> np.ndarray:
        unreliability = 1 - (1 - failing**X).prod(axis=1)
        return np.column_stack([unreliability, (X + np.exp(X / 4)) @ costs, (X - 3) @ weights])

    return written(objective, [dm.Integer(1, 8)] * n, 2, constraints=1)


UNIT = [(0, 1)]
TUNING = {
    "zdt1-30": from_pymoo("zdt1", nadir=1),
    "zdt2-200": from_pymoo("zdt2", nadir=2, n_var=200),
    "zdt4-10": from_pymoo("zdt4", nadir=1),
    "zdt3-rotated": Case(partial(suite, "zdt3", True, n=10)),
    "uf1": Case(partial(suite, "uf1", n=10), 1),
    "uf8": Case(partial(suite, "uf8", n=10), 1),
    "dtlz1-3": scalable("dtlz1", 3, 7, 0.5),
    "dtlz1-5": scalable("dtlz1", 5, 9, 0.5),
    "dtlz2-8": scalable("dtlz2", 8, 17, 1),
    "dtlz3-3": scalable("dtlz3", 3, 8, 1),
    "dtlz4-10": scalable("dtlz4", 10, 19, 1),
    "dtlz5-5": scalable("dtlz5", 5, 14, 1),
    "dtlz7-5": scalable("dtlz7", 5, 24),
    "inverted-dtlz1-5": scalable("dtlz1^-1", 5, 9),
    "convex-dtlz2-4": scalable("convex_dtlz2", 4, 13, 1),
    "wfg1-3": scalable("wfg1", 3, 14),
    "wfg2-5": scalable("wfg2", 5, 18),
    "wfg4-6": scalable("wfg4", 6, 20),
    "wfg6-3": scalable("wfg6", 3, 14),
    "wfg9-4": scalable("wfg9", 4, 16),
    "sphere-ellipsoid": Case(partial(tuple_of, "sphere ellipsoid", 10)),
    "rosenbrock-rastrigin": Case(partial(tuple_of, "rosenbrock rastrigin", 5)),
    "four-bowls": Case(partial(tuple_of, "sphere ellipsoid ridge powers", 8)),
    "c1dtlz3-3": scalable("c1dtlz3", 3, 12, 1),
    "c2dtlz2-5": scalable("c2dtlz2", 5, 14, 1),
    "c3dtlz4-3": scalable("c3dtlz4", 3, 7, 2),
    "dc2dtlz1-3": scalable("dc2dtlz1", 3, 7, 0.5),
    "mw1": from_pymoo("mw1", nadir=1),
    "mw3": from_pymoo("mw3", nadir=1),
    "mw5": from_pymoo("mw5", nadir=1),
    "mw8": from_pymoo("mw8", nadir=1),
    "mw9": from_pymoo("mw9", nadir=1),
    "mw11": from_pymoo("mw11", nadir=2.1),
    "knapsack-2": knapsack(2, 100),
    "osy": from_pymoo("osy"),
    "welded-beam": from_pymoo("welded_beam"),
    "four-bar-truss": Case(designs.four_bar_truss),
}
TEST = {
    "crashworthiness": Case(designs.crashworthiness),
    "rocket-injector": Case(designs.rocket_injector),
    "disc-brake": Case(designs.disc_brake),
    "speed-reducer": Case(designs.speed_reducer),
    "i-beam": Case(designs.i_beam),
    "hatch-cover": Case(designs.hatch_cover),
    "storm-drainage": Case(designs.storm_drainage),
    "gear-train": Case(designs.gear_train),
    "car-side": from_pymoo("carside"),
    "ctp2": from_pymoo("ctp2", n_var=10),
    "ctp8": from_pymoo("ctp8", n_var=10),
    "dascmop2": from_pymoo("dascmop2", 5),
    "dascmop9": from_pymoo("dascmop9", 6),
    "lircmop1": written(lircmop1, UNIT * 10, 2, constraints=2),
    "redundancy": redundancy(25),
    "maf1-3": written(partial(maf1, 3), UNIT * 12, 3, 1),
    "maf1-6": written(partial(maf1, 6), UNIT * 15, 6, 1),
    "maf4-4": written(partial(maf4, 4), UNIT * 8, 4, 2.0 ** np.arange(1, 5)),
    "maf8-5": written(partial(maf8, 5), [(-10, 30)] * 2, 5, 2),
    "maf8-10": written(partial(maf8, 10), [(-1e4, 1e4)] * 2, 10, 2),
    "maf13-7": written(partial(maf13, 7), UNIT * 2 + [(-2, 2)] * 3, 7, 1),
    "glt1": written(partial(glt, 1), UNIT + [(-1, 1)] * 9, 2, 1),
    "glt2": written(partial(glt, 2), UNIT + [(-1, 1)] * 9, 2, np.array([1, 10])),
    "glt5": written(partial(glt, 5), UNIT * 2 + [(-1, 1)] * 8, 3, 1),
    "viennet": written(viennet, [(-3, 3)] * 2, 3),
    "fonseca": written(fonseca, [(-2, 3)] * 4, 2, 1),
    "kursawe": from_pymoo("kursawe"),
    "sites-2-250": sites(2, 250),
    "sites-3-6": sites(3, 6),
    "sites-4-60": sites(4, 60),
    "sites-8-20": sites(8, 20),
    "sites-10-10": sites(10, 10),
}
# Of the test set, those with few enough variables and objectives for a hundred evaluations.
SMALL = (
    *("crashworthiness", "rocket-injector", "disc-brake", "speed-reducer", "i-beam", "hatch-cover"),
    *("car-side", "gear-train", "viennet", "fonseca", "kursawe", "sites-3-6"),
)

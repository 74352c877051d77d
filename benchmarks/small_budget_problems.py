"""Problems for small budgets, none with an optimum at the centre. Those in ASIDE were not used for tuning."""

from collections.abc import Callable
from functools import partial

import numpy as np
from pymoo.problems import get_problem

import distmoo as dm


def suite(name: str, rotated: bool = False, **options: int) -> dm.Problem:
    return dm.problems.shifted(dm.problems.get(name, **options), 2, rotated)


def pymoos(name: str, *arguments: int, **options: int) -> dm.Problem:
    theirs = get_problem(name, *arguments, **options)

    def objective(X: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.hstack(theirs.evaluate(X, return_values_of=["F", "G"]))

    bounds = list(zip(theirs.xl, theirs.xu, strict=True))
    return dm.Problem(objective, bounds, theirs.n_obj, constraints=theirs.n_ieq_constr, vectorized=True)


SINGLE: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sphere": lambda Z: (Z**2).sum(axis=1),
    "ellipsoid": lambda Z: Z**2 @ np.logspace(0, 4, Z.shape[1]),
    "rosenbrock": lambda Z: (100 * (Z[:, :-1] ** 2 + 2 * Z[:, :-1] - Z[:, 1:]) ** 2 + Z[:, :-1] ** 2).sum(
        axis=1
    ),
    "rastrigin": lambda Z: (Z**2 + 10 - 10 * np.cos(2 * np.pi * Z)).sum(axis=1),
    "ridge": lambda Z: Z[:, 0] ** 2 + 100 * np.linalg.norm(Z[:, 1:], axis=1),
    "powers": lambda Z: np.sqrt((abs(Z) ** np.linspace(2, 6, Z.shape[1])).sum(axis=1)),
    "ackley": lambda Z: (
        -20 * np.exp(-0.2 * np.sqrt((Z**2).mean(axis=1))) - np.exp(np.cos(2 * np.pi * Z).mean(axis=1))
    ),
}


def tuple_of(names: str, n: int) -> dm.Problem:
    """Single-objective functions, each with an optimum and a rotation of its own."""
    rng = np.random.default_rng([n, *names.encode()])
    parts = [
        (SINGLE[name], rng.uniform(-4, 4, n), np.linalg.qr(rng.normal(size=(n, n)))[0])
        for name in names.split()
    ]

    def objective(X: np.ndarray) -> np.ndarray:
        return np.column_stack([f((X - best) @ turn) for f, best, turn in parts])

    return dm.Problem(objective, [(-5, 5)] * n, len(parts), vectorized=True)


def tuples(*cases: tuple[str, int]) -> dict[str, Callable[[], dm.Problem]]:
    return {f"{names.replace(' ', '-')}-{n}": partial(tuple_of, names, n) for names, n in cases}


TUNING = {
    "zdt1-5": partial(suite, "zdt1", n=5),
    "zdt3-rotated-4": partial(suite, "zdt3", True, n=4),
    "zdt6-3": partial(suite, "zdt6", n=3),
    "dtlz2-4": partial(suite, "dtlz2", n=4),
    "dtlz7-rotated-4": partial(suite, "dtlz7", True, n=4),
    "wfg4-5": partial(suite, "wfg4", n=5),
    "uf1-4": partial(suite, "uf1", n=4),
    "welded-beam": partial(pymoos, "welded_beam"),
    "tanaka": partial(pymoos, "tnk"),
    **tuples(("sphere ellipsoid", 5), ("rosenbrock ridge", 3), ("sphere rastrigin", 2), ("ackley powers", 4)),
    **tuples(("rastrigin ellipsoid", 3), ("sphere ridge powers", 3), ("sphere rosenbrock", 8)),
}
ASIDE = {
    "zdt2-rotated-5": partial(suite, "zdt2", True, n=5),
    "dtlz5-3": partial(suite, "dtlz5", n=3),
    "wfg9-6": partial(suite, "wfg9", n=6),
    "uf7-3": partial(suite, "uf7", n=3),
    "truss": partial(pymoos, "truss2d"),
    "osy": partial(pymoos, "osy"),
    **tuples(("rastrigin ackley", 2), ("sphere ellipsoid ridge ackley", 3), ("ellipsoid powers", 10)),
}

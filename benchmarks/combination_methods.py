"""Every method at a small size, with some of its settings drawn."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from numpy.random import Generator

import distmoo as dm
from distmoo.methods.portfolio.portfolio import Portfolio


def pick(rng: Generator, options: Sequence[Any]) -> Any:
    return options[rng.integers(len(options))]


def _flag(rng: Generator) -> bool:
    return bool(rng.integers(2))


def _size(rng: Generator) -> int:
    return pick(rng, (4, 5, 8, 12))


def _depth(rng: Generator) -> int:
    return pick(rng, (3, 4, 6))


def _dms(rng: Generator) -> dm.DMS:
    return dm.DMS(
        start=pick(rng, ("lhs", "random", "line", "centre")),
        poll=pick(rng, ("coordinate", "orthogonal", "random")),
        opportunistic=_flag(rng),
        model=rng.random() < 0.2,
        asynchronous=rng.random() < 0.2,
    )


_POPULATIONS: dict[str, Callable[[Generator], Any]] = {
    "nsga2": lambda rng: dm.NSGA2(_size(rng)),
    "nsga2-paper": lambda rng: dm.NSGA2.paper(population=_size(rng)),
    "nsga3": lambda rng: dm.NSGA3(_size(rng)),
    "moead": lambda rng: dm.MOEAD(_size(rng), allocation=_flag(rng)),
    "mode": lambda rng: dm.MODE(_size(rng)),
    "mopso": lambda rng: dm.MOPSO(_size(rng)),
    "deps": lambda rng: dm.DEPS(_size(rng)),
}


def _population(rng: Generator) -> Any:
    return pick(rng, list(_POPULATIONS.values()))(rng)


def _memetic(rng: Generator) -> Any:
    local_search = pick(rng, (dm.DS, dm.DDS, dm.HCS))(share=0.3)
    return pick(rng, (dm.NSGA2, dm.MOEAD))(_size(rng), local_search=local_search)


def _islands(rng: Generator) -> dm.Islands:
    return dm.Islands(
        [_population(rng), _population(rng)],
        topology=pick(rng, ("ring", "full", "random")),
        interval=pick(rng, (1, 2)),
        selection=pick(rng, ("best", "random")),
        replacement=pick(rng, ("compete", "worst", "random")),
    )


def _chain(rng: Generator) -> dm.Chain:
    first, second = (pick(rng, (_population, _population, _dms))(rng) for _ in range(2))
    return dm.Chain((first, pick(rng, (15, 30))), second)


def _after_a_population(kind: Any) -> Callable[[Generator, int], dm.Chain]:
    return lambda rng, k: dm.Chain((_population(rng), 20), kind(_depth(rng), population=4, generations=1))


def _after_a_grid(stage: Any) -> Callable[[Generator, int], dm.Chain]:
    return lambda rng, k: dm.Chain(dm.CellMapping(pick(rng, (2, 3))), stage)


class Entry(NamedTuple):
    """A method, and what it needs. A draw mostly meets those needs, so that few are refused."""

    make: Callable[[Generator, int], Any]  # from a generator and the number of objectives
    continuous: bool = True  # no whole numbers, steps or choices
    objectives: Sequence[int] = (1, 2, 2, 3, 4)
    epsilon: bool = False
    budgets: Sequence[int] = (7, 30, 30, 45, 45, 60, 60, 90, 90, 150, 150, 300)
    weight: int = 1


def _any_two(rng: Generator, k: int) -> dm.Chain:
    entries = [entry for name, entry in METHODS.items() if name != "default" and k in entry.objectives]
    first, second = (pick(rng, entries).make(rng, k) for _ in range(2))
    return dm.Chain((first, pick(rng, (20, 40))), second)


_SEVERAL = (2, 2, 3, 4)
_FOR_MODELS = (2, 7, 12, 12, 16, 16, 24, 24, 40, 160)  # each of their evaluations takes milliseconds
METHODS = {
    "default": Entry(lambda rng, k: None, continuous=False, budgets=_FOR_MODELS, weight=8),
    "portfolio": Entry(
        lambda rng, k: Portfolio(dm.DMS(model=True), pick(rng, (0, 0, 20)), 8), continuous=False, weight=2
    ),
    "dms": Entry(lambda rng, k: _dms(rng), continuous=False, weight=2),
    **{
        name: Entry(lambda rng, k, make=make: make(rng), continuous=False)
        for name, make in _POPULATIONS.items()
    },
    "psops": Entry(lambda rng, k: dm.PSOPS(_size(rng), swarm_evaluations=24), continuous=False),
    "nearly-optimal-nsga2": Entry(
        lambda rng, k: dm.NearlyOptimalNSGA2(_size(rng)), continuous=False, epsilon=True
    ),
    "memetic": Entry(lambda rng, k: _memetic(rng)),
    "islands": Entry(lambda rng, k: _islands(rng), continuous=False, weight=2),
    "chain": Entry(lambda rng, k: _chain(rng), continuous=False, weight=2),
    "chain-of-any-two": Entry(_any_two, budgets=(60, 90, 150, 300), weight=3),
    "cell-mapping": Entry(
        lambda rng, k: dm.CellMapping(pick(rng, (2, 3, 5)), finite_differences=rng.random() < 0.2),
        continuous=False,
        weight=3,
    ),
    "refine-cells": Entry(_after_a_grid(dm.RefineCells(2))),
    "refine-in-cell": Entry(_after_a_grid(dm.RefineInCell(2))),
    "subdivision": Entry(lambda rng, k: dm.Subdivision(_depth(rng), count=2, steps=2)),
    "sampling": Entry(lambda rng, k: dm.Sampling(_depth(rng), count=3)),
    "recover": Entry(
        lambda rng, k: dm.Chain(dm.Sampling(_depth(rng), count=2), dm.Recover(count=2, steps=2))
    ),
    "continuation": Entry(lambda rng, k: dm.Continuation(_depth(rng), starts=3), objectives=_SEVERAL),
    "dsbb": Entry(lambda rng, k: dm.DSBB(_depth(rng), count=3), objectives=(1,)),
    "explore": Entry(lambda rng, k: dm.Explore(), continuous=False, budgets=(7, 60, 150, 300, 600), weight=2),
    "ea-subdivision": Entry(lambda rng, k: dm.EASubdivision(_depth(rng), population=4, generations=1)),
    "static-recover": Entry(_after_a_population(dm.StaticRecover)),
    "dynamic-recover": Entry(_after_a_population(dm.DynamicRecover)),
    "dra": Entry(_after_a_population(dm.DRA)),
    "dra2": Entry(lambda rng, k: dm.DRA2(_depth(rng), explorers=6)),
    "ds": Entry(lambda rng, k: dm.DS(starts=2, spacing=pick(rng, (None, 0.2)))),
    "dds": Entry(lambda rng, k: dm.DDS(starts=2)),
    "hcs": Entry(lambda rng, k: dm.HCS(starts=2), objectives=_SEVERAL),
    "control": Entry(lambda rng, k: dm.Control((0,) * k, starts=2, stride=0.2)),
    "weighted-sum": Entry(lambda rng, k: dm.WeightedSum(4, iterations=5)),
    "epsilon-constraint": Entry(lambda rng, k: dm.EpsilonConstraint(4, iterations=5)),
    "tchebycheff": Entry(lambda rng, k: dm.Tchebycheff(4, iterations=5)),
    "goal-attainment": Entry(lambda rng, k: dm.GoalAttainment(4, iterations=5)),
    "nbi": Entry(lambda rng, k: dm.NBI(4, iterations=5)),
}


def earlier_method(rng: Generator, entry: Entry) -> Any:
    """For a run that serves as `initial`. A grid and a covering hand on their boxes too."""
    covering = dm.Sampling(3, count=2) if entry.continuous else dm.CellMapping(2)
    return pick(rng, (None, _dms(rng), _population(rng), _population(rng), dm.CellMapping(2), covering))

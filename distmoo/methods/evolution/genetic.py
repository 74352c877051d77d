"""The settings of crossover and mutation, which NSGA-II and MOEA/D share."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.methods.evolution.base import Evolution
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.operators.breeding import breed
from distmoo.operators.population import Population

_FADING = 7  # generations


@dataclass(frozen=True)
class Genetic(Evolution):
    """A method that varies points by simulated binary crossover and polynomial mutation."""

    _: KW_ONLY
    crossover: float = 0.9
    crossover_eta: float = 15.0
    mutation: float | None = None
    mutation_eta: float = 20.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("crossover", checks.number, 0, 1)
        self._set("mutation", checks.number, 0, 1, optional=True)
        for name in ("crossover_eta", "mutation_eta"):
            self._set(name, checks.number, 0)

    def _rates(self, population: Population) -> Floats:
        mutation = min(0.7 / population.spec.n, 0.5) if self.mutation is None else self.mutation
        # Lines find a valley's floor while the members are far apart; later single variables gain more.
        along_lines = 0.1 + 0.9 * math.exp(-population.generation / _FADING)
        return np.array([self.crossover, self.crossover_eta, mutation, self.mutation_eta, along_lines])

    def _children(self, population: Population, parents: Points, standing: Floats) -> Floats:
        rates = self._rates(population)
        return breed(population.stream, parents.X, standing, population.box[None], rates, self.population)

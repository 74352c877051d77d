"""NSGA-III: survival by fronts, and then by niches around reference directions."""

from dataclasses import dataclass

import numpy as np

from distmoo.methods.evolution.genetic import Genetic
from distmoo.model.arrays import Floats, Mask
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.operators.niching import fill_niches, niches_of
from distmoo.operators.population import Population
from distmoo.operators.survival import survive
from distmoo.space.spacing import even_weights

_OFF_AXIS = 1e3  # how much more the other objectives count in the search for an axis's extreme point


@dataclass
class _Normalisation:
    ideal: Floats
    extremes: Floats  # the objectives of the best point so far along each axis; no rows before the first


@dataclass(frozen=True)
class NSGA3(Genetic):
    """The reference-point algorithm of Deb and Jain (2014), for three objectives or more.

    Its result has the last generation as `population`.

    Args:
        population: the number of members and of reference directions; any number will do.
        crossover, crossover_eta, mutation, mutation_eta: as in `NSGA2`.

    Examples:
        >>> problem = dm.problems.get("dtlz2")
        >>> result = dm.minimize(problem, dm.NSGA3(91), budget=2000)
        >>> members = result.population.X
    """

    method_name = "nsga3"
    state_type = _Normalisation

    def _prepare(self, population: Population) -> None:
        k = population.spec.k
        population.state = _Normalisation(np.full(k, np.inf), np.empty((0, k)))
        self._admit(population, population.members[:0])

    def _generation(self, population: Population) -> Search[None]:
        children = yield self._children(population, population.members, population.standing)
        self._admit(population, children)

    def _admit(self, population: Population, new: Points) -> None:
        both, standing = survive(population.members, new, len(population.members) + len(new))
        ranks = np.floor(standing)
        kept = np.arange(min(self.population, len(both)))
        if both.feasible.any():
            last = ranks[kept[-1]]
            F = both.F[both.feasible & (ranks <= last)]
            normalised = _normalised(population.state, F, ranks[: len(F)] == 0)
            if len(F) > self.population:
                niches, penalties = niches_of(normalised, even_weights(self.population, both.k))
                certain = int((ranks < last).sum())
                kept = fill_niches(population.stream, niches, penalties, certain, self.population)
        population.members = both[kept]
        population.standing = ranks[kept]


def _normalised(state: _Normalisation, F: Floats, is_front: Mask) -> Floats:
    """From the ideal point to where the plane through the extreme points meets the axes. Updates `state`."""
    state.ideal = np.minimum(state.ideal, F.min(axis=0))
    worst = F[is_front].max(axis=0) - state.ideal
    worst = np.where(worst > 1e-9 * (F.max(axis=0) - state.ideal), worst, F.max(axis=0) - state.ideal)
    worst = np.where(worst > 0, worst, 1.0)
    candidates = np.vstack([state.extremes, F[is_front]])
    scaled = (candidates - state.ideal) / worst
    k = len(worst)
    rows = (scaled[:, None] * np.where(np.eye(k), 1, _OFF_AXIS)).max(axis=2).argmin(axis=0)
    state.extremes = candidates[rows]
    reciprocals = np.linalg.lstsq(scaled[rows], np.ones(k), rcond=1e-9)[0]
    is_sound = (reciprocals > 0).all() and (reciprocals < 1e6).all() and len(set(rows.tolist())) == k
    return (F - state.ideal) / worst * (np.maximum(reciprocals, 1) if is_sound else 1)

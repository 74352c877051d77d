"""MOEA/D."""

import dataclasses
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from distmoo.local.searches import Aim, LocalSearch
from distmoo.methods.evolution.genetic import Genetic
from distmoo.methods.evolution.memetic import Memetic
from distmoo.model import checks
from distmoo.model.arrays import Floats, Ints
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.operators.decomposition import (
    DECOMPOSITIONS,
    LEAST_WEIGHT,
    credit_operators,
    geometry,
    mate,
    replace,
    rescale,
    scalars,
)
from distmoo.operators.population import Population
from distmoo.operators.randomness import generator

_UTILITY_INTERVAL = 10  # generations
_RESCALE_INTERVAL = 5
_LONGEST_PAUSE = 16  # generations
_NO_UTILITY = np.empty(0)


@dataclass
class _Subproblems:
    frame: Floats  # the ideal point, and the reciprocals of the objectives' scales
    gains: Floats  # of SBX and DE, for each child
    utility: Floats
    earlier: Floats  # the members' values when the utility was last updated
    # The generations between local searches, and that of the last one.
    rhythm: Ints = field(default_factory=lambda: np.array([1, 0]))


@dataclass(frozen=True)
class MOEAD(Genetic, Memetic):
    """Evolve one point for each of many scalar subproblems, which help their neighbours (Zhang and Li 2007).

    A whole generation is evaluated as one batch.

    Its result has the last generation as `population`.

    Args:
        population: the number of subproblems; any number will do.
        decomposition: "tchebycheff", "weighted-sum" or "boundary-intersection" (with a penalty).
        variation: "de", "sbx", or "adaptive", which uses more of the one that has lately gained more.
        neighbours: the size of a subproblem's neighbourhood; by default a tenth of the population, from 20 to 50.
        replacements: the most members that one child replaces.
        allocation: give more children to subproblems that have lately improved.
        normalise: scale the objectives by the population's ranges.
        crossover, crossover_eta, mutation, mutation_eta, local_search: as in `NSGA2`. A local search with an
            `interval` of 1 finds its own: up to 16 generations, while it earns less than the children do.

    Examples:
        >>> problem = dm.problems.get("zdt1", n=5)
        >>> result = dm.minimize(problem, dm.MOEAD(30, variation="de"), budget=600)
        >>> members = result.population.X
    """

    _: KW_ONLY
    decomposition: str = "tchebycheff"
    variation: str = "adaptive"
    neighbours: int | None = None
    replacements: int = 10
    allocation: bool = False
    normalise: bool = True

    method_name = "moead"
    state_type = _Subproblems

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("decomposition", checks.choice, DECOMPOSITIONS)
        self._set("variation", checks.choice, ("adaptive", "de", "sbx"))
        self._set("neighbours", checks.whole, 2, optional=True)
        self._set("replacements", checks.whole)
        self._set("allocation", checks.flag)
        self._set("normalise", checks.flag)

    @property
    def _kind(self) -> int:
        return DECOMPOSITIONS.index(self.decomposition)

    def _geometry(self, population: Population) -> tuple[Floats, Ints]:
        return geometry(self.population, population.spec.k, self.neighbours)

    def _prepare(self, population: Population) -> None:
        members = population.members
        k = population.spec.k
        F = members.F[members.feasible]
        population.members = members[np.arange(len(members))]  # changed in place from here on
        population.state = _Subproblems(
            frame=np.array([F.min(axis=0, initial=1e300), np.ones(k)]),
            gains=np.ones(2),
            utility=np.ones(self.population) if self.allocation else _NO_UTILITY,
            earlier=members.values.copy(),
        )
        self._rescale(population, 1.0)
        self._place(population, members, None)

    def _generation(self, population: Population) -> Search[None]:
        state: _Subproblems = population.state
        by_sbx, by_de = state.gains.tolist()
        share = min(max(by_de / (by_sbx + by_de + 1e-300), 0.1), 0.9)
        share = share if self.variation == "adaptive" else float(self.variation == "de")
        near = self._geometry(population)[1]
        X, origin = mate(
            population.stream,
            population.members.X,
            near,
            state.utility,
            population.box,
            self._rates(population),
            share,
        )
        gained = self._place(population, (yield X), origin[0])
        credit_operators(state.gains, gained, origin)
        if population.generation % _RESCALE_INTERVAL == 0:
            self._rescale(population, 0.3)
        if self.allocation and population.generation % _UTILITY_INTERVAL == 0:
            self._reward(population)

    def _place(self, population: Population, new: Points, origin: Ints | None) -> Floats:
        members = population.members
        stream = population.stream
        origin = generator(stream).integers(self.population, size=len(new)) if origin is None else origin
        return replace(
            stream, members.X, members.values, members.violation, new.X, new.values, new.violation, origin,
            *self._geometry(population), population.state.frame, self._kind, self.replacements,
        )  # fmt: skip

    def _rescale(self, population: Population, speed: float) -> None:
        if self.normalise:
            rescale(population.members, population.state.frame, speed)

    def _reward(self, population: Population) -> None:
        state: _Subproblems = population.state
        weights = self._geometry(population)[0]
        kind = self._kind
        before, now = (
            scalars(values, weights, state.frame, kind)
            for values in (state.earlier, population.members.values)
        )
        change = np.nan_to_num((before - now) / np.maximum(before, 1e-300), nan=1.0)
        state.utility = np.where(change > 0.001, 1.0, (0.95 + 50 * np.maximum(change, 0)) * state.utility)
        state.earlier = population.members.values.copy()

    def _promising(self, population: Population, rng: np.random.Generator) -> Ints:
        return rng.permutation(self.population)

    def _aims(self, population: Population, chosen: Ints) -> list[Aim]:
        """Each along its own subproblem's weight, which keeps the spread."""
        ideal, reciprocal = population.state.frame
        weights = self._geometry(population)[0][chosen]
        return [Aim(ideal, np.maximum(w, LEAST_WEIGHT) / reciprocal) for w in weights]

    def _due(self, population: Population, search: LocalSearch) -> LocalSearch | None:
        """Unless it is given an interval, a search waits for its pause, and goes as deep as that interval would."""
        if search.interval > 1:
            return super()._due(population, search)
        rhythm = population.state.rhythm
        pause, last = rhythm
        if population.generation < last + pause:
            return None
        rhythm[1] = population.generation
        return dataclasses.replace(search, interval=int(pause))

    def _deepest(self, search: LocalSearch) -> LocalSearch:
        return search if search.interval > 1 else dataclasses.replace(search, interval=_LONGEST_PAUSE)

    def _adopt(self, population: Population, improved: Points, origin: Ints, cost: int) -> None:
        """The pause halves after searches that earned more for each evaluation than children do, or else doubles."""
        state: _Subproblems = population.state
        earned = np.sqrt(self._place(population, improved, origin)).sum()
        pause = state.rhythm[0]
        has_paid = earned > cost * state.gains.max()
        state.rhythm[0] = max(pause // 2, 1) if has_paid else min(2 * pause, _LONGEST_PAUSE)

    def ranked(self, population: Population) -> Ints:
        """Every subproblem's point is as good as another's."""
        order = generator(population.stream).permutation(self.population)
        return order[np.argsort(population.members.violation[order], kind="stable")]

    def receive(self, population: Population, migrants: Points, places: Ints | None) -> None:
        """A member's place is its subproblem, so migrants always compete."""
        self._place(population, migrants, None)

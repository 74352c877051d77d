"""What the portfolio's searches share, and those of them that breed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from distmoo.local.repair import Jacobians, repairing, restored
from distmoo.methods.evolution.base import Evolution
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search, evaluated_by
from distmoo.operators.decomposition import mate
from distmoo.operators.population import Population
from distmoo.operators.randomness import new_stream
from distmoo.operators.variation import box_of
from distmoo.pareto.leaders import Leaders
from distmoo.stage.context import Stage

_COLLAPSED = 1e-2  # of the ranges
_ALONE = 30  # generations
_MIGRANTS = 3  # for a population that is to keep its own course


@dataclass
class Shared:
    stage: Stage
    rng: np.random.Generator
    leaders: Leaders
    measured: Jacobians

    def __post_init__(self) -> None:
        self.spec = self.stage.spec

    def evaluate(self, X: Floats) -> Search[Points]:
        return repairing(self.spec, self.measured, X, self.stage.jacobians)


class Searcher(ABC):
    least_share = 0.07  # of what the most successful one gets
    # The credit that its first turn needs where there are equalities, since early children cost much to repair.
    delay = 100

    def __init__(self, shared: Shared) -> None:
        self._shared = shared

    def is_ready(self) -> bool:
        return True

    @abstractmethod
    def turn(self, size: int) -> Search[Points]:
        """Try about `size` points, if it can choose. Returns those worth passing on, which probes are not."""

    def tell(self, points: Points, leading: Points) -> None:  # noqa: B027 (most start from the leaders)
        """What another one has found, and the new leaders among that."""


class Evolving(Searcher):
    """Generations of a population that takes in all that the others find."""

    least_share = 0.35

    def __init__(self, shared: Shared, method: Evolution, population: Population) -> None:
        super().__init__(shared)
        self._method = method
        self._population = population

    def turn(self, size: int) -> Search[Points]:
        generations = self._generations(size // self._method.population)
        return evaluated_by(self._shared.spec, generations, self._shared.evaluate)

    def _generations(self, count: int) -> Search[None]:
        for _ in range(count):
            yield from self._generation()

    def _generation(self) -> Search[None]:
        return self._method.plain_generation(self._population)

    def tell(self, points: Points, leading: Points) -> None:
        self._method.receive(self._population, points, None)


class EvolvingApart(Evolving):
    """It takes in only a few leaders. More would draw it onto the local front that the others have found."""

    least_share = 0.45
    _is_beginning_anew = False

    def is_ready(self) -> bool:
        return not self._is_beginning_anew

    def _generation(self) -> Search[None]:
        """Once it has shrunk to a point it begins anew, which may lead to a better optimum."""
        shared = self._shared
        spec = shared.spec
        members = self._population.members
        if self._is_beginning_anew or (np.ptp(members.X, axis=0) > _COLLAPSED * spec.span).any():
            yield from super()._generation()
            return
        # Other turns may be under way, and must not meet a population without members.
        self._is_beginning_anew = True
        fresh = self._method.first_population(spec, shared.rng, members[:0], None)
        yield from self._method.plain_generation(fresh)
        self._population = fresh
        self._is_beginning_anew = False

    def tell(self, points: Points, leading: Points) -> None:
        # With fewer objectives a few leaders take it over sooner, and with one a single leader does.
        if points.k > 2 or (points.k == 2 and self._population.generation > _ALONE):
            migrants = leading[self._shared.rng.permutation(len(leading))[:_MIGRANTS]]
            super().tell(migrants, migrants)


class Scouting(Evolving):
    """Generations under a tolerance on the constraints, which gain nothing until they have crossed."""

    least_share = 0.5

    def _generation(self) -> Search[None]:
        return self._method.scout(self._population)

    def tell(self, points: Points, leading: Points) -> None:
        self._method.tell_scouts(self._population, points)


class Filling(Searcher):
    """Children of neighbouring leaders, which follow a front of any shape."""

    def __init__(self, shared: Shared, by_differences: bool) -> None:
        super().__init__(shared)
        self._by_differences = by_differences
        self._stream = new_stream(shared.rng)

    def is_ready(self) -> bool:
        return len(self._shared.leaders.points) >= 4

    def turn(self, size: int) -> Search[Points]:
        shared = self._shared
        leaders = shared.leaders.points
        near = shared.leaders.neighbours(4 + 2 * leaders.k)
        rates = np.array([1.0, 15.0, 0.6 / shared.spec.n, 20.0])
        broods = [
            mate(
                self._stream,
                leaders.X,
                near,
                np.empty(0),
                box_of(shared.spec),
                rates,
                float(self._by_differences),
            )[0]
            for _ in range(-(-size // len(leaders)))
        ]
        return shared.evaluate(shared.rng.permutation(np.vstack(broods))[:size])


class Blending(Searcher):
    """Points between neighbouring leaders. They lie close to a smooth Pareto set, and to its constraints."""

    delay = 0

    def is_ready(self) -> bool:
        return len(self._shared.leaders.points) >= 2

    def turn(self, size: int) -> Search[Points]:
        shared = self._shared
        spec = shared.spec
        leaders = shared.leaders.points
        near = shared.leaders.neighbours(2 * leaders.k + 1)
        rows = np.resize(shared.rng.permutation(len(leaders)), size)
        one = leaders.X[rows]
        other = leaders.X[near[rows, shared.rng.integers(1, near.shape[1], size)]]
        points = yield spec.repair(
            one + shared.rng.uniform(0.15, 0.85, (size, 1)) * (other - one) * ~spec.choice
        )
        if spec.equalities and len(shared.measured.X):
            return (
                yield from restored(spec, points, shared.measured.nearest(spec, points.X), rivals=leaders)
            )
        return points


class Redrawing(Searcher):
    """Leaders with one variable drawn anew, which no plateau or ridge in that variable can hold back."""

    least_share = 0.15

    def is_ready(self) -> bool:
        return len(self._shared.leaders.points) > 0 and len(self._shared.spec.free) > 0

    def turn(self, size: int) -> Search[Points]:
        shared = self._shared
        X = shared.rng.choice(shared.leaders.points.X, size)
        cells = np.arange(size), shared.rng.choice(shared.spec.free, size)
        X[cells] = shared.spec.from_unit(shared.rng.random(X.shape))[cells]
        return shared.evaluate(X)

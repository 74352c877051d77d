"""Multi-objective particle swarms, from §3.4.2 of the thesis on pattern search and its hybrids."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.kernels import kernel, squared
from distmoo.methods.evolution.base import Evolution
from distmoo.model import checks
from distmoo.model.arrays import Floats, Ints
from distmoo.model.search import Search
from distmoo.operators.breeding import tournament
from distmoo.operators.population import Population
from distmoo.operators.randomness import uniform
from distmoo.operators.variation import CHOICE, copy, finish, mutate, mutation_gap
from distmoo.pareto.dominance import dominates

_AT_BOUNDS = ("rebound", "wrap", "random")
_MUTATED = 0.2  # of the particles, against stagnation


@dataclass
class _SwarmState:
    """A row for each particle."""

    position: Floats
    velocity: Floats
    best_X: Floats
    best_values: Floats
    best_violation: Floats


@dataclass(frozen=True)
class MOPSO(Evolution):
    """A swarm whose leaders are the best points so far, kept evenly spread. They are its `population`.

    Args:
        population: the number of particles, and of leaders.
        inertia: its first and last value, between which it falls over `cooling` generations.
        cognitive, social: the pull of a particle's own best point, and of its leader.
        at_bounds: what a particle does at a bound: "rebound", "wrap" to the other side, or "random".

    Examples:
        >>> problem = dm.problems.get("zdt1", n=5)
        >>> result = dm.minimize(problem, dm.MOPSO(20), budget=400)
        >>> leaders = result.population.X
    """

    population: int = 50
    _: KW_ONLY
    inertia: tuple[float, float] = (0.6, 0.3)
    cooling: int = 100
    cognitive: float = 1.0
    social: float = 2.0
    at_bounds: str = "rebound"

    method_name = "mopso"
    state_type = _SwarmState

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            "inertia",
            lambda name, pair: tuple(
                checks.number(name, w, 0, 1) for w in checks.one_or_each(name, pair, 2, "end")
            ),
        )
        self._set("cooling", checks.whole)
        self._set("cognitive", checks.number, 0)
        self._set("social", checks.number, 0)
        self._set("at_bounds", checks.choice, _AT_BOUNDS)

    def _prepare(self, population: Population) -> None:
        best = population.members.copy()
        population.state = _SwarmState(
            best.X.copy(), np.zeros_like(best.X), best.X, best.values, best.violation
        )

    def _generation(self, population: Population) -> Search[None]:
        state: _SwarmState = population.state
        first, last = self.inertia
        inertia = first + (last - first) * min(population.generation / self.cooling, 1.0)
        moved = np.empty_like(state.position)
        _fly(
            population.stream, state.position, moved, state.velocity, state.best_X, population.members.X,
            population.standing, population.box, inertia, self.cognitive, self.social, _AT_BOUNDS.index(self.at_bounds),
        )  # fmt: skip
        state.position = moved
        found = yield moved
        _remember(
            found.X,
            found.values,
            found.violation,
            found.k,
            state.best_X,
            state.best_values,
            state.best_violation,
        )
        population.admit(found, self.population, even=True)


@kernel
def _fly(
    stream: Ints,
    position: Floats,
    moved: Floats,
    velocity: Floats,
    best: Floats,
    leaders: Floats,
    standing: Floats,
    box: Floats,
    inertia: float,
    cognitive: float,
    social: float,
    at_bounds: int,
) -> None:
    for i in range(len(position)):
        leader = tournament(stream, standing, 3)
        own = cognitive * uniform(stream)
        led = social * uniform(stream)
        for j in range(position.shape[1]):
            x = position[i, j]
            if box[2, j] == CHOICE:
                draw = uniform(stream) * (inertia + own + led)
                moved[i, j] = (
                    x if draw < inertia else best[i, j] if draw < inertia + own else leaders[leader, j]
                )
                continue
            low = box[0, j]
            span = box[1, j] - box[0, j]
            if i % 2:  # half the swarm draws anew for each variable, which explores; the rest keep direction
                own = cognitive * uniform(stream)
                led = social * uniform(stream)
            v = inertia * velocity[i, j] + own * (best[i, j] - x) + led * (leaders[leader, j] - x)
            v = min(max(v, -span / 2), span / 2)
            x += v
            if not low <= x <= low + span:
                bound = min(max(x, low), low + span)
                if at_bounds == 0:
                    x = bound + (bound - x) * squared(uniform(stream))
                    v = -v * uniform(stream) / 2
                elif at_bounds == 1:
                    x -= (int(v > 0) - int(v < 0)) * span
                else:
                    x = low + uniform(stream) * span
            moved[i, j] = x
            velocity[i, j] = v
        if uniform(stream) < _MUTATED:
            copy(leaders[leader], moved[i])
            mutate(stream, moved[i], box, mutation_gap(1 / position.shape[1]), 10.0)
        finish(stream, moved[i], leaders[leader], box)


@kernel
def _remember(
    X: Floats,
    values: Floats,
    violation: Floats,
    k: int,
    best: Floats,
    best_values: Floats,
    best_violation: Floats,
) -> None:
    """A particle's new point becomes its best, unless the old one is better."""
    for i in range(len(X)):
        if violation[i] < best_violation[i] or (
            violation[i] == 0 and not dominates(best_values, i, values, i, k)
        ):
            copy(X[i], best[i])
            copy(values[i], best_values[i])
            best_violation[i] = violation[i]

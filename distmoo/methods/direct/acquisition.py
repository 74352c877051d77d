"""Solving a subproblem of the model step on a local model."""

import numpy as np

from distmoo.methods.direct.evaluated import Evaluated
from distmoo.methods.direct.subproblems import Subproblem
from distmoo.methods.direct.surrogate import Surrogate, squared_distances, terms
from distmoo.model.arrays import Floats, Ints

_MOST_POINTS = 180  # in one model, unless its polynomial needs more
_PENALTY = 10  # on a predicted violation, in units of the constraint's usual size
_GENERATIONS = 8
_CHILDREN = 60
_ELITE = 12


class Acquisition:
    """How much a place promises. Its sizes are drawn at random, so that no one choice can stall the search."""

    def __init__(
        self, evaluated: Evaluated, subproblem: Subproblem, waiting: list[Floats], rng: np.random.Generator
    ) -> None:
        self.evaluated = evaluated
        self.subproblem = subproblem
        centre = subproblem.place
        size = _model_size(len(centre), subproblem.reach, rng)
        rows = _nearest(evaluated.valid_places, centre, size)
        values = evaluated.valid.values[rows]
        self.model = Surrogate(evaluated.valid_places[rows], values)
        self._constraint_sizes = np.median(abs(values[:, evaluated.spec.k :]), axis=0) + 1e-300
        # Distances are taken from the centre, where they keep their digits.
        self._taken = np.vstack([evaluated.valid_places[rows], *waiting]) - centre
        self._failed = evaluated.failed_places[_nearest(evaluated.failed_places, centre, size)] - centre
        self._least_distance = subproblem.reach * 10 ** -rng.uniform(1.3, 2.5)
        self._safety = 10 ** -rng.uniform(2, 4)  # inside the constraints

    def __call__(self, places: Floats) -> Floats:
        predicted = self.model(places)
        k = self.evaluated.spec.k
        scores = self.subproblem.merit(predicted[:, :k]) - _PENALTY * self._violation(predicted[:, k:])
        return np.where(self._is_barred(places) | np.isnan(scores), -np.inf, scores)

    def _violation(self, constraints: Floats) -> Floats:
        excess = constraints / self._constraint_sizes
        inequalities = slice(len(self.evaluated.spec.constraints))
        excess[:, inequalities] = np.maximum(excess[:, inequalities] + self._safety, 0)
        return abs(excess).sum(axis=1)

    def _is_barred(self, places: Floats) -> Floats:
        """Too near to a point that is taken, or nearer to a failure than to any of those."""
        offsets = places - self.subproblem.place
        to_taken = squared_distances(offsets, self._taken).min(axis=1)
        to_failed = squared_distances(offsets, self._failed).min(axis=1, initial=np.inf)
        return (to_taken < self._least_distance**2) | (to_failed < to_taken)


def _model_size(n: int, reach: float, rng: np.random.Generator) -> int:
    """More points than a quadratic needs, and the more the wider the reach."""
    wanted = (terms(n) + 2 * n) * 2 ** rng.uniform(0.3, 1 + 8 * reach)
    return int(min(wanted, max(_MOST_POINTS, 2 * terms(n))))


def _nearest(places: Floats, centre: Floats, count: int) -> Ints:
    return np.argsort(((places - centre) ** 2).sum(axis=1), kind="stable")[:count]


def maximise(acquisition: Acquisition, members: Floats, rng: np.random.Generator) -> Floats | None:
    """The best place within reach as one row, by a small evolution strategy; None if all are barred."""
    evaluated = acquisition.evaluated
    subproblem = acquisition.subproblem
    n = len(subproblem.place)
    low = np.maximum(subproblem.place - subproblem.reach, 0)
    high = np.minimum(subproblem.place + subproblem.reach, 1)
    children = _first_generation(subproblem, members, rng)
    elite = children[:0]
    scores = np.empty(0)
    for _ in range(_GENERATIONS + n // 2):
        children = np.clip(children, low, high)
        if evaluated.spec.integer.any():
            children = evaluated.to_unit(evaluated.from_unit(children))
        scores = np.append(scores, acquisition(children))
        best = np.argsort(-scores, kind="stable")[: _ELITE + n]
        elite = np.vstack([elite, children])[best]
        scores = scores[best]
        children = _offspring(elite, rng)
    return None if scores[0] == -np.inf else elite[:1]


def _first_generation(subproblem: Subproblem, members: Floats, rng: np.random.Generator) -> Floats:
    """Steps of all sizes in a few variables or in all; and points on lines between nearby members.

    Such lines often stay on the Pareto set, however narrow its valley is.
    """
    n = len(subproblem.place)
    nearby = members[_nearest(members, subproblem.place, 10)]
    one, other = nearby[rng.integers(len(nearby), size=(2, _CHILDREN))]
    count = 2 * _CHILDREN
    steps = rng.normal(size=(count, n)) * subproblem.reach * 10 ** -rng.uniform(0, 1.5, (count, 1))
    steps *= rng.random(steps.shape) < rng.uniform(1 / n, 1.5, (count, 1))
    on_lines = one + rng.uniform(-1, 1, (_CHILDREN, 1)) * (other - one)
    return np.vstack([subproblem.place + steps, on_lines])


def _offspring(elite: Floats, rng: np.random.Generator) -> Floats:
    """Around the best three, with the elite's own covariance at several scales."""
    mixing = rng.normal(size=(_CHILDREN, len(elite))) * 2 ** rng.uniform(-1.5, 1, (_CHILDREN, 1))
    parents = elite[rng.integers(3, size=_CHILDREN)]
    return parents + mixing @ (elite - elite.mean(axis=0)) / np.sqrt(len(elite))

"""Solving a subproblem of the model step on a local model."""

from collections.abc import Callable

import numpy as np

from distmoo.methods.direct.evaluated import Evaluated
from distmoo.methods.direct.subproblems import Region, Subproblem
from distmoo.methods.direct.surrogate import Surrogate, squared_distances, terms
from distmoo.model.arrays import Floats, Ints, Mask

_MOST_POINTS = 180  # in one model, unless its polynomial needs more
_PENALTY = 10  # on a predicted violation, in units of the constraint's usual size
_GENERATIONS = 8
_CHILDREN = 60
_ELITE = 12
_SWITCHING = 0.4  # choices drawn anew in a child, in the subproblems that may change any


class Acquisition:
    """How much a place promises. Its sizes are drawn at random, so that no one choice can stall the search."""

    def __init__(
        self, evaluated: Evaluated, subproblem: Subproblem, waiting: list[Floats], rng: np.random.Generator
    ) -> None:
        self.evaluated = evaluated
        self.subproblem = subproblem
        spec = evaluated.spec
        centre = self._centre = evaluated.features(subproblem.place)
        n = len(spec.ordered)
        size = _model_size(n, len(centre) - n, subproblem.reach, rng)
        rows = _nearest(evaluated.valid_features, centre, size)
        values = evaluated.valid.values[rows, : spec.judged]
        self.model = Surrogate(evaluated.valid_features[rows], values, n)
        self._constraint_sizes = np.median(abs(values[:, evaluated.spec.k :]), axis=0) + 1e-300
        # Distances are taken from the centre, where they keep their digits.
        self._taken = np.vstack([evaluated.valid_features[rows], *map(evaluated.features, waiting)]) - centre
        self._failed = evaluated.failed_features[_nearest(evaluated.failed_features, centre, size)] - centre
        self._least_distance = subproblem.reach * 10 ** -rng.uniform(1.3, 2.5)
        self._safety = 10 ** -rng.uniform(2, 4)  # inside the constraints

    def __call__(self, places: Floats) -> Floats:
        features = self.evaluated.features(places)
        predicted = self.model(features)
        k = self.evaluated.spec.k
        scores = self.subproblem.merit(predicted[:, :k]) - _PENALTY * self._violation(predicted[:, k:])
        barred = is_barred(features - self._centre, self._taken, self._failed, self._least_distance)
        return np.where(barred | np.isnan(scores), -np.inf, scores)

    def _violation(self, constraints: Floats) -> Floats:
        excess = constraints / self._constraint_sizes
        inequalities = slice(len(self.evaluated.spec.inequalities))
        excess[:, inequalities] = np.maximum(excess[:, inequalities] + self._safety, 0)
        return abs(excess).sum(axis=1)


def is_barred(features: Floats, taken: Floats, failed: Floats, least_distance: float) -> Mask:
    """Too near to a point that is taken, or nearer to a failure than to any of those."""
    to_taken = squared_distances(features, taken).min(axis=1)
    to_failed = squared_distances(features, failed).min(axis=1, initial=np.inf)
    return (to_taken < least_distance**2) | (to_failed < to_taken)


def _model_size(n: int, indicators: int, reach: float, rng: np.random.Generator) -> int:
    """More points than a quadratic needs, and the more the wider the reach."""
    wanted = (terms(n) + 2 * n + 2 * indicators) * 2 ** rng.uniform(0.3, 1 + 8 * reach)
    return int(min(wanted, max(_MOST_POINTS, 2 * (terms(n) + indicators))))


def _nearest(places: Floats, centre: Floats, count: int) -> Ints:
    return np.argsort(((places - centre) ** 2).sum(axis=1), kind="stable")[:count]


def maximise(
    acquisition: Callable[[Floats], Floats],
    evaluated: Evaluated,
    region: Region,
    members: Floats,
    rng: np.random.Generator,
) -> Floats | None:
    """The best place of a region as one row, by a small evolution strategy; None if all are barred."""
    n = len(region.place)
    reach = np.where(evaluated.is_choice, 1.0, region.reach)
    low = np.maximum(region.place - reach, 0)
    high = np.minimum(region.place + reach, 1)
    may_switch = evaluated.is_choice.any() and not region.keeps_choices and rng.random() < 0.6
    switching = _SWITCHING * (may_switch or evaluated.is_choice.all())
    children, parents = _first_generation(evaluated, region, members, rng)
    parents = parents if switching else region.place
    elite = children[:0]
    scores = np.empty(0)
    for _ in range(_GENERATIONS + n // 2):
        children = np.clip(evaluated.with_choices_of(children, parents, switching, rng), low, high)
        if evaluated.spec.discrete.any():
            children = evaluated.to_unit(evaluated.from_unit(children))
        scores = np.append(scores, acquisition(children))
        best = np.argsort(-scores, kind="stable")[: _ELITE + n]
        elite = np.vstack([elite, children])[best]
        scores = scores[best]
        children, parents = _offspring(elite, rng)
    return None if scores[0] == -np.inf else elite[:1]


def _first_generation(
    evaluated: Evaluated, region: Region, members: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Steps of all sizes in a few variables or in all, and points on lines between nearby members; and their parents.

    Such lines often stay on the Pareto set, however narrow its valley is.
    """
    n = len(region.place)
    nearby = members[_nearest(evaluated.features(members), evaluated.features(region.place), 10)]
    one, other = nearby[rng.integers(len(nearby), size=(2, _CHILDREN))]
    count = 2 * _CHILDREN
    steps = rng.normal(size=(count, n)) * region.reach * 10 ** -rng.uniform(0, 1.5, (count, 1))
    steps *= rng.random(steps.shape) < rng.uniform(1 / n, 1.5, (count, 1))
    on_lines = one + rng.uniform(-1, 1, (_CHILDREN, 1)) * (other - one)
    return np.vstack([region.place + steps, on_lines]), np.vstack([np.tile(region.place, (count, 1)), one])


def _offspring(elite: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Around the best three, with the elite's own covariance at several scales; and their parents."""
    mixing = rng.normal(size=(_CHILDREN, len(elite))) * 2 ** rng.uniform(-1.5, 1, (_CHILDREN, 1))
    parents = elite[rng.integers(3, size=_CHILDREN)]
    return parents + mixing @ (elite - elite.mean(axis=0)) / np.sqrt(len(elite)), parents

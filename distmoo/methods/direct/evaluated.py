"""The evaluations that the model step learns from."""

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec

_APART = 0.5  # two values of a choice, in ranges of an ordered variable


class Evaluated:
    """A *place* is a point's free variables, as shares of their ranges.

    Distances and models use its *features*: the ordered variables, and then an indicator for each value of each choice.
    """

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.valid = Points.empty(spec)
        self._low = spec.low[spec.free]
        self._span = spec.span[spec.free]
        self.is_choice = spec.choice[spec.free]
        self.valid_places = self.to_unit(self.valid.X)
        self.valid_features = self.failed_features = self.features(self.valid_places)
        self._fresh: list[Points] = []

    def add(self, points: Points) -> None:
        """They count from the next `update`, so that many small batches are joined at once."""
        self._fresh.append(points)

    def update(self) -> None:
        if self._fresh:
            fresh = Points.join(self._fresh)
            self._fresh = []
            self.valid = Points.join([self.valid, fresh[fresh.valid]])
            self.valid_places = self.to_unit(self.valid.X)
            self.valid_features = self.features(self.valid_places)
            failed = self.features(self.to_unit(fresh.X[~fresh.valid]))
            self.failed_features = np.vstack([self.failed_features, failed])

    def features(self, places: Floats) -> Floats:
        if not self.spec.choices:
            return places
        indicators = [
            np.rint(places[..., [j]] * self._span[j]) == np.arange(self._span[j] + 1)
            for j in np.flatnonzero(self.is_choice)
        ]
        return np.concatenate(
            [places[..., ~self.is_choice], *(each * (_APART / 2**0.5) for each in indicators)], axis=-1
        )

    def with_choices_of(
        self, places: Floats, parents: Floats, rate: float, rng: np.random.Generator
    ) -> Floats:
        """The places with their parents' choices, of which about `rate` in each place are drawn anew."""
        if not self.is_choice.any():
            return places
        drawn = rng.integers(self._span * self.is_choice + 1, size=places.shape) / self._span
        is_drawn = rng.random(places.shape) < rate / self.is_choice.sum()
        return np.where(self.is_choice, np.where(is_drawn, drawn, parents), places)

    def to_unit(self, X: Floats) -> Floats:
        return (X[..., self.spec.free] - self._low) / self._span

    def from_unit(self, places: Floats) -> Floats:
        X = np.tile(self.spec.low, (len(places), 1))
        X[:, self.spec.free] += places * self._span
        return self.spec.repair(X)

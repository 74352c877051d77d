"""The evaluations that the model step learns from."""

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.spec import Spec


class Evaluated:
    """A *place* is a point's free variables, as shares of their ranges."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.valid = Points.empty(spec)
        self._low = spec.low[spec.free]
        self._span = spec.span[spec.free]
        self.valid_places = self.to_unit(self.valid.X)
        self.failed_places = self.to_unit(self.valid.X)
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
            self.failed_places = np.vstack([self.failed_places, self.to_unit(fresh.X[~fresh.valid])])

    def to_unit(self, X: Floats) -> Floats:
        return (X[..., self.spec.free] - self._low) / self._span

    def from_unit(self, places: Floats) -> Floats:
        X = np.tile(self.spec.low, (len(places), 1))
        X[:, self.spec.free] += places * self._span
        return self.spec.repair(X)

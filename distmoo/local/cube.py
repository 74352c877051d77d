"""The unit cube of the free variables, in which lengths do not depend on the user's units."""

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.model.spec import Spec


class Cube:
    """A point of the cube is called u, and a design x."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.n = len(spec.free)
        self.k = spec.k
        self.spans = spec.span[spec.free]

    def designs(self, U: Floats) -> Floats:
        spec = self.spec
        X = np.tile(spec.low, (len(U), 1))
        X[:, spec.free] += np.clip(U, 0.0, 1.0) * self.spans
        return spec.repair(X) if spec.discrete.any() else np.minimum(X, spec.high)

    def unit(self, X: Floats) -> Floats:
        return (X - self.spec.low)[..., self.spec.free] / self.spans

    def points(self, U: Floats) -> Search[Points]:
        return (yield self.designs(U))

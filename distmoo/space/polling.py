"""The points of a poll: sets of directions, and steps along them that stay on a mesh."""

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.model.spec import Spec

POLLS = ("coordinate", "orthogonal", "random", "winners")
_FINEST = 2.0**44  # divisions of a variable's range


class Directions:
    """Unit directions over the free variables, one in each row.

    "coordinate" is [I, −I]. "orthogonal" is [Q, −Q] for a new random orthonormal Q each time, which is
    dense in the sphere. "random" is Q alone, and "winners" turns [I, −I] to the sum of the last two
    successful directions (both from §4.2 of the thesis on pattern search and its hybrids).
    """

    def __init__(self, kind: str, n: int, rng: np.random.Generator) -> None:
        self._kind = kind
        self._n = n
        self._rng = rng
        self._coordinate = np.vstack([np.eye(n), -np.eye(n)])
        self._winners: list[Floats] = []

    def draw(self, kind: str | None = None) -> Floats:
        kind = kind or self._kind
        if kind in ("orthogonal", "random"):
            Q, R = np.linalg.qr(self._rng.standard_normal((self._n, self._n)))
            Q *= np.sign(np.diag(R))  # makes Q uniform
            return Q if kind == "random" else np.vstack([Q, -Q])
        if kind == "winners" and len(self._winners) == 2:
            total = self._winners[0] + self._winners[1]
            if (length := np.linalg.norm(total)) > 1e-9:
                Q = np.linalg.qr(np.column_stack([total / length, np.eye(self._n)]))[0].T
                Q *= np.sign(Q[0] @ total)
                return np.vstack([Q, -Q])
        return self._coordinate

    def won(self, direction: Floats) -> None:
        self._winners = [*self._winners[-1:], direction]


class Mesh:
    """Takes steps from a point. Scaled steps are shares of each variable's range, and stop at a bound.

    Scaled points are snapped to binary fractions of the range, so that a step there and back ends on
    the very same numbers, which the cache knows.
    """

    def __init__(self, spec: Spec, scaled: bool) -> None:
        self._spec = spec
        self._scaled = scaled
        self.free = spec.free
        self._span = spec.scale
        self.unit = self._span if scaled else np.ones(spec.n)
        self._choices = np.flatnonzero(spec.choice).tolist()
        self._has_integers = bool(spec.integer.any())

    def snap(self, X: Floats) -> Floats:
        spec = self._spec
        if self._scaled:
            X = spec.low + np.rint((X - spec.low) / self._span * _FINEST) / _FINEST * self._span
        return spec.repair(X)

    def around(self, x: Floats, moves: Floats) -> tuple[Floats, Ints]:
        """The points `x + moves` that are new and within the bounds, and their rows of `moves`. Choices stay."""
        spec = self._spec
        change = np.zeros((len(moves), spec.n))
        change[:, self.free] = moves * self.unit[self.free]
        if self._has_integers:  # a whole number that leads a move goes at least one step
            leads = np.zeros(change.shape, bool)
            leads[:, self.free] = abs(moves) >= abs(moves).max(axis=1, keepdims=True) / 2
            whole = np.sign(change) * np.maximum(np.rint(abs(change)), leads)
            change = np.where(spec.integer, whole * ~spec.choice, change)
        X = np.where(change == 0, x, self.snap(x + change)) if self._scaled else x + change
        rows = ((x != X).any(axis=1) & ((spec.low <= X) & (spec.high >= X)).all(axis=1)).nonzero()[0]
        return X[rows], rows

    def alternatives(self, x: Floats) -> Floats:
        """The points that differ from x in one choice. No value of a choice is nearer than another."""
        changes = [(j, level) for j in self._choices for level in self._spec.levels(j) if level != x[j]]
        X = np.tile(x, (len(changes), 1))
        for row, (j, level) in enumerate(changes):
            X[row, j] = level
        return X

"""Batches of evaluated points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from distmoo.model.arrays import Arrays, Floats, Mask
from distmoo.model.spec import Spec


@dataclass(slots=True)
class Points:
    """Points with their values, in which every objective is minimised.

    `violation` is 0 where a point is feasible. It is infinite where the point has no values, because
    it failed or was barred, and the values there are NaN.
    """

    X: Floats
    values: Floats
    violation: Floats
    k: int

    @classmethod
    def unknown(cls, spec: Spec, X: Floats) -> "Points":
        return cls(X, np.full((len(X), spec.width), np.nan), np.full(len(X), np.inf), spec.k)

    @classmethod
    def empty(cls, spec: Spec) -> "Points":
        return cls.unknown(spec, np.empty((0, spec.n)))

    @classmethod
    def join(cls, parts: Sequence["Points"]) -> "Points":
        filled = [part for part in parts if len(part)] or parts[:1]
        if len(filled) == 1:
            return filled[0]
        return cls(
            np.concatenate([part.X for part in filled]),
            np.concatenate([part.values for part in filled]),
            np.concatenate([part.violation for part in filled]),
            filled[0].k,
        )

    @property
    def F(self) -> Floats:
        return self.values if self.values.shape[1] == self.k else self.values[:, : self.k].copy()

    @property
    def feasible(self) -> Mask:
        return self.violation == 0

    @property
    def valid(self) -> Mask:
        return self.violation < np.inf

    def __len__(self) -> int:
        return len(self.X)

    def __getitem__(self, rows: Any) -> "Points":
        if isinstance(rows, slice):
            return Points(self.X[rows], self.values[rows], self.violation[rows], self.k)
        rows = np.asarray(rows)
        if rows.dtype == bool:
            rows = np.flatnonzero(rows)
        # take is several times faster than fancy indexing on narrow matrices.
        return Points(self.X.take(rows, 0), self.values.take(rows, 0), self.violation.take(rows), self.k)

    def __setitem__(self, rows: Any, other: "Points") -> None:
        self.X[rows] = other.X
        self.values[rows] = other.values
        self.violation[rows] = other.violation

    def copy(self) -> "Points":
        return Points(self.X.copy(), self.values.copy(), self.violation.copy(), self.k)

    def arrays(self) -> Arrays:
        return {"X": self.X, "values": self.values, "violation": self.violation}

    def table(self, spec: Spec) -> Arrays:
        """The points as they are stored and shown, in the user's own signs."""
        return {"X": self.X, "values": self.values * spec.signs if any(spec.maximised) else self.values}

"""Points with values that were paid for before a run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from distmoo.model.arrays import Arrays, Floats, Mask, Table
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.runtime.evaluation.cache import are_among
from distmoo.runtime.objective.grading import grade


class Measured(NamedTuple):
    """Each row is the mean of `counts` values in the user's signs, with these standard errors."""

    X: Floats
    values: Floats
    counts: Floats
    errors: Floats

    @classmethod
    def of_table(cls, spec: Spec, table: Table) -> "Measured":
        rows = cls._single(table["X"], table["values"])
        if "replicates" in table:
            rows.counts[:] = table["replicates"]
            rows.errors[:, spec.shown] = table["errors"]
        return rows

    @classmethod
    def as_given(cls, initial: Arrays) -> "Measured":
        """From the arrays of `Initial`."""
        rows = cls._single(initial["X"], initial["values"])
        if "given X" in initial:
            rows = cls(*(initial[f"given {name}"] for name in cls._fields))
        if "unsure" in initial:  # format 2 has the values apart, where a column may have held an excess
            return rows._replace(values=initial.get("resolved values", rows.values * np.nan))
        return rows

    @classmethod
    def of_initial(cls, initial: Arrays) -> "Measured":
        """The same, without those that the run's rules have excluded."""
        rows = cls.as_given(initial)
        return rows.rows(~are_among(rows.X, initial.get("excluded", rows.X[:0])))

    @classmethod
    def _single(cls, X: Floats, values: Floats) -> "Measured":
        return cls(X, values, np.ones(len(X)), np.full(values.shape, np.nan))

    @classmethod
    def join(cls, parts: Sequence["Measured"]) -> "Measured":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, rows: Any) -> "Measured":
        return Measured(*(column[rows] for column in self))

    def are_complete(self, spec: Spec) -> Mask:
        return np.isfinite(self.values[:, : spec.judged]).all(axis=1)

    def points(self, spec: Spec) -> Points:
        return grade(spec, np.ascontiguousarray(self.X), np.array(self.values, order="C"))

    def arrays(self) -> Arrays:
        return {f"given {name}": column for name, column in self._asdict().items()}

"""The families of a result."""

import operator
from collections.abc import Iterator
from functools import cached_property
from typing import Any, overload

import numpy as np

from distmoo.api.results.views import PointSet, View
from distmoo.model.arrays import Ints, Table
from distmoo.model.spec import Spec


class Family(PointSet):
    """One connected set of locally Pareto optimal designs: evaluated points along all of it, in order if a curve.

    A point is *behind* a front by the largest t for which some point of that front is still better by t in
    every objective, each as a share of the front's extent.
    """

    def __init__(self, table: Table, spec: Spec, figures: dict[str, Any]) -> None:
        super().__init__(table, spec)
        self._figures = figures

    @property
    def gap(self) -> float:
        """How far its best point is behind the front; 0 if that is below the method's resolution."""
        return self._figures["gap"]

    @property
    def nearly_optimal(self) -> bool:
        """Whether it holds a point of the nearly optimal set; without `epsilon`, of the front."""
        return self._figures["nearly_optimal"]

    @property
    def confirmed(self) -> bool:
        """False where the budget ended before it was shown to be optimal, and apart from the others."""
        return self._figures.get("confirmed", True)  # format 2 does not record it

    @property
    def basin_share(self) -> float:
        """The share of the feasible box that descends to it; NaN where unknown."""
        return self._figures["basin_share"]

    @property
    def tolerance_loss(self) -> float:
        """How far a design falls behind this family's own front when each variable is off by up to 1% of its range.

        It is the worst case for a typical design of the family, as an estimate; NaN where unknown.
        """
        return self._figures["tolerance_loss"]

    def __repr__(self) -> str:
        return f"<Family {self._figures['family']} of {len(self):,} points, gap {self.gap:.3g}>"


class Families(View):
    """A sequence of `Family`, sorted by gap. Its table has a row for each."""

    def __init__(self, table: Table, spec: Spec, points: Table) -> None:
        super().__init__(table, spec)
        self._points = points

    @cached_property
    def _first(self) -> Ints:
        return np.append(0, np.cumsum(self._table["points"]))

    @overload
    def __getitem__(self, index: int) -> Family: ...

    @overload
    def __getitem__(self, index: slice) -> list[Family]: ...

    def __getitem__(self, index: int | slice) -> Family | list[Family]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"There is no family {index}; the run has {len(self):,}.")
        index = operator.index(index) % len(self)
        rows = slice(self._first[index], self._first[index + 1])
        points = {name: self._points[name][rows] for name in ("X", "values")}
        return Family(points, self._spec, {name: self._table[name][index].item() for name in self._table})

    def __iter__(self) -> Iterator[Family]:
        return (self[i] for i in range(len(self)))

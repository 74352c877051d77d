"""The families of a result."""

import operator
from collections.abc import Iterator
from typing import overload

from distmoo.api.results.views import PointSet, View
from distmoo.model.arrays import Table
from distmoo.model.spec import Spec
from distmoo.report.families import FamilyTable


class Family(PointSet):
    """One connected set of locally Pareto optimal designs: evaluated points along all of it, in order if a curve.

    A point is *behind* a front by the largest t for which some point of that front is still better by t in
    every objective, each as a share of the front's extent.
    """

    def __init__(self, families: FamilyTable, index: int, spec: Spec) -> None:
        super().__init__(families.points(index), spec)
        self._families = families
        self._index = index

    @property
    def description(self) -> str:
        """What sets it apart from the others, such as "alloy = steel, offset below 0"; if alone, where it lies."""
        return self._families.description(self._index)

    @property
    def gap(self) -> float:
        """How far its best point is behind the front; 0 if that is below the method's resolution."""
        return self._families.figure("gap", self._index)

    @property
    def typical_gap(self) -> float:
        """The same for its median point. NaN in a stored run of format 2."""
        return self._families.figure("typical_gap", self._index)

    @property
    def nearly_optimal(self) -> bool:
        """Whether it holds a point of the nearly optimal set; without `epsilon`, of the front."""
        return self._families.figure("nearly_optimal", self._index)

    @property
    def confirmed(self) -> bool:
        """False where the budget ended before it was shown to be optimal, and apart from the others."""
        return self._families.figure("confirmed", self._index)

    @property
    def basin_share(self) -> float:
        """The share of the feasible box that descends to it; NaN where unknown."""
        return self._families.figure("basin_share", self._index)

    @property
    def tolerance_loss(self) -> float:
        """How far a design falls behind this family's own front when each variable is off by up to 1% of its range.

        It is the worst case for a typical design of the family, as an estimate; NaN where unknown.
        """
        return self._families.figure("tolerance_loss", self._index)

    def __repr__(self) -> str:
        return f"<Family {self._index} of {len(self):,} points, gap {self.gap:.3g}>"


class Families(View):
    """A sequence of `Family`: those on the front first, then by typical gap and by basin.

    Its table has a row for each.
    """

    def __init__(self, table: Table, spec: Spec, points: Table) -> None:
        self._families = FamilyTable(spec, table, points)
        super().__init__(self._families, spec)

    @overload
    def __getitem__(self, index: int) -> Family: ...

    @overload
    def __getitem__(self, index: slice) -> list[Family]: ...

    def __getitem__(self, index: int | slice) -> Family | list[Family]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"There is no family {index}; the run has {len(self):,}.")
        return Family(self._families, operator.index(index) % len(self), self._spec)

    def __iter__(self) -> Iterator[Family]:
        return (self[i] for i in range(len(self)))

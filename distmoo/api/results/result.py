"""What a run returns."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from distmoo.api.results.families import Families
from distmoo.api.results.options import Options, find_options
from distmoo.api.results.report import Report
from distmoo.api.results.views import (
    Boxes,
    DescentCells,
    Evaluations,
    LocalSearches,
    Members,
    Migrations,
    OptimalGroups,
    Paths,
    PointSet,
    StationaryPoints,
)
from distmoo.model import checks
from distmoo.model.outcome import Outcome
from distmoo.model.points import Points


class Result(Report, PointSet):
    """The outcome of `minimize`.

    `X`, `F`, `G` and `H` hold every feasible, non-dominated point evaluated, in the user's own signs,
    sorted by `F` and then `X`. A part that the run does not have is None. `print` gives a summary.

    Examples:
        >>> result = dm.minimize(dm.problems.get("convex"), dm.DMS(), budget=100)
        >>> compromise = result.knee.X[0]
        >>> result.subset(5).F.shape
        (5, 2)
    """

    def __init__(self, outcome: Outcome) -> None:
        Report.__init__(self, outcome)
        PointSet.__init__(
            self, outcome.tables.front or Points.empty(outcome.spec).table(outcome.spec), outcome.spec
        )

    def __bool__(self) -> bool:
        return True

    def _repr_html_(self) -> str:
        return Report._repr_html_(self) + PointSet._repr_html_(self)

    def options(self, target: Any, tolerance: Any = None, *, separation: float | None = None) -> Options:
        """The nearly optimal points, or else those of the front, that are near a target in objective space.

        Args:
            target: a value for each objective.
            tolerance: how far each objective may be from it; by default the run's `epsilon`.
            separation: a gap of about this share of some variable's range parts two regions. By default
                each family is a region, and in a run without families it is 0.05.

        Returns:
            A point set with the further arrays `region` and `distance`. Its `representatives` has one of each region.

        Examples:
            >>> result = dm.minimize(dm.problems.get("rudolph"), dm.CellMapping(200), epsilon=0.15)
            >>> designs = result.options(result.knee.F[0]).representatives.X
        """
        return find_options(self._outcome, target, tolerance, separation)

    @property
    def knee(self) -> PointSet:
        """The one point of the front that is furthest from the plane through its normalised extremes."""
        from distmoo.pareto.choosing import knee

        return self._front_rows(lambda F: [knee(F)] if len(F) else [])

    def subset(self, size: int) -> PointSet:
        """`size` points that are spread over the front's converged part, or all if there are no more.

        Returns:
            A point set, in the order of the front.

        Examples:
            >>> result = dm.minimize(dm.problems.get("convex"), dm.DMS(), budget=100)
            >>> len(result.subset(5))
            5
        """
        from distmoo.pareto.choosing import spread

        return self._front_rows(lambda F: spread(F, checks.whole("size", size)))

    def _front_rows(self, choose: Callable[[Any], Any]) -> PointSet:
        return PointSet(self._table_of(choose(self.F * self._spec.signs[: self._spec.k])), self._spec)

    @cached_property
    def families(self) -> Families | None:
        """The connected sets of locally optimal designs, best first; None where the method cannot tell."""
        return self._view(self._tables.families, Families, self._tables.family_points)

    @property
    def nearly_optimal(self) -> PointSet | None:
        """With `epsilon`: the feasible points that no other beats by ε in every objective, sorted by `X`."""
        return self._view(self._tables.nearly_optimal, PointSet)

    @property
    def least_violating(self) -> PointSet | None:
        """Where no point was feasible: the ten that came closest."""
        return self._view(self._tables.least_violating, PointSet)

    @property
    def evaluations(self) -> Evaluations | None:
        """Every call. Without a run directory, only if the objective is not compiled and has 100,000 at most."""
        return self._view(self._tables.evaluations, Evaluations)

    @property
    def population(self) -> Members | None:
        """Evolutionary methods: those members of the last whole generation that have values.

        Scalarisations: the solution of each subproblem.
        """
        return self._view(self._tables.population, Members)

    @property
    def local_search(self) -> LocalSearches | None:
        """With `local_search`: its evaluations and successes."""
        return self._view(self._tables.local_search, LocalSearches)

    @property
    def paths(self) -> Paths | None:
        """Directed search and control: the way from each start."""
        return self._view(self._tables.paths, Paths)

    @property
    def migrations(self) -> Migrations | None:
        """Islands: the record of migrations."""
        return self._view(self._tables.migrations, Migrations)

    @property
    def boxes(self) -> Boxes | None:
        """Box methods: the covering."""
        return self._boxes(self._tables.boxes)

    @property
    def minimizers(self) -> PointSet | None:
        """DSBB: all global minimisers, within its tolerance."""
        return self._view(self._tables.minimizers, PointSet)

    @property
    def stationary(self) -> StationaryPoints | None:
        """Continuation: the points that satisfy the KKT conditions."""
        return self._view(self._tables.stationary, StationaryPoints)

    @property
    def cells(self) -> DescentCells | None:
        """Cell mapping: the family, image, group, period and steps of every cell."""
        return self._view(self._tables.cells, DescentCells, self._outcome.details.grid)

    @property
    def groups(self) -> OptimalGroups | None:
        """Cell mapping: the table of periodic groups."""
        return self._view(self._tables.groups, OptimalGroups)

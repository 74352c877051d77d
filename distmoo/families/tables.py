"""The tables that families add to a result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distmoo.families.covered import CoveredParts
from distmoo.families.found import FoundFamilies, Ranking
from distmoo.model.arrays import Floats, Table
from distmoo.model.search import Search
from distmoo.model.spec import Spec
from distmoo.model.tables import Tables


@dataclass(frozen=True)
class MappedFamilies:
    """The families of a full grid, and the ranking that the table of cells is numbered by."""

    found: FoundFamilies
    ranking: Ranking


class RunFamilies:
    """The families of a run: those of its latest stage that has any."""

    def __init__(self) -> None:
        self._mapped: MappedFamilies | None = None
        self._find: Callable[[], FoundFamilies | None] | None = None
        self._parts: Callable[[], CoveredParts | None] | None = None

    def from_cells(self, mapped: MappedFamilies | None) -> None:
        self._mapped = mapped
        self._find = None

    def mapped_points(self) -> Floats | None:
        """The points of the families, if the latest are those of a full grid."""
        return self._mapped.found.X if self._mapped and not self._find else None

    def found_by(self, find: Callable[[], FoundFamilies | None]) -> None:
        """`find` is called when the run ends, unless a later step has replaced it."""
        self._find = find

    def from_parts(self, parts: Callable[[], CoveredParts | None]) -> None:
        """The same for the parts of a covering. They stay unconfirmed, unless their method gets to `sift` them."""
        self._parts = parts
        self._find = lambda: found.families() if (found := parts()) else None

    def sift(self, rng: np.random.Generator) -> Search[None]:
        parts, self._parts = self._parts and self._parts(), None
        if parts:
            found = yield from parts.sifted(rng)
            self._find = lambda: found

    def update(self, later: "RunFamilies") -> None:
        self._find = later._find or self._find  # noqa: SLF001

    def add_tables(self, spec: Spec, tables: Tables[Table], front: Floats) -> None:
        """Add their tables, and their column to the others. `front` has the minimised objectives."""
        mapped = self._mapped
        found = self._find() if self._find else None
        if found and mapped:
            inherited, successor = found.inheriting(mapped.found)
            found = found if found.sampled else inherited
            ranking = found.ranking(front)
        elif mapped:
            found = mapped.found
            successor = np.arange(found.count)
            ranking = mapped.ranking if np.array_equal(front, mapped.ranking.front) else found.ranking(front)
        elif found:
            ranking = found.ranking(front)
        else:
            return
        _add_tables(spec, tables, found, ranking)
        if mapped and tables.cells is not None:
            renumbered = ranking.places(np.append(successor[mapped.ranking.order], -1))
            if (renumbered[:-1] != np.arange(mapped.found.count)).any():
                tables.cells = {**tables.cells, "family": renumbered[tables.cells["family"]]}


def _add_tables(spec: Spec, tables: Tables[Table], found: FoundFamilies, ranking: Ranking) -> None:
    def labelled(table: Table) -> Table:
        return {**table, "family": ranking.places(found.assign(table["X"], found))}

    assert tables.front is not None
    best = tables.front = labelled(tables.front)
    if tables.nearly_optimal is not None:
        best = tables.nearly_optimal = labelled(tables.nearly_optimal)
    holds_best = np.zeros(found.count + 1, bool)  # the last entry takes the points of no family
    holds_best[best["family"]] = True

    family = ranking.places(found.estimates.family)
    order = ranking.order
    tables.families = {
        "family": ranking.places(order),
        "gap": ranking.gap[order],
        "typical_gap": ranking.typical_gap[order],
        "nearly_optimal": holds_best[:-1],
        "confirmed": np.broadcast_to(found.confirmed, found.count)[order],
        "basin_share": found.basin_share[order],
        "tolerance_loss": found.tolerance_loss[order],
        "points": np.bincount(family),
    }
    rows = np.argsort(family, kind="stable")
    tables.family_points = {
        "X": found.X[rows],
        "values": found.values[rows] * spec.signs,
        "family": family[rows],
    }

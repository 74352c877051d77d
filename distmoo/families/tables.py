"""The tables that families add to a result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from distmoo.families.found import FoundFamilies, Ranking
from distmoo.model.arrays import Floats, Table
from distmoo.model.spec import Spec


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

    def from_cells(self, mapped: MappedFamilies | None) -> None:
        self._mapped = mapped
        self._find = None

    def mapped_points(self) -> Floats | None:
        """The points of the families, if the latest are those of a full grid."""
        return self._mapped.found.X if self._mapped and not self._find else None

    def from_boxes(self, find: Callable[[], FoundFamilies | None]) -> None:
        """`find` is called when the run ends, unless a later step has replaced it."""
        self._find = find

    def tables(self, spec: Spec, tables: Mapping[str, Table], front: Floats) -> dict[str, Table]:
        """The tables to add or replace, given the others and the front's objectives."""
        found = self._find() if self._find else None
        if found is None and self._mapped:
            found = self._mapped.found
        return _tables(spec, tables, front, found, self._mapped) if found else {}


def _tables(
    spec: Spec,
    tables: Mapping[str, Table],
    front: Floats,
    found: FoundFamilies,
    mapped: MappedFamilies | None,
) -> dict[str, Table]:
    successor = np.arange(found.count)
    if mapped and found is not mapped.found:
        found, successor = found.inheriting(mapped.found)
    unchanged = mapped and found is mapped.found and np.array_equal(front, mapped.ranking.front)
    ranking = mapped.ranking if mapped and unchanged else found.ranking(front)

    added: dict[str, Table] = {}
    for name in ("front", "nearly_optimal"):
        if name in tables:
            added[name] = {**tables[name], "family": ranking.places(found.assign(tables[name]["X"], found))}
    labels = added.get("nearly_optimal", added["front"])["family"]
    holds = np.zeros(found.count + 1, bool)
    holds[labels] = True
    family = ranking.places(found.estimates.family)
    order = ranking.order
    added["families"] = {
        "family": ranking.places(order),
        "gap": ranking.gap[order],
        "nearly_optimal": holds[:-1],
        "basin_share": found.basin_share[order],
        "tolerance_loss": found.tolerance_loss[order],
        "points": np.bincount(family),
    }
    rows = np.argsort(family, kind="stable")
    added["family_points"] = {
        "X": found.X[rows],
        "values": found.values[rows] * spec.signs,
        "family": family[rows],
    }

    if mapped:
        renumbered = ranking.places(np.append(successor[mapped.ranking.order], -1))
        if (renumbered[:-1] != np.arange(mapped.found.count)).any():
            added["cells"] = {**tables["cells"], "family": renumbered[tables["cells"]["family"]]}
    return added

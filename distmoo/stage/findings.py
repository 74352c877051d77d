"""What a method hands in, besides the points that it evaluates."""

from collections.abc import Callable
from dataclasses import dataclass, field

from distmoo.families.tables import RunFamilies
from distmoo.families.trust import Trust
from distmoo.model.arrays import Table
from distmoo.model.outcome import Coverage
from distmoo.model.tables import Tables
from distmoo.space.covering import Covering


@dataclass
class Findings:
    """A run may stop at any evaluation, so a method keeps these up to date. Later stages of a chain add to them."""

    # A function is called at the end.
    tables: Tables[Table | Callable[[], Table]] = field(default_factory=Tables)
    families: RunFamilies = field(default_factory=RunFamilies)
    trust: Trust | None = None  # in the values, once a stage has measured it
    grid: list[int] | None = None  # the shape of `tables.cells`
    base: list[int] | None = None  # the base grid of `tables.boxes`
    winding: int | None = None  # the number of complex roots, by the argument principle
    coverage: Callable[[], Coverage] | None = None

    def update(self, later: "Findings") -> None:
        """Take over what a point method has handed in."""
        self.tables.update(later.tables)
        self.families.update(later.families)
        self.coverage = later.coverage or self.coverage

    def cover(self, covering: Covering) -> None:
        self.tables.boxes = covering
        self.base = covering.base

    def tables_now(self) -> Tables[Table]:
        return Tables(
            **{kind.name: table() if callable(table) else table for kind, table in self.tables.items()}
        )

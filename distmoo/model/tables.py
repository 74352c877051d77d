"""The kinds of table that a run can have. A field's name is also its file's, and its name in `distmoo export`."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Generic, NamedTuple, TypeVar

_T = TypeVar("_T")


class TableKind(NamedTuple):
    name: str
    label: str | None = None  # under which a summary counts its points
    starts: bool = False  # a later run starts from its points
    large: bool = False  # it is read only when it is used, whatever its file's size


@dataclass
class Tables(Generic[_T]):
    """None where the run has no such table. The first that it has is its main result."""

    front: _T | None = field(default=None, metadata={"label": "Front", "starts": True})
    nearly_optimal: _T | None = field(default=None, metadata={"label": "Nearly optimal", "starts": True})
    least_violating: _T | None = field(default=None, metadata={"label": "Least violating", "starts": True})
    minimizers: _T | None = field(default=None, metadata={"label": "Minimisers"})
    roots: _T | None = field(default=None, metadata={"label": "Roots"})
    suspects: _T | None = None
    families: _T | None = None
    family_points: _T | None = None
    cells: _T | None = field(default=None, metadata={"large": True})
    groups: _T | None = None
    boxes: _T | None = None
    curves: _T | None = None
    points: _T | None = None
    stationary: _T | None = None
    population: _T | None = field(default=None, metadata={"starts": True})
    migrations: _T | None = None
    local_search: _T | None = None
    paths: _T | None = None
    failures: _T | None = None
    evaluations: _T | None = None

    def items(self) -> Iterator[tuple[TableKind, _T]]:
        """Those that the run has."""
        for kind in KINDS.values():
            if (table := getattr(self, kind.name)) is not None:
                yield kind, table

    def update(self, other: "Tables[_T]") -> None:
        for kind, table in other.items():
            setattr(self, kind.name, table)


KINDS = {each.name: TableKind(each.name, **each.metadata) for each in fields(Tables)}

"""Families as users see them: their table, their lines in a summary, and their colours."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distmoo.model.arrays import Floats, Table, count_rows
from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.model.text import printable
from distmoo.model.variables import Variable
from distmoo.report.descriptions import Descriptions
from distmoo.report.listing import aligned

FAMILY_COLOURS = [
    *("#1f6fc0", "#ee7f0e", "#2ca02c", "#d62728", "#9150c8"),
    *("#8c564b", "#e060b8", "#b0a800", "#10b0c4", "#00806a"),
]
_LISTED = len(FAMILY_COLOURS)
_FIGURES = {
    "gap": ("gap", ".3g"),
    "typical": ("typical_gap", ".3g"),
    "basin": ("basin_share", ".1%"),
    "tolerance loss": ("tolerance_loss", ".2g"),
}
_WIDTH = 100  # letters of a family's figures and description
_LEAST_ROOM = 45  # for the description


def tint(colour: str, strength: float = 0.2) -> str:
    """A paler shade."""
    return "#" + "".join(f"{round(255 - strength * (255 - part)):02x}" for part in bytes.fromhex(colour[1:]))


class FamilyTable(Mapping[str, Any]):
    """The table of families as users get it. A description is made when it is asked for."""

    def __init__(self, spec: Spec, stored: Table, points: Table) -> None:
        self._spec = spec
        self._points = points
        counts = stored["points"]
        self._first = np.append(0, np.cumsum(counts))
        # Format 2 does not record these.
        unknown = {"typical_gap": np.full(len(counts), np.nan), "confirmed": np.ones(len(counts), bool)}
        self._figures = {**stored, **unknown, **stored}

    @cached_property
    def _descriptions(self) -> Descriptions:
        return Descriptions(self._spec, self._points["X"], self._figures["points"])

    @cached_property
    def _described(self) -> NDArray[Any]:
        return np.array([self.description(i) for i in range(count_rows(self))], object)

    def conditions(self, family: int) -> list[str]:
        return self._descriptions.conditions(family)

    def description(self, family: int) -> str:
        return ", ".join(self.conditions(family))

    def figure(self, name: str, family: int) -> Any:
        return self._figures[name][family].item()

    def points(self, family: int) -> Table:
        rows = slice(self._first[family], self._first[family + 1])
        return {name: self._points[name][rows] for name in ("X", "values")}

    def first_rows(self, most: int) -> list[dict[str, Any]]:
        """For JSON, with None for what is unknown."""
        return [
            {name: value if math.isfinite(value := self.figure(name, i)) else None for name in self._figures}
            | {"description": self.description(i)}
            for i in range(min(count_rows(self), most))
        ]

    def __getitem__(self, name: str) -> Any:
        return self._described if name == "description" else self._figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*self._figures, "description"])

    def __len__(self) -> int:
        return len(self._figures) + 1


def family_table(outcome: Outcome) -> FamilyTable | None:
    stored, points = outcome.tables.families, outcome.tables.family_points
    return None if stored is None or points is None else FamilyTable(outcome.spec, stored, points)


def best_families(spec: Spec, table: FamilyTable) -> list[dict[str, Any]]:
    """The first rows of their table, with each variable's range."""
    rows = table.first_rows(_LISTED)
    for i, row in enumerate(rows):
        X = table.points(i)["X"]
        row["ranges"] = {spec.variable_names[j]: _ends(spec.variables[j], X[:, j]) for j in spec.free}
    return rows


def _ends(variable: Variable, column: Floats) -> list[Any]:
    return [variable.shown(end) if variable.labels else end.item() for end in (column.min(), column.max())]


def family_lines(table: FamilyTable) -> list[str]:
    best = table.first_rows(_LISTED)
    columns = {"family": [str(row["family"]) for row in best]}
    for title, (name, form) in _FIGURES.items():
        if any(row[name] is not None for row in best):
            columns[title] = ["?" if row[name] is None else format(row[name], form) for row in best]
    if not all(row["confirmed"] for row in best):
        columns["confirmed"] = ["yes" if row["confirmed"] else "no" for row in best]
    lines = aligned([list(columns), *map(list, zip(*columns.values(), strict=True))], str.rjust).split("\n")
    room = max(_WIDTH - len(lines[0]), _LEAST_ROOM)
    texts = ["description", *(_shortened(table.conditions(i), room) for i in range(len(best)))]
    rest = count_rows(table) - len(best)
    lines = [f"{line}  {printable(text)}" for line, text in zip(lines, texts, strict=True)]
    return lines + [f"… and {rest:,} more"] * (rest > 0)


def _shortened(conditions: list[str], room: int) -> str:
    """As many whole conditions as fit, and at least one."""
    for count in range(len(conditions), 0, -1):
        rest = len(conditions) - count
        text = ", ".join(conditions[:count]) + f", and {rest} more" * (rest > 0)
        if len(text) <= room:
            break
    return text

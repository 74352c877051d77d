"""Families in a summary, and their colours."""

import math
from typing import Any

from distmoo.model.arrays import Floats, Table
from distmoo.model.spec import Spec
from distmoo.model.text import printable
from distmoo.model.variables import Variable
from distmoo.report.listing import aligned, range_text

FAMILY_COLOURS = [
    *("#1f6fc0", "#ee7f0e", "#2ca02c", "#d62728", "#9150c8"),
    *("#8c564b", "#e060b8", "#b0a800", "#10b0c4", "#00806a"),
]
_LISTED = len(FAMILY_COLOURS)
_VARIABLES = 3  # whose ranges a summary has room for


def tint(colour: str, strength: float = 0.2) -> str:
    """A paler shade."""
    return "#" + "".join(f"{round(255 - strength * (255 - part)):02x}" for part in bytes.fromhex(colour[1:]))


def best_families(spec: Spec, table: Table, points: Table) -> list[dict[str, Any]]:
    """The first rows of their table, with each variable's range, and None for what is unknown."""
    found = []
    begin = 0
    for i in range(min(len(table["gap"]), _LISTED)):
        row = {name: table[name][i].item() for name in table}
        row.setdefault("confirmed", True)  # format 2 does not record it
        row |= {name: None for name, value in row.items() if math.isnan(value)}
        X = points["X"][begin : begin + row["points"]]
        row["ranges"] = {spec.variable_names[j]: _ends(spec.variables[j], X[:, j]) for j in spec.free}
        found.append(row)
        begin += len(X)
    return found


def _ends(variable: Variable, column: Floats) -> list[Any]:
    return [variable.shown(end) if variable.labels else end.item() for end in (column.min(), column.max())]


def family_lines(best: list[dict[str, Any]], count: int) -> list[str]:
    columns = {"family": [str(row["family"]) for row in best], "gap": [f"{row['gap']:.3g}" for row in best]}
    for title, name, form in (("basin", "basin_share", ".1%"), ("tolerance loss", "tolerance_loss", ".2g")):
        if any(row[name] is not None for row in best):
            columns[title] = ["?" if row[name] is None else format(row[name], form) for row in best]
    if not all(row["confirmed"] for row in best):
        columns["confirmed"] = ["yes" if row["confirmed"] else "no" for row in best]
    table = [[title, *cells] for title, cells in columns.items()]
    for name in list(best[0]["ranges"])[:_VARIABLES]:
        table.append([printable(name), *(_range(*row["ranges"][name]) for row in best)])
    lines = aligned([list(row) for row in zip(*table, strict=True)], str.rjust).split("\n")
    return lines + [f"… and {count - len(best):,} more"] * (count > len(best))


def _range(low: Any, high: Any) -> str:
    """With as many digits as tell the ends apart."""
    if isinstance(low, str | bool):  # a family has one value of each choice
        return printable(str(low))
    if low == high:
        return f"{low:.6g}"
    return range_text(low, high, digits=4)

"""The first rows of a table, as text or for a notebook."""

import html
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from distmoo.model.arrays import Table
from distmoo.model.spec import Spec
from distmoo.model.text import printable
from distmoo.model.variables import Variable


def as_text(table: Table, spec: Spec, most: int = 50) -> str:
    rows, rest = _cells(table, spec, most)
    return f"{aligned(rows, str.rjust)}\n{rest}".rstrip()


def aligned(rows: list[list[str]], justify: Callable[[str, int], str]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(justify, row, widths)).rstrip() for row in rows)


def as_html(table: Table, spec: Spec, most: int = 8) -> str:
    rows, rest = _cells(table, spec, most)
    lines = (
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in zip(["th", *["td"] * len(rows)], rows, strict=False)
    )
    return f"<table>{''.join(lines)}</table>{rest}"


def digits_for(low: float, high: float, least: int) -> int:
    """Far from the origin it takes more digits to tell numbers apart."""
    ratio = max(-low, high) / (high - low) if 0 < high - low < math.inf else 1
    return min(max(math.ceil(math.log10(ratio)) + 2, least), 15)


def range_text(low: float, high: float, digits: int) -> str:
    digits = digits_for(low, high, digits)
    return f"{low:.{digits}g} to {high:.{digits}g}"


def _shown(variable: Variable, x: float) -> str:
    """Far from the origin it takes more digits to tell designs apart."""
    if variable.labels:
        return str(variable.shown(x))
    span = variable.high - variable.low
    more = math.log10(abs(x) / span) if 0 < span < abs(x) else 0
    return f"{x:.{min(6 + int(more), 15)}g}"


def _cells(table: Table, spec: Spec, most: int) -> tuple[list[list[str]], str]:
    columns: list[tuple[str, Any]] = []
    for key in table:
        array = np.asarray(table[key])
        names = (key,) if array.ndim == 1 else spec.column_names(key)
        parts = array[:most].reshape(-1, len(names)).T.tolist()
        if key == "X":
            parts = [[_shown(v, x) for x in part] for v, part in zip(spec.variables, parts, strict=True)]
        columns += zip(names, parts, strict=True)
    rows = zip(*([name, *values] for name, values in columns), strict=True)
    cells = [
        [f"{cell:.6g}" if isinstance(cell, float) else printable(str(cell)) for cell in row] for row in rows
    ]
    return cells, f"… of {len(array):,} rows" if len(array) > most else "" if len(array) else "No rows."

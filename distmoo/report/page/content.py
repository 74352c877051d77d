"""What the page shows, as plain data of a bounded size.

The designs that are drawn come first, and have every column. The others follow with as many columns as there is room
for, so that the page can count them under limits of the reader's own.
"""

import base64
import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from distmoo.model.arrays import Floats, Ints, Table, count_rows
from distmoo.model.coordinates import Coordinates
from distmoo.model.outcome import Outcome
from distmoo.model.spec import unused
from distmoo.report.basins import COLOURS, basin_image
from distmoo.report.boxes import projected
from distmoo.report.designs import Designs, designs_of, in_focus, notable, recorded_calls, thinned
from distmoo.report.families import FAMILY_COLOURS, family_table
from distmoo.report.kinds import KINDS
from distmoo.report.page.account import LONGEST_REASON, account
from distmoo.report.page.columns import Column, Ends, columns_of

_MOST_DRAWN = 10_000
_DRAWN_BYTES = 2_500_000
_ALL_BYTES = 9_000_000
_BYTES_OF_A_NUMBER = 8 * 4 / 3
_MOST_BOXES = 3000
_MOST_FAMILIES = 250
_PIXELS = 300


def content(outcome: Outcome, title: str | None) -> dict[str, Any]:
    spec = outcome.spec
    tables = outcome.tables
    plane = (spec.free.tolist() or [0])[:2]
    has_plane = len(plane) == 2
    designs = designs_of(outcome)
    families = family_table(outcome)
    return {
        "title": title or outcome.details.title or outcome.setup.problem or "A run of distmoo",
        **account(outcome),
        **_designs(outcome, designs),
        "kinds": _kinds(designs),
        "unlisted": _unlisted_calls(outcome),
        "families": families.first_rows(_MOST_FAMILIES) if families else [],
        "familyCount": count_rows(families) if families else 0,
        "familyColours": FAMILY_COLOURS,
        "plane": plane,
        "basins": _basins(outcome, plane) if tables.cells is not None and has_plane else None,
        "boxes": _boxes(tables.boxes, Coordinates(spec), plane)
        if tables.boxes is not None and has_plane
        else None,
    }


def _designs(outcome: Outcome, designs: Designs) -> dict[str, Any]:
    columns = columns_of(outcome, designs)
    marked = notable(designs, outcome.spec)
    texts = {
        "directory": designs.directory,
        "reason": np.array([text[:LONGEST_REASON] for text in designs.reason], object),
    }
    texts = {name: column for name, column in texts.items() if column.any()}
    drawn, drawn_bytes = _drawn_rows(designs, len(columns), texts, list(marked.values()))
    others = np.delete(np.arange(len(designs.X)), drawn)
    counted = _counted_columns([column for column, _ in columns], len(others), _ALL_BYTES - drawn_bytes)
    rows = np.append(drawn, others) if counted else drawn
    taken = [column.name for column, _ in columns]
    return {
        "columns": [
            asdict(column) | {"numbers": _packed(numbers[rows if column.name in counted else drawn], "<f8")}
            for column, numbers in columns
        ],
        "texts": {name: column[drawn].tolist() for name, column in texts.items()},
        "headings": {name: unused(name, taken) for name in ("kind", "family", "pin", *texts)},
        "drawn": len(drawn),
        "kind": _packed(designs.kind[rows], "u1"),
        "family": _packed(designs.family[rows], "<i4"),
        "focus": _packed(in_focus(designs, outcome.spec)[drawn], "u1"),
        "notable": [(label, int(np.searchsorted(drawn, row))) for label, row in marked.items()],
    }


def _drawn_rows(designs: Designs, width: int, texts: dict[str, Any], needed: list[int]) -> tuple[Ints, float]:
    """As many as there is room for, and the bytes that they take."""
    most = _MOST_DRAWN
    while True:
        rows = thinned(designs, most, needed)
        of_texts = len(json.dumps([column[rows].tolist() for column in texts.values()]).replace("<", 6 * " "))
        size = len(rows) * (width + 1) * _BYTES_OF_A_NUMBER + of_texts
        if size <= _DRAWN_BYTES or most == 0:
            return rows, size
        most = int(0.95 * most * _DRAWN_BYTES / size)


def _counted_columns(columns: list[Column], rows: int, room: float) -> set[str]:
    """Those with limits first, and then the objectives. Without all of the first, none would be of use."""
    fitting = math.floor(room / max(rows * _BYTES_OF_A_NUMBER, 1) - 5 / 8)  # kind and family take five bytes
    limited = [column.name for column in columns if column.limit != Ends()]
    roles = ("objective", "figure", "variable")
    names = limited + [column.name for role in roles for column in columns if column.role == role]
    return set(list(dict.fromkeys(names))[:fitting]) if fitting >= len(limited) else set()


def _packed(array: Floats | Ints, kind: str) -> str:
    return base64.b64encode(array.astype(kind).tobytes()).decode()


def _kinds(designs: Designs) -> list[dict[str, Any]]:
    counts = np.bincount(designs.kind, minlength=len(KINDS)).tolist()
    return [kind._asdict() | {"count": count} for kind, count in zip(KINDS, counts, strict=True)]


def _unlisted_calls(outcome: Outcome) -> int:
    calls = recorded_calls(outcome)
    listed = 0 if calls is None else len(calls["X"])
    return 0 if outcome.tables.front is None else outcome.n_evaluations - listed


def _basins(outcome: Outcome, plane: list[int]) -> dict[str, Any]:
    image = basin_image(outcome, plane, _PIXELS).T[::-1]
    return {"width": image.shape[1], "pixels": _packed(image, "u1"), "colours": COLOURS}


def _boxes(table: Table, coordinates: Coordinates, plane: list[int]) -> dict[str, Any]:
    centres, radii = projected(
        coordinates.table_to_search(table), plane, coordinates.searched.low, _MOST_BOXES
    )
    corners = np.zeros((2, len(centres), coordinates.stated.n))
    corners[..., plane] = centres - radii, centres + radii
    return {
        "corners": np.hstack(list(coordinates.values_at(corners)[..., plane])).tolist(),
        "count": len(table["depth"]),
    }

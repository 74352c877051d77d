"""What the page shows, as plain data of a bounded size."""

import itertools
from collections import Counter
from typing import Any

import numpy as np

from distmoo.model.arrays import Floats, Ints, Table
from distmoo.model.coordinates import Coordinates
from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.pareto.profiles import joint_front, normalised, volume
from distmoo.report.basins import COLOURS, basin_image, cell_edges
from distmoo.report.boxes import projected
from distmoo.report.families import drawn_families
from distmoo.report.layers import LAYERS, layers_of, thinned
from distmoo.report.summary import summary
from distmoo.runtime.objective.grading import grade

_MOST_POINTS, _MOST_NUMBERS, _MOST_BOXES = 3000, 60_000, 4000  # the first two for each layer
_PIXELS = 300
_CHECKPOINTS = 40
_REASONS = 10


def content(outcome: Outcome) -> dict[str, Any]:
    spec = outcome.spec
    tables = outcome.tables
    coordinates = Coordinates(spec)
    notes = list[str]()
    plane = (spec.free.tolist() or [0])[:2]
    drawn = [(table, style) for table, style in layers_of(tables) if table is not tables.paths]
    layers = [_layer(style["label"], spec, table, notes) for table, style in drawn]
    has_basins = tables.cells is not None and len(plane) == 2
    if outcome.n_failed and tables.failures is not None:
        layers.insert(0, _layer("failed", spec, tables.failures, notes))
    optimises = tables.front is not None
    styles = [*LAYERS.values(), *(style for _, style in drawn)]
    return {
        "title": outcome.details.title or outcome.setup.problem or "A run of distmoo",
        "summary": summary(outcome),
        "variables": spec.variable_names,
        "values": spec.shown_names if optimises else [],
        "labels": [[str(label) for label in variable.labels] for variable in spec.variables],
        "log": [variable.log for variable in spec.variables],
        "maximised": spec.maximised if optimises else [],
        "bounds": [coordinates.values_at(ends).tolist() for ends in cell_edges(outcome)],
        "plane": plane,
        "layers": [layer for layer in layers if layer["rows"]],
        "families": _families(outcome, notes),
        "basins": basin_image(outcome, plane, _PIXELS).T.tolist() if has_basins else None,
        "basin_colours": COLOURS,
        "colours": {style["label"]: style["color"] for style in styles} | {"failed": "#b0b0b0"},
        "boxes": _boxes(tables.boxes, coordinates, plane, notes)
        if tables.boxes is not None and len(plane) == 2
        else None,
        "progress": _progress(outcome, tables.front) if tables.front is not None else None,
        "failures": _failures(tables.failures, outcome.n_failed)
        if outcome.n_failed and tables.failures is not None
        else [],
        "notes": notes,
    }


def _layer(label: str, spec: Spec, table: Table, notes: list[str]) -> dict[str, Any]:
    matrices = [table[name] for name in ("X", "values") if name in table]
    count = len(table["X"])
    most = min(_MOST_POINTS, _MOST_NUMBERS // sum(matrix.shape[1] for matrix in matrices) + 2)
    rows = thinned(count, most)
    if count > most:
        notes.append(f"Thinned: {len(rows):,} of the {count:,} {label} points are shown.")
    return {"name": label, "rows": _rows(spec, table, rows)}


def _rows(spec: Spec, table: Table, rows: Ints) -> list[list[float | None]]:
    """JSON has no NaN, which an output may be."""
    values = [table["values"][rows][:, spec.shown]] if "values" in table else []
    numbers = np.hstack([table["X"][rows], *values])
    return np.where(np.isfinite(numbers), numbers, None).tolist()  # type: ignore[call-overload]


def _families(outcome: Outcome, notes: list[str]) -> list[dict[str, Any]]:
    points = outcome.tables.family_points
    if points is None:
        return []
    most = min(_MOST_POINTS, _MOST_NUMBERS // (outcome.spec.n + outcome.spec.width) + 2)
    if len(points["X"]) > most:
        notes.append(f"Thinned: about {most:,} of the families' {len(points['X']):,} points are shown.")
    return [
        {
            "name": label,
            "colour": colour,
            "rank": rank,
            "rows": _rows(outcome.spec, points, rows),
        }
        for label, colour, rank, rows in drawn_families(points, most)
    ]


def _boxes(table: Table, coordinates: Coordinates, plane: list[int], notes: list[str]) -> list[list[float]]:
    centres, radii = projected(
        coordinates.table_to_search(table), plane, coordinates.searched.low, _MOST_BOXES
    )
    if len(centres) < len(table["depth"]):
        notes.append(f"The {len(table['depth']):,} boxes are drawn as {len(centres):,}, projected or merged.")
    corners = np.zeros((2, len(centres), coordinates.stated.n))
    corners[..., plane] = centres - radii, centres + radii
    return np.hstack(list(coordinates.values_at(corners)[..., plane])).tolist()


def _progress(outcome: Outcome, final_front: Table) -> list[list[float]] | None:
    """The hypervolume after some numbers of evaluations, if those were recorded singly."""
    spec = outcome.spec
    calls = outcome.tables.evaluations
    final = final_front["values"]
    if calls is None or len(final) == 0 or not 0 < len(calls["X"]) == outcome.n_evaluations:
        return None
    points = grade(spec, calls["X"], calls["values"].copy())
    counts = points.feasible & ~calls["probe"]
    F: Floats = normalised(points.F, (final * spec.signs)[:, : spec.k])
    ends = np.unique(np.linspace(0, len(F), _CHECKPOINTS + 1).astype(int))
    front = F[:0]
    volumes = [0.0]
    for begin, end in itertools.pairwise(ends):
        front = joint_front([front, F[begin:end][counts[begin:end]]])
        volumes.append(volume(front))
    return [ends.tolist(), volumes]


def _failures(table: Table, failed: int) -> list[tuple[str, int]]:
    reasons = Counter(reason[:300] for reason in table["reason"])
    common = reasons.most_common(_REASONS)
    rest = failed - sum(count for _, count in common)
    return common + [("Other reasons, or not recorded", rest)] * (rest > 0)

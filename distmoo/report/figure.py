"""The figure of a run: decision space beside objective space."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from distmoo.model.arrays import Floats, Table
from distmoo.model.coordinates import Coordinates
from distmoo.model.outcome import Outcome
from distmoo.model.spec import Spec
from distmoo.report.basins import COLOURS, basin_image, cell_edges
from distmoo.report.boxes import draw_boxes
from distmoo.report.canvas import canvas
from distmoo.report.families import FAMILY_COLOURS, drawn_families
from distmoo.report.layers import LAYERS, layers_of, thinned
from distmoo.report.ticks import tick_as_stated

_MOST_POINTS = 20_000
_MOST_LINES = 300


def draw(outcome: Outcome, path: Path | None, variables: list[int] | None = None) -> Figure:
    """`variables` are those to show. By default three are shown only for boxes in three dimensions."""
    coordinates = Coordinates(outcome.spec)
    # Search coordinates keep cells and boxes even. The ticks say what they stand for.
    outcome = replace(outcome, spec=coordinates.searched, tables=coordinates.tables_to_search(outcome.tables))
    panels = 2 if outcome.tables.front is not None else 1
    spec = outcome.spec
    free = spec.free.tolist()
    shown = variables or (free if len(free) == 3 and outcome.tables.boxes is not None else free[:2]) or [0]
    with canvas(5.6 * panels + 1.6 * (outcome.tables.families is not None), 5, path) as figure:
        axes = figure.add_subplot(1, panels, 1, projection="3d" if len(shown) == 3 else None)
        _decision_space(axes, outcome, shown, len(free))
        for name, j in zip("xyz", shown, strict=False):
            tick_as_stated(getattr(axes, f"{name}axis"), coordinates, j)
        if panels == 2:
            _objective_space(figure, outcome)
            if spec.k == 1:
                tick_as_stated(figure.axes[-1].xaxis, coordinates, 0)
    return figure


def _layers(outcome: Outcome, key: str) -> list[tuple[Floats, dict[str, Any]]]:
    found = [(table[key], style) for table, style in layers_of(outcome.tables)]
    if (points := outcome.tables.family_points) is not None:
        for label, colour, rank, rows in drawn_families(points, _MOST_POINTS):
            # Equally good families coincide in objective space, where they then show as rings.
            style = {"label": label, "color": colour, "s": (4 + rank * (key == "values")) ** 2}
            found.insert(-1, (points[key][rows], style))  # under the front
    return [(_some(rows), {"linewidths": 0, **style}) for rows, style in found if len(rows)]


def _some(rows: Floats, most: int = _MOST_POINTS) -> Floats:
    return rows[thinned(len(rows), most)]


def _decision_space(axes: Any, outcome: Outcome, shown: list[int], free: int) -> None:
    spec = outcome.spec
    title = "Decision space" + (" (projection)" if free > len(shown) else "")
    if outcome.tables.cells is not None and free and len(shown) < 3:
        image = basin_image(outcome, shown).T
        extent = [bound[j] for j in shown for bound in cell_edges(outcome)] + [-1, 1]
        axes.imshow(
            image, origin="lower", extent=extent[:4], aspect="auto", interpolation="nearest",
            cmap=ListedColormap(COLOURS), vmin=0, vmax=len(COLOURS) - 1,
        )  # fmt: skip
        title += ", basins of a slice" if free > 2 else ", basins"
        if (image == 0).any():
            title += ", sink in grey" if outcome.tables.families is None else ", none in grey"
    layers = _layers(outcome, "X")
    if outcome.tables.curves is not None:
        draw_boxes(axes, outcome.tables.curves, shown, spec.low)
    if (
        outcome.tables.boxes is not None
        and outcome.tables.roots is None
        and outcome.tables.minimizers is None
    ):
        table = outcome.tables.boxes
        if len(shown) == 3 and outcome.tables.family_points is not None:
            _draw_boxes_by_family(axes, spec, table, outcome.tables.family_points, shown)
        else:
            draw_boxes(axes, table, shown, spec.low)
        if "inner" in table and free == len(shown) < 3:
            draw_boxes(axes, {key: table[key][~table["inner"]] for key in table}, shown, spec.low, "#10307a")
        # Large points would hide the boxes.
        layers = [(X, style | {"s": max(style["s"] / 5, 1)}) for X, style in layers if len(shown) < 3]
    if outcome.tables.front is None and outcome.tables.groups is not None:
        layers = [(_some(outcome.tables.groups["X"]), LAYERS["front"] | {"label": "groups"})]
    for X, style in layers:
        axes.scatter(*X[:, shown].T, *np.zeros((int(len(shown) == 1), len(X))), clip_on=False, **style)
    labels = [spec.variable_names[j] for j in shown]
    axes.set(title=title, **dict(zip(("xlabel", "ylabel", "zlabel"), labels, strict=False)))
    if len(shown) == 1:
        axes.set_yticks([])


def _draw_boxes_by_family(axes: Any, spec: Spec, table: Table, points: Table, shown: list[int]) -> None:
    """Solid boxes hide points, so each takes the colour of the nearest family."""
    nearest = KDTree(points["X"] / spec.scale).query(table["X"] / spec.scale)[1]
    shade = points["family"][nearest] % len(FAMILY_COLOURS)
    for number in np.unique(shade):
        own = {key: table[key][shade == number] for key in ("X", "radius")}
        draw_boxes(axes, own, shown, spec.low, FAMILY_COLOURS[number])


def _objective_space(figure: Figure, outcome: Outcome) -> None:
    spec = outcome.spec
    layers = _layers(outcome, "values")
    names = [
        f"{name} (max)" if flag else name for name, flag in zip(spec.objectives, spec.maximised, strict=True)
    ]
    axes: Any = figure.add_subplot(1, 2, 2, projection="3d" if spec.k == 3 else None)
    if spec.k == 1:
        for (X, _), (F, style) in zip(_layers(outcome, "X"), layers, strict=True):
            axes.scatter(X[:, 0], F[:, 0], **style)
        axes.set(xlabel=spec.variable_names[0], ylabel=names[0])
    elif spec.k <= 3:
        for F, style in layers:
            axes.scatter(*F[:, : spec.k].T, **style)
        axes.set(**dict(zip(("xlabel", "ylabel", "zlabel"), names, strict=False)))
    elif layers:
        everything = np.vstack([F for F, _ in layers])[:, : spec.k]
        low = everything.min(axis=0)
        span = np.ptp(everything, axis=0)
        for F, style in layers:
            scaled = (_some(F, _MOST_LINES)[:, : spec.k] - low) / np.where(span > 0, span, 1)
            axes.plot(scaled.T, color=style["color"], linewidth=0.5, alpha=0.5)[0].set_label(style["label"])
        axes.set(xticks=range(spec.k), xticklabels=names, ylabel="share of each objective's range")
    axes.set_title("Objective space")
    if outcome.tables.families is not None:
        handles, labels = axes.get_legend_handles_labels()
        figure.legend(handles[::-1], labels[::-1], loc="outside right upper")  # the best family first
    elif layers:
        axes.legend(loc="upper right", markerscale=2)

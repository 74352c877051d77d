"""The panel of a figure that shows the variables. It is in search coordinates, which keep cells and boxes even."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from distmoo.families.found import nearest_family
from distmoo.model.coordinates import Coordinates
from distmoo.model.outcome import Outcome
from distmoo.report.basins import COLOURS, basin_image, cell_edges
from distmoo.report.boxes import draw_boxes
from distmoo.report.designs import Designs
from distmoo.report.families import FAMILY_COLOURS
from distmoo.report.parallel import Axis, draw_parallel
from distmoo.report.styles import scatter, tag_families
from distmoo.report.ticks import stated_ticks, tick_as_stated


def draw_all_variables(axes: Any, outcome: Outcome, designs: Designs, knee: int | None) -> None:
    coordinates = Coordinates(outcome.spec)
    spec = coordinates.searched
    columns = [
        Axis(
            spec.variable_names[j],
            spec.low[j],
            spec.high[j],
            stated_ticks(outcome.spec.variables[j], spec.low[j], spec.high[j]),
        )
        for j in spec.free
    ]
    draw_parallel(axes, columns, designs, coordinates.positions(designs.X)[:, spec.free], knee)
    axes.set_title("Decision space")


def draw_projection(
    axes: Any, outcome: Outcome, designs: Designs, knee: int | None, shown: list[int]
) -> None:
    """Onto one to three variables."""
    coordinates = Coordinates(outcome.spec)
    spec = coordinates.searched
    title = "Decision space" + " (projection)" * (len(spec.free) > len(shown))
    if outcome.tables.cells is not None and len(spec.free) and len(shown) < 3:
        title = _draw_basins(axes, outcome, shown)
    has_boxes = _draw_coverings(axes, outcome, shown)
    places = coordinates.positions(designs.X)[:, shown]
    if len(shown) == 1:
        places = np.pad(places, ((0, 0), (0, 1)))
        axes.set_yticks([])
    if not (has_boxes and len(shown) == 3):  # solid boxes hide points, as large points hide flat boxes
        scatter(axes, designs, places, knee, shrink=0.4 if has_boxes else 1)
    if len(shown) < 3:
        tag_families(axes, designs, places)
    for name, j in zip("xyz", shown, strict=False):
        axes.set(**{f"{name}label": spec.variable_names[j]})
        tick_as_stated(getattr(axes, f"{name}axis"), coordinates, j)
    axes.set_title(title)


def _draw_basins(axes: Any, outcome: Outcome, shown: list[int]) -> str:
    """Returns a title."""
    image = basin_image(outcome, shown).T
    extent = [bound[j] for j in shown for bound in cell_edges(outcome)] + [-1, 1]
    axes.imshow(
        image, origin="lower", extent=extent[:4], aspect="auto", interpolation="nearest",
        cmap=ListedColormap(COLOURS), vmin=0, vmax=len(COLOURS) - 1,
    )  # fmt: skip
    title = "Basins of a slice" if len(outcome.spec.free) > 2 else "Basins"
    grey = " (grey: the sink)" if outcome.tables.families is None else " (grey: no family)"
    return title + grey * bool((image == 0).any())


def _draw_coverings(axes: Any, outcome: Outcome, shown: list[int]) -> bool:
    """Returns whether the run's boxes are drawn. Those around roots and minimisers are not."""
    coordinates = Coordinates(outcome.spec)
    spec = coordinates.searched
    tables = outcome.tables
    if tables.curves is not None:
        draw_boxes(axes, coordinates.table_to_search(tables.curves), shown, spec.low)
    if tables.boxes is None or tables.roots is not None or tables.minimizers is not None:
        return False
    boxes = coordinates.table_to_search(tables.boxes)
    if len(shown) == 3 and tables.family_points is not None:  # each takes the colour of the nearest family
        points = coordinates.positions(tables.family_points["X"])
        family = nearest_family(boxes["X"], points, tables.family_points["family"], spec.scale)
        shade = family % len(FAMILY_COLOURS)
        for number in np.unique(shade):
            own = {key: boxes[key][shade == number] for key in ("X", "radius")}
            draw_boxes(axes, own, shown, spec.low, FAMILY_COLOURS[number])
    else:
        draw_boxes(axes, boxes, shown, spec.low)
    if "inner" in boxes and len(spec.free) == len(shown) < 3:
        draw_boxes(axes, {key: boxes[key][~boxes["inner"]] for key in boxes}, shown, spec.low, "#10307a")
    return True

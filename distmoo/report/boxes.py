"""Drawing a covering."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection

from distmoo.model.arrays import Floats, Table

_MOST = {2: 40_000, 3: 4000}
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
COLOUR = "#56a4d9"


def projected(table: Table, shown: list[int], low: Floats, most: int) -> tuple[Floats, Floats]:
    """Centres and radii of the boxes' shadows on these variables, merged into larger ones if they are too many."""
    centres = table["X"][:, shown]
    radii = table["radius"][:, shown]
    floor = radii.min(axis=0, initial=np.inf)
    while True:
        radii = np.maximum(radii, floor)
        widths = np.where(radii > 0, 2 * radii, 1.0)
        centres = low[shown] + (centres - low[shown]) // widths * widths + radii
        rows = np.hstack([centres, radii])
        # Neighbours in the table are neighbours in space, so most repeats go before anything is sorted.
        rows = rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))[: len(rows)]]
        rows = rows if len(rows) > 50 * most else np.unique(rows, axis=0)
        centres, radii = np.hsplit(rows, 2)
        if len(rows) <= most:
            return centres, radii
        floor = 2 * floor


def draw_boxes(axes: Any, table: Table, shown: list[int], low: Floats, colour: str = COLOUR) -> None:
    centres, radii = projected(table, shown, low, _MOST[max(len(shown), 2)])
    if len(shown) == 3:
        if len(centres):
            axes.bar3d(*(centres - radii).T, *(2 * radii).T, color=colour, linewidth=0)
        return
    if len(shown) == 1:
        centres = np.pad(centres, ((0, 0), (0, 1)))
        radii = np.pad(radii, ((0, 0), (0, 1)), constant_values=0.2)
    corners = centres[:, None] + _SQUARE * radii[:, None]
    axes.add_collection(PolyCollection(list(corners), facecolors=colour, edgecolors=colour, linewidths=0.4))
    axes.autoscale_view()

"""The figure that compares descent directions."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from distmoo.model.arrays import Floats
from distmoo.model.coordinates import Coordinates
from distmoo.report.canvas import canvas
from distmoo.report.ticks import tick_as_stated


def draw_directions(
    coordinates: Coordinates,
    spaces: list[tuple[dict[str, Floats], list[tuple[float, float]]]],
    path: Path | None,
) -> Figure:
    """Each space is summed onto its first two axes."""
    spec = coordinates.searched
    count = len(spaces[0][0])
    with canvas(9, 3.4 * count, path) as figure:
        grid: Any = figure.subplots(count, 2, squeeze=False)
        for column, (shares, bounds), names in zip(
            grid.T, spaces, (spec.variable_names, spec.objectives), strict=True
        ):
            planes = {
                name: a.reshape(len(a), a.shape[1] if a.ndim > 1 else 1, -1).sum(axis=2)
                for name, a in shares.items()
            }
            extent = [*bounds[0], *[*bounds, (0, 1)][1]]
            top = max(plane.max() for plane in planes.values())
            for axes, (name, plane) in zip(column, planes.items(), strict=True):
                shown = np.ma.masked_equal(plane.T, 0)
                image = axes.imshow(shown, origin="lower", extent=extent, aspect="auto", vmin=0, vmax=top)
                axes.set(title=name, xlabel=names[0], ylabel=[*names, ""][1])
                for j, axis in enumerate(
                    (axes.xaxis, axes.yaxis)[: spec.n] if names is spec.variable_names else ()
                ):
                    tick_as_stated(axis, coordinates, j)
            figure.colorbar(image, ax=list(column), label="share of all cells")
    return figure

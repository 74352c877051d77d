"""A picture of a cell map's basins, as plain arrays."""

import numpy as np

from distmoo.model.arrays import Floats, Ints, take_rows
from distmoo.model.coordinates import Coordinates
from distmoo.model.outcome import Outcome
from distmoo.report.families import FAMILY_COLOURS, tint
from distmoo.space.distinct import clusters

_SINK = "#d4d4d4"
_BASINS = [tint(colour) for colour in FAMILY_COLOURS]
COLOURS = [_SINK, *_BASINS]


def basin_image(outcome: Outcome, axes: list[int], pixels: int = 600) -> Ints:
    """Each cell's place in `COLOURS`, in the plane of `axes`; a slice through the best point.

    A basin is a family's. Without families it is a group's, but since descent makes every cell of a Pareto
    set a group of its own, groups that touch, or nearly do, then count as one.
    """
    cells = outcome.tables.cells
    groups = outcome.tables.groups
    assert cells is not None and groups is not None and outcome.details.grid
    shape = tuple(outcome.details.grid)
    optimising = "globally_optimal" in groups
    middle = [count // 2 for count in shape]
    if optimising and len(best := np.flatnonzero(groups["globally_optimal"])):
        middle = [
            int(index[0])
            for index in np.unravel_index(take_rows(groups, "cell", best[[len(best) // 2]]), shape)
        ]
    indices = [
        np.arange(0, count, -(-count // pixels)) if j in axes else [middle[j]]
        for j, count in enumerate(shape)
    ]
    shown = np.ravel_multi_index(np.ix_(*indices), shape)
    by_family = outcome.tables.families is not None and "family" in cells
    image = take_rows(cells, "family" if by_family else "group", shown.ravel()).reshape(
        len(indices[min(axes)]), -1
    )
    if by_family:
        image = image.astype(np.int64) + 1
    elif optimising:
        image = np.append(0, _regions(np.column_stack(np.unravel_index(groups["cell"], shape)), shape))[image]
    image = np.where(image == 0, 0, 1 + (image - 1) % len(_BASINS))
    return image if axes == sorted(axes) else image.T


def cell_edges(outcome: Outcome) -> tuple[Floats, Floats]:
    """The outer ones, in search coordinates. The first and last cells of a whole number are centred on its bounds."""
    spec = Coordinates(outcome.spec).searched
    gaps = np.subtract(outcome.details.grid or 1, 1)
    margin = spec.integer * spec.span / 2 / np.where(gaps > 0, gaps, np.inf)
    return spec.low - margin, spec.high + margin


def _regions(indices: Ints, shape: tuple[int, ...]) -> Ints:
    """Numbers from 1 for the clusters of these cells."""
    return clusters(indices // -(-np.array(shape) // 100), 2 if len(shape) <= 3 else 1) + 1

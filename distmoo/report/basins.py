"""A picture of a cell map's basins, as plain arrays."""

import numpy as np

from distmoo.model.arrays import Ints
from distmoo.model.outcome import Outcome
from distmoo.space.distinct import clusters


def basin_image(outcome: Outcome, axes: list[int], colours: int, pixels: int = 600) -> Ints:
    """The colour of each cell's basin in the plane of `axes`, 0 for the sink; a slice through the best point.

    Descent makes every cell of a Pareto set a group of its own, so groups that touch, or nearly do,
    count as one basin.
    """
    shape, groups = tuple(outcome.details["grid"]), outcome.tables["groups"]
    optimising = "globally_optimal" in groups
    at: list[int | slice] = [count // 2 for count in shape]
    if optimising and len(best := groups["cell"][groups["globally_optimal"]]):
        at = [int(index) for index in np.unravel_index(best[len(best) // 2], shape)]
    for axis in axes:
        at[axis] = slice(None, None, -(-shape[axis] // pixels))
    image = outcome.tables["cells"]["group"].reshape(shape)[tuple(at)]
    if optimising:
        image = np.append(0, _regions(np.column_stack(np.unravel_index(groups["cell"], shape)), shape))[image]
    image = np.where(image == 0, 0, 1 + (image - 1) % colours).reshape(len(image), -1)
    return image if axes == sorted(axes) else image.T


def _regions(indices: Ints, shape: tuple[int, ...]) -> Ints:
    """Numbers from 1 for the clusters of these cells."""
    return clusters(indices // -(-np.array(shape) // 100), 2 if len(shape) <= 3 else 1) + 1

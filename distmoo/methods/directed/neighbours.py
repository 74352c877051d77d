"""What Discrete Directed Search has in place of a Jacobian: the slopes within the directions of a few neighbours."""

import numpy as np

from distmoo.local.differences import RELATIVE_STEP, harmful_rounding
from distmoo.local.stepper import Stepper
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search

_COLLINEAR = 1e-3  # a smaller singular value of the neighbours' directions carries only noise


def slopes_towards(stepper: Stepper, point: Points, neighbours: Points) -> Floats | None:
    """The (judged, n) slopes in unit variables, or None if too few of the neighbours' directions are independent."""
    spec = stepper.spec
    neighbours = neighbours[neighbours.valid & (neighbours.X != point.X).any(axis=1)]
    offsets = stepper.offsets(point, neighbours)
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
    changes = (neighbours.values - point.values)[:, : spec.judged] / lengths
    solution, _, rank, _ = np.linalg.lstsq(offsets / lengths, changes, rcond=_COLLINEAR)
    return solution.T if rank >= min(spec.k, len(spec.free)) else None


def slopes_along(stepper: Stepper, point: Points, directions: Floats) -> Search[Floats | None]:
    """`slopes_towards` fresh neighbours in these directions, or in the opposite ones at a bound."""
    spec = stepper.spec
    J = yield from _probed(stepper, point, RELATIVE_STEP * directions)
    seen = np.full((spec.judged, 1), np.inf) if J is None else J
    noise = harmful_rounding(point, seen, spec, RELATIVE_STEP)[0]
    if noise[: spec.k].any():
        J = yield from _probed(stepper, point, np.sqrt(noise.max()) * directions)
    return J


def _probed(stepper: Stepper, point: Points, steps: Floats) -> Search[Floats | None]:
    blocked = stepper.moved(point, steps) == point.X
    neighbours = yield stepper.moved(point, np.where(blocked, -steps, steps))
    return slopes_towards(stepper, point, neighbours)

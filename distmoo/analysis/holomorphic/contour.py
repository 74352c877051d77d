"""Following log g along a path in the complex plane.

A path is a matrix with a row (z, log g, g'/g) for each node. Only logarithms are combined, so g may be huge.
"""

from collections.abc import Callable, Generator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Complex: TypeAlias = NDArray[np.complex128]
Sampler: TypeAlias = Callable[[Complex, Any], Generator[Any, Any, Complex]]  # (z, spacing) to nodes

DIFFERENCE = 1e-4  # of the spacing between nodes
_BEND, _MISFIT = 0.7, 0.1  # the most that log g may bend between two nodes, and miss its prediction by

# Gauss's places on a step. There, with his weights, the derivative of the cubic that has a given change and end slopes.
_GAUSS = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])
_CUBIC = (
    np.array([[6 * s * (1 - s), (1 - s) * (1 - 3 * s), s * (3 * s - 2)] for s in _GAUSS])
    * [[5], [8], [5]]
    / 18
)


class Blocked(Exception):
    """A path meets a zero, a pole, a jump, or rounding noise."""

    def __init__(self, z: complex) -> None:
        self.z = z


def nodes(z: Complex, g: Complex, slope: Complex) -> Complex:
    with np.errstate(all="ignore"):
        return np.column_stack([z, np.log(g), slope / g])


def traced(
    path: Complex, sample: Sampler, finest: float, most: int = 10**6, relative: float = 0.0
) -> Generator[Any, Any, Complex]:
    """The path with enough nodes that no turn of g is missed, none nearer than `finest` or `relative` · |z|."""
    while True:
        if not (finite := np.isfinite(path).all(axis=1)).all():
            raise Blocked(path[~finite][0, 0])
        steps = path[1:, 0] - path[:-1, 0]
        bend = abs((path[1:, 2] - path[:-1, 2]) * steps)
        rough = np.flatnonzero((bend > _BEND) | (abs(_changes(path)[1]) > _MISFIT))
        if len(rough) == 0:
            return path
        lengths = abs(steps[rough])
        room = lengths / (finest + relative * abs(path[rough, 0]))
        if room.min() < 1 or len(path) > most:
            raise Blocked(path[rough[room.argmin()], 0])
        middles = yield from sample(path[rough, 0] + 0.4871 * steps[rough], lengths)  # off any period of g
        path = np.insert(path, rough + 1, middles, axis=0)


def winding(loop: Complex) -> tuple[int, complex]:
    """Zeros less poles within a closed path, and the same sum of their places, measured from its first node."""
    changes = np.sum(_changes(loop), axis=0)
    steps = loop[1:, 0] - loop[:-1, 0]
    # The integral of z d(log g), with log g cubic on each step.
    middles = loop[:-1, 0] + steps / 2 - loop[0, 0]
    moment = middles @ changes + steps**2 @ (loop[1:, 2] - loop[:-1, 2]) / 12
    return round(changes.sum().imag / (2 * np.pi)), moment / (2j * np.pi)


def power_sums(loop: Complex, centre: complex, radius: float, highest: int) -> Complex:
    """The sums of ((z − centre) / radius)ᵖ for p from 1, over the zeros less the poles within a closed path."""
    steps = loop[1:, 0] - loop[:-1, 0]
    predicted, misfit = _changes(loop)
    slopes = _CUBIC @ np.array([predicted + misfit, steps * loop[:-1, 2], steps * loop[1:, 2]])
    offsets = (loop[:-1, 0] - centre + _GAUSS[:, None] * steps) / radius
    return slopes.ravel() @ np.vander(offsets.ravel(), highest + 1, increasing=True)[:, 1:] / (2j * np.pi)


def _changes(path: Complex) -> tuple[Complex, Complex]:
    """The predicted change of log g on each step, and what the nearest true one adds to it."""
    predicted = (path[1:, 2] + path[:-1, 2]) * (path[1:, 0] - path[:-1, 0]) / 2
    misfit = path[1:, 1] - path[:-1, 1] - predicted
    return predicted, misfit - 2j * np.pi * np.rint(misfit.imag / (2 * np.pi))

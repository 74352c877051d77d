"""Whether a function has a zero in the right half-plane. Its poles there, or on the axis, do not count."""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from distmoo.analysis.holomorphic.contour import DIFFERENCE, Blocked, Complex, nodes, traced, winding
from distmoo.model.search import answered

Function = Callable[[Complex], Complex]

_AXIS = np.linspace(1, -1, 48) ** 3  # denser near 0, where the roots that matter most are
_HALF_DISC: Complex = np.concatenate([1j * _AXIS, np.exp(0.5j * np.pi * np.linspace(-1, 1, 17)[1:-1]), [1j]])
_SQUARE = np.interp(np.linspace(0, 4, 33), range(5), [0, 1, 1 + 1j, 1j, 0])
_FINEST = 1e-20  # of the radius, which a fast mode may put far beyond the roots that matter
_CANCELLED = 1e-5  # of a loop's size: a zero that is nearer to a pole is not seen
_CUT = 0.4871  # off the middle, where real functions have their zeros and poles
_HALVINGS = 4
_MOST_RECTANGLES = 400


def has_zero(g: Function, radius: float, entire: bool = False) -> bool:
    """Whether g has a zero in the closed right half of the disc. An `entire` function has no poles."""
    shift = 0.0
    for _ in range(4):
        try:
            return _has_zero(g, radius, shift, entire)
        except Blocked as block:
            step = 1e-6 * abs(block.z) + 1e6 * _FINEST * radius
            here, beside = abs(g(np.array([block.z, block.z + step])))
            if entire or not here > 30 * beside:
                return True
            shift += step  # past a pole on the axis
            pole = block.z
    raise ValueError(
        f"the characteristic function has a pole near {pole:.6g}; multiply it by its denominator"
    )


def _has_zero(g: Function, radius: float, shift: float, entire: bool) -> bool:
    loop = _traced(g, _HALF_DISC * complex(radius) + complex(shift))
    count = winding(loop)[0]
    if count > 0 or entire:
        return count > 0
    if _holds_nothing_but_a_pole(g, loop):
        return False
    todo = [(complex(shift, -radius), complex(radius, radius))]
    for _ in range(_MOST_RECTANGLES):
        low, high = todo.pop(0)
        loop = _traced(g, low + _SQUARE.real * (high - low).real + 1j * _SQUARE.imag * (high - low).imag)
        if winding(loop)[0] > 0:
            return True
        if not _holds_nothing_but_a_pole(g, loop):
            todo += _halves(low, high)
        if not todo:
            return False
    raise ValueError(f"the characteristic function has poles near {low:.6g}; multiply it by its denominator")


def _holds_nothing_but_a_pole(g: Function, loop: Complex) -> bool:
    """A loop counts zeros less poles. The sum of their places betrays those that cancel."""
    count = winding(loop)[0]
    size = abs(loop[:, 0] - loop[0, 0]).max()
    moment = _moment(g, loop, size)
    if count == 0:
        return moment is None or abs(moment) <= _CANCELLED * size
    if moment is None:
        return False
    centre = loop[0, 0] + moment / count
    reach = 10 * _CANCELLED * size
    if centre.real < reach:
        return bool(size < 1e-6 * abs(centre))
    return winding(_traced(g, centre + reach * (2 * _SQUARE - 1 - 1j)))[0] == count


def _moment(g: Function, loop: Complex, size: float) -> complex | None:
    """None if more nodes do not settle it, as when a ripple on the axis is too fine to follow."""
    moment = winding(loop)[1]
    for _ in range(_HALVINGS):
        if abs(moment) <= _CANCELLED * size:
            return moment
        steps = np.diff(loop[:, 0])
        middles = _nodes(g, loop[:-1, 0] + _CUT * steps, abs(steps))
        loop = np.insert(loop, np.arange(1, len(loop)), middles, axis=0)
        before = moment
        moment = winding(loop)[1]
        if abs(moment - before) <= min(10 * _CANCELLED * size, 0.05 * abs(moment)):
            return moment
    return moment if abs(moment - before) <= 0.05 * abs(moment) else None


def _halves(low: complex, high: complex) -> list[tuple[complex, complex]]:
    span = high - low
    if span.real >= span.imag:
        cut = low.real + _CUT * span.real
        return [(low, complex(cut, high.imag)), (complex(cut, low.imag), high)]
    cut = low.imag + _CUT * span.imag
    return [(low, complex(high.real, cut)), (complex(low.real, cut), high)]


def _traced(g: Function, z: Complex) -> Complex:
    def sample(z: Complex, spacing: Any) -> Generator[Any, Any, Complex]:
        return (yield _nodes(g, z, spacing))

    size = abs(z - z[0]).max()
    loop = _nodes(g, z, np.minimum(1e-3 * size, abs(z) + _FINEST * size))
    return answered(traced(loop, sample, _FINEST * size, relative=1e-9), lambda rows: rows)  # type: ignore[arg-type, return-value]


def _nodes(g: Function, z: Complex, spacing: Any) -> Complex:
    step = DIFFERENCE * spacing
    values, beside = g(np.concatenate([z, z + step])).reshape(2, -1)
    if not np.isfinite(values).all():
        raise ValueError("the characteristic function is not finite in the right half-plane")
    return nodes(z, values, (beside - values) / step)

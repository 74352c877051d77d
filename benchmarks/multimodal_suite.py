"""The field's test problems with several families, their true counts, and points along the best. All are vectorised.

The MMF problems are those of Liang, Suganthan, Qu, Gong and Yue, "Problem Definitions and Evaluation Criteria for the
CEC 2020 Special Session on Multimodal Multiobjective Optimization", and MMF9 of the year before. Those whose names end
in "_l" there repeat these functions. The others are distances to the nearest site of each kind, after Ishibuchi, Akedo
and Nojima, "A Many-Objective Test Problem for Visually Examining Diversity Maintenance Behavior in a Decision Space".
Their sites are our own.

A family is a connected set of locally Pareto optimal points, on the bounds too. So the counts differ from the
published ones, which list mirrored halves apart and leave out most local sets. Sets that only a point parts are one.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import distmoo as dm

Column = np.ndarray
Curve = Callable[[Column], Column]
PI = np.pi
ALONG = np.linspace(0, 1, 2001)
ACROSS = ALONG[::40]  # for each side of a surface


class Known(NamedTuple):
    problem: dm.Problem
    families: int
    best: list[np.ndarray]  # points along each globally optimal set
    cells: tuple[int, ...] = (100, 200, 333)  # three grids that resolve it, but for its slivers
    epsilon: float = 0.02
    slivers: int = 0  # those of the families that are thinner than a cell of the coarsest grid


def stated(formulas: Callable, bounds: list, objectives: int = 2) -> dm.Problem:
    return dm.Problem(lambda X: np.column_stack(formulas(*X.T)), bounds, objectives, vectorized=True)


def evenly(curve: Curve, start: float, end: float) -> np.ndarray:
    """Points of a curve, at equal steps of its length."""
    t = np.linspace(start, end, 20_001)
    way = np.append(0, np.cumsum(np.linalg.norm(np.diff(curve(t), axis=0), axis=1)))
    return curve(np.interp(ALONG * way[-1], way, t))


def _graph(floor: Curve, start: float, end: float) -> np.ndarray:
    return evenly(lambda x: np.column_stack([x, floor(x)]), start, end)


def _lowest(height: Curve, start: float, end: float) -> float:
    t = np.linspace(start, end, 20_001)
    return float(t[height(t).argmin()])


def _unbeaten(F: np.ndarray) -> np.ndarray:
    """Whether no row dominates each by more than rounding."""
    no_worse = np.logical_and.reduce([f <= f[:, None] + 1e-12 for f in F.T])
    return ~(no_worse & ~no_worse.T).any(axis=1)


def _winding(floor: Curve, height: float, cells: tuple[int, ...], steepness: float = 2) -> Known:
    """One curve, whose halves meet at x = 2."""

    def formulas(x: Column, y: Column) -> tuple:
        return abs(x - 2), 1 - np.sqrt(abs(x - 2)) + steepness * (y - floor(x)) ** 2

    return Known(stated(formulas, [(1, 3), (-height, height)]), 1, [_graph(floor, 1, 3)], cells)


def _wave(x: Column) -> Column:
    return -np.sin(6 * PI * abs(x - 2))


def _rippled_wave(x: Column) -> Column:
    return (0.3 * (x - 2) ** 2 * np.cos(24 * PI * (x - 2)) + 0.6 * abs(x - 2)) * _wave(x)


def _doubled(formulas: Callable, floor: Curve, bounds: list, seam: float, lift: float) -> Known:
    """Above the seam the landscape repeats, lifted. `formulas` takes x and the offset from the floor.

    The values jump at the seam. Where a curve touches it, the point of contact may belong to the other side.
    """
    problem = stated(lambda x, y: formulas(x, y - lift * (y > seam) - floor(x)), bounds)
    lower = _graph(floor, *bounds[0])
    return Known(problem, 2, [lower, np.maximum(np.add(lower, [0, lift]), [-np.inf, seam + 1e-12])])


def _mmf2() -> Known:
    """Each half has 15 valleys, and its highest is 0.00014 long in x. As short are ten pieces beside the crests that
    meet a half's upper edge: seven on the bound, and three on the seam, where the jump decides."""

    def formulas(x: Column, d: Column) -> tuple:
        return x, 1 - np.sqrt(x) + 4 * (2 * d**2 - np.cos(20 * PI * d / np.sqrt(2)) + 1)

    known = _doubled(formulas, np.sqrt, [(0, 1), (0, 2)], 1, 1)
    return known._replace(families=40, slivers=12, cells=(500, 800, 1111))


def _mmf4() -> Known:
    def formulas(x: Column, d: Column) -> tuple:
        return abs(x), 1 - x**2 + 2 * d**2

    return _doubled(formulas, lambda x: np.sin(PI * abs(x)), [(-1, 1), (0, 2)], np.nextafter(1, 0), 1)


def _mmf5() -> Known:
    def formulas(x: Column, d: Column) -> tuple:
        return abs(x - 2), 1 - np.sqrt(abs(x - 2)) + 2 * d**2

    return _doubled(formulas, _wave, [(1, 3), (-1, 3)], 1, 2)._replace(cells=(200, 333, 500))


def _mmf8() -> Known:
    def formulas(x: Column, d: Column) -> tuple:
        return np.sin(abs(x)), abs(np.cos(x)) + 2 * d**2

    return _doubled(formulas, lambda x: np.sin(abs(x)) + abs(x), [(-PI, PI), (0, 9)], 4, 4)


def _fading(t: Column) -> Column:
    """The logarithm is to base 10, as in the competition's MATLAB code."""
    return np.exp(-2 * np.log10(2) * ((t - 0.1) / 0.8) ** 2)


def _valleys(t: Column) -> Column:
    return 2 - _fading(t) * np.sin(2 * PI * t) ** 6


def _gorge_and_vale(y: Column) -> Column:
    return 2 - np.exp(-(((y - 0.2) / 0.004) ** 2)) - 0.8 * np.exp(-(((y - 0.6) / 0.4) ** 2))


def _hyperbolic(g: Curve, families: int, floors: Sequence[float]) -> Known:
    """A line for each minimum of g, of which one may be on the bound y = 1.1."""
    best = [np.column_stack(np.broadcast_arrays(0.1 + ALONG, y)) for y in floors]
    return Known(stated(lambda x, y: (x, g(y) / x), [(0.1, 1.1)] * 2), families, best)


def _mmf12() -> Known:
    """Two valleys, along each of which the second objective falls five times. Four of the pieces reach the front."""

    def formulas(x: Column, y: Column) -> tuple:
        g = _valleys(y)
        return x, g * (1 - (x / g) ** 2 - x / g * np.sin(8 * PI * x))

    X = np.column_stack(np.broadcast_arrays(ALONG, _lowest(_valleys, 0, 0.5)))
    falling = formulas(*X.T)[1]
    labels, count = ndimage.label(falling == np.minimum.accumulate(falling))
    return Known(stated(formulas, [(0, 1)] * 2), 10, [X[labels == i + 1] for i in range(count)])


def _mmf13() -> Known:
    """Three valleys, and the two edges of the box at which y + √z is least and greatest."""
    floor = _lowest(_valleys, 0.5, 1)
    across = _graph(lambda y: (floor - y) ** 2, 0.1, floor - np.sqrt(0.1))[::40]
    best = np.array([(x, y, z) for x in 0.1 + ACROSS for y, z in across])
    problem = stated(lambda x, y, z: (x, _valleys(y + np.sqrt(z)) / x), [(0.1, 1.1)] * 3)
    return Known(problem, 5, [best], (40, 60, 90))


def _spherical(depth: Curve, families: int, floors: Sequence[float], shift: Curve = np.zeros_like) -> Known:
    """A surface for each maximum of the depth, which is a function of z less a shift by y."""

    def formulas(x: Column, y: Column, z: Column) -> Column:
        a, b = PI / 2 * x, PI / 2 * y
        return (3 - depth(z - shift(y))) * np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])

    x, y = (side.ravel() for side in np.meshgrid(ACROSS, ACROSS))
    surfaces = [np.column_stack([x, y, floor + shift(y)]) for floor in floors]
    best = [X[X[:, 2] >= 0] for X in surfaces]
    return Known(stated(formulas, [(0, 1)] * 3, 3), families, best, (30, 40, 55))


def _arched(depth: Curve, floors: Sequence[float]) -> Known:
    """Besides two arches, a third valley grazes the bound z = 0, and a fourth the two edges with z = 1 and y = 0 or 1.

    Beside each of its two crests, the bound z = 1 has an optimal strip that is less than 0.02 wide. `best` has only
    arches, as the published sets do, though the lines in which MMF14_a's other valleys touch the box are as good.
    """
    return _spherical(depth, 7, floors, lambda y: np.sin(PI * y) / 2 - 0.25)._replace(slivers=2)


def _equal_peaks(t: Column) -> Column:
    return np.sin(2 * PI * t) ** 2


def _fading_peaks(t: Column) -> Column:
    return _fading(t) * _equal_peaks(t)


def _mmf16(best: int, others: int) -> Known:
    def depth(z: Column) -> Column:
        return np.where(z < 0.5, _equal_peaks(best * z), _fading(z) * _equal_peaks(others * z))

    return _spherical(depth, best + others, [(i + 0.5) / (2 * best) for i in range(best)])


def _nearest(sites: Sequence[Sequence[complex]], families: int) -> Known:
    """`sites` has those of each kind. A point is locally optimal if it lies within the hull of its nearest ones."""

    def ways(x: Column, y: Column) -> np.ndarray:
        offsets = [np.asarray(kind) - (x + 1j * y)[:, None] for kind in sites]
        return np.array([each[np.arange(len(x)), abs(each).argmin(axis=1)] for each in offsets])

    X = np.indices((100, 100)).reshape(2, -1).T + 0.5
    W = ways(*X.T)
    angles = np.sort(np.angle(W), axis=0)
    is_optimal = np.diff(angles, axis=0, append=angles[:1] + 2 * PI).max(axis=0) <= PI + 1e-9
    labels = ndimage.label(is_optimal.reshape(100, 100), np.ones((3, 3)))[0].ravel()
    rows = np.flatnonzero(is_optimal)[_unbeaten(abs(W.T[is_optimal]))]
    best = [X[rows[labels[rows] == label]] for label in np.unique(labels[rows])]
    problem = stated(lambda x, y: abs(ways(x, y)), [(0, 100)] * 2, len(sites))
    return Known(problem, families, best, epsilon=0.5)


def _polygons(corners: int, centres: list[complex], first: complex | list[complex], families: int) -> Known:
    """`first` leads from a centre to its first corner. Corners of neighbouring polygons enclose local families."""
    turns = np.exp(2j * PI * np.arange(corners) / corners)
    return _nearest([np.add(centres, np.multiply(first, turn)) for turn in turns], families)


_TWO = [25 + 50j, 75 + 50j]
_FOUR = [25 + 25j, 75 + 25j, 25 + 75j, 75 + 75j]
_MAP = [
    [25 + 73j, 73 + 10j, 7 + 50j, 17 + 41j, 76 + 28j, 61 + 83j],
    [68 + 72j, 87 + 74j, 6 + 76j],
    np.array([83, 42, 66, 22, 48, 13, 17, 78, 89, 89, 31, 75, 26])
    + 1j * np.array([52, 10, 18, 88, 22, 12, 49, 36, 14, 69, 20, 66, 39]),
    [31 + 52j, 85 + 76j, 41 + 8j],
]
_HIGHEST_PEAK = _lowest(lambda t: -_fading_peaks(t), 0, 0.5)

SUITE = {
    "mmf1": _winding(_wave, 1, (200, 333, 500)),
    "mmf1_e": _winding(lambda x: np.where(x < 2, 1, np.exp(x)) * _wave(x), 20, (800, 1111, 1500)),
    "mmf2": _mmf2(),
    "mmf4": _mmf4(),
    "mmf5": _mmf5(),
    "mmf7": _winding(_rippled_wave, 1, (333, 500, 800), steepness=1),
    "mmf8": _mmf8(),
    "mmf9": _hyperbolic(lambda y: 2 - np.sin(2 * PI * y) ** 6, 3, [0.25, 0.75]),
    "mmf10": _hyperbolic(_gorge_and_vale, 2, [_lowest(_gorge_and_vale, 0.19, 0.21)])._replace(
        cells=(500, 800, 1111)
    ),
    "mmf11": _hyperbolic(_valleys, 3, [_lowest(_valleys, 0, 0.5)]),
    "mmf12": _mmf12(),
    "mmf13": _mmf13(),
    "mmf14": _spherical(_equal_peaks, 2, [0.25, 0.75]),
    "mmf14_a": _arched(_equal_peaks, [0.25, 0.75]),
    "mmf15": _spherical(_fading_peaks, 2, [_HIGHEST_PEAK]),
    "mmf15_a": _arched(_fading_peaks, [_HIGHEST_PEAK]),
    "mmf16_l1": _mmf16(2, 1),
    "mmf16_l2": _mmf16(1, 2),
    "mmf16_l3": _mmf16(2, 2),
    "two_triangles": _polygons(3, _TWO, 10j, 3),
    "unequal_triangles": _polygons(3, _TWO, [8j, 12j], 3),
    "four_triangles": _polygons(3, _FOUR, 8j, 9),
    "two_squares": _polygons(4, _TWO, 7 + 7j, 3),
    # Four squares, four sets between neighbours, and a ring in the middle. That is four triangles which touch at their
    # tips, so 12 is as fair a count.
    "squares": _polygons(4, _FOUR, 8, 9),
    "map": _nearest(_MAP, 6),
}

"""Twelve problems with known families, for measuring how many of them a small budget finds.

Several add one height to all objectives of a shape whose every point is Pareto optimal. Their families are
then the valleys of that height, and a valley is behind the front by the height of its floor.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import distmoo as dm

ALONG = np.linspace(0, 1, 401)


class Known(NamedTuple):
    problem: dm.Problem  # vectorized: rows of X to rows of (objectives..., constraints...), all minimised
    families: list[np.ndarray]  # points along all of each nearly optimal family, with choices as indices
    epsilon: float | list[float]


def _square(count: int = 44) -> np.ndarray:
    """A grid on the unit square, as rows."""
    return np.array(list(itertools.product(np.linspace(0, 1, count), repeat=2)))


def _waves(v: np.ndarray, knots: Sequence[float], heights: Sequence[float]) -> np.ndarray:
    """Half waves of a cosine from knot to knot, so that the knots are the only extremes."""
    place = np.interp(v, knots, np.arange(len(knots)))
    whole = np.floor(place)
    return np.interp(whole + np.sin(np.pi / 2 * (place - whole)) ** 2, np.arange(len(knots)), heights)


def _soft(offsets: np.ndarray) -> np.ndarray:
    """A bowl for each row, which is round at zero and a cone far from it."""
    return np.sqrt(1 + (offsets**2).sum(axis=-1)) - 1


def coating() -> Known:
    """A porous film on glass: its reflectance in percent at 550 nm, against its porosity.

    The index fixes the porosity, and for each index the reflectance is least at an odd number of quarter
    waves. Five such hyperbolas fit in the box, and all give the whole front.
    """
    glass, dense, wavelength = 1.52, 1.46, 550

    def objective(X: np.ndarray) -> np.ndarray:
        thickness, index = X.T
        outer, inner = (1 - index) / (1 + index), (index - glass) / (index + glass)
        echo = inner * np.exp(4j * np.pi * index * thickness / wavelength)
        reflectance = abs((outer + echo) / (1 + outer * echo)) ** 2
        return np.column_stack([100 * reflectance, (dense**2 - index**2) / (dense**2 - 1)])

    index = 1.26 + 0.12 * ALONG
    families = [np.column_stack([odd * wavelength / 4 / index, index]) for odd in (1, 3, 5, 7, 9)]
    return Known(
        dm.Problem(objective, [(85, 990), (1.26, 1.38)], 2, vectorized=True), families, [0.06, 0.014]
    )


def preimages() -> Known:
    """The distances from a complex polynomial's value to two targets.

    A polynomial is an open map, so the optima inside the box are the preimages of the segment between the
    targets: one arc at each of four roots. A fifth root lies outside, and leaves a poor family on a bound.
    """
    roots = np.array([-1.3 - 0.9j, -0.9 + 1.3j, 0.4 - 0.2j, 1.5 - 1.4j, 2.3 + 1.5j])
    polynomial = np.poly(roots) / 3
    targets = np.array([-0.8 - 0.6j, 0.8 + 0.6j])

    def objective(X: np.ndarray) -> np.ndarray:
        return np.log1p(abs(np.polyval(polynomial, X @ [1, 1j])[:, None] - targets) ** 2)

    values = targets[0] + ALONG * (targets[1] - targets[0])
    solved = np.array([np.roots(polynomial - np.eye(6)[-1] * value) for value in values])
    arcs = [solved[np.arange(len(solved)), abs(solved - root).argmin(axis=1)] for root in roots[:4]]
    families = [np.column_stack([arc.real, arc.imag]) for arc in arcs]
    return Known(dm.Problem(objective, [(-2, 2), (-2, 2)], 2, vectorized=True), families, 0.08)


def arm() -> Known:
    """A planar arm of three joints, in degrees, that is to be near three taught poses and stay below a ceiling.

    Among poses, the optima are the triangle between the three, pressed down where it rises through the
    ceiling. The arm reaches each with its elbow up or down, and the elbow's stop leaves one of them little room.
    """
    upper, fore, hand, ceiling = 0.5, 0.4, 0.12, 0.36
    lever = 0.25  # metres that a radian of the hand's direction counts for
    taught = np.array([[0.86, 0.05, -0.05], [0.72, 0.44, 0.12], [0.76, 0.18, 0.16]])

    def objective(X: np.ndarray) -> np.ndarray:
        angles = np.radians(X).cumsum(axis=1)
        tip = np.exp(1j * angles) @ [upper, fore, hand]
        pose = np.column_stack([tip.real, tip.imag, lever * angles[:, 2]])
        return np.column_stack([_soft(10 * (pose[:, None] - taught)) / 10, tip.imag - ceiling])

    steps = np.array([(i, j, 60 - i - j) for i in range(61) for j in range(61 - i)]) / 60
    x, y, turn = (steps @ taught).T
    direction = turn / lever
    wrist = x + 1j * np.minimum(y, ceiling - 1e-12) - hand * np.exp(1j * direction)
    bend = np.arccos((abs(wrist) ** 2 - upper**2 - fore**2) / (2 * upper * fore))
    families = []
    for elbow in (bend, -bend):
        shoulder = np.angle(wrist / (upper + fore * np.exp(1j * elbow)))
        families.append(np.degrees(np.column_stack([shoulder, elbow, direction - shoulder - elbow])))
    bounds = [(-140, 65), (-90, 170), (-120, 100)]
    return Known(dm.Problem(objective, bounds, 3, 1, vectorized=True), families, 0.015)


def stub_tuner() -> Known:
    """The power that a load reflects behind a shunt stub: its place and length in mm, and its kind of end.

    The match is perfect at the two places where the line's conductance is one, each with one length of an
    open stub and one of a shorted stub. The limit on the total length rules out one of those four.
    """
    load, wavelength, longest = 50 / (30 - 35j), 300, 135
    beta, echo = 2 * np.pi / wavelength, (1 - load) / (1 + load)

    def admittance(place: np.ndarray) -> np.ndarray:
        turned = echo * np.exp(-2j * beta * place)
        return (1 - turned) / (1 + turned)

    def objective(X: np.ndarray) -> np.ndarray:
        place, length, shorted = X.T
        total = admittance(place) + 1j * np.tan(beta * length - np.pi / 2 * shorted)
        return np.column_stack([abs((1 - total) / (1 + total)) ** 2, (place + length) / longest - 1])

    families = []
    for sign, shorted in itertools.product((1, -1), (0, 1)):
        place = (np.angle(echo) + sign * np.arccos(-abs(echo))) % (2 * np.pi) / (2 * beta)
        length = (np.pi / 2 * shorted - np.arctan(admittance(place).imag)) % np.pi / beta
        if place + length <= longest:
            families.append(np.array([[place, length, shorted]]))
    bounds = [(0, 120), (5, 145), dm.Choice(["open", "shorted"])]
    return Known(dm.Problem(objective, bounds, 1, 1, vectorized=True), families, 0.03)


def stepped_valley() -> Known:
    """A whole number sets the trade-off, and a parabolic valley with four dips drifts with it.

    Each dip has one optimum for each of the 21 numbers, and these are neighbours. One dip is far too shallow.
    """
    knots = [-0.4, 0.05, 0.13, 0.32, 0.48, 0.6, 0.72, 0.87, 1.4]
    heights = [1.5, 0.01, 0.4, 0, 0.55, 0.28, 0.6, 0.02, 1.5]
    units = np.array([400, 0.02, 6])

    def floor(t: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [v + 0.06 * t**2, 0.2 + 2 * (v - 0.5) ** 2 + 0.15 * t, 0.5 + 0.25 * np.sin(4 * v + 2 * t)]
        )

    def objective(X: np.ndarray) -> np.ndarray:
        t, Y = (X[:, 0] - 10) / 20, X[:, 1:] / units
        v = Y[:, 0] - 0.06 * t**2
        height = _waves(v, knots, heights) + 0.6 * _soft(4 * (Y - floor(t, v)))
        return np.column_stack([(4**t - 1) / 3, (1 - t) / (1 + t)]) + height[:, None]

    t = np.arange(21) / 20
    families = [np.column_stack([np.arange(10, 31), floor(t, v + 0 * t) * units]) for v in (0.05, 0.32, 0.87)]
    bounds = [dm.Integer(10, 30), *((0, unit) for unit in units)]
    return Known(dm.Problem(objective, bounds, 2, vectorized=True), families, 0.07)


def four_towns() -> Known:
    """Distances to four towns in a plane, all raised by Himmelblau's function of two further variables.

    A family is the towns' quadrilateral, bent, at one of the function's four zeros. A ramp spoils the fourth.
    """
    towns = np.array([[-0.6, -0.5], [0.7, -0.4], [-0.4, 0.6], [0.5, 0.5]])
    zeros = [(3, 2), (-2.805118087, 3.131312518), (3.584428340, -1.848126527)]

    def bend(P: np.ndarray) -> np.ndarray:
        return np.column_stack([0.5 * np.sin(2 * P[:, 0] + P[:, 1]), 0.9 * P[:, 0] * P[:, 1]])

    def objective(X: np.ndarray) -> np.ndarray:
        a, b = (X[:, 2:] - bend(X)).T
        misfit = (a**2 + b - 11) ** 2 + (a + b**2 - 7) ** 2 + np.maximum(-a - b - 2, 0) ** 2
        return _soft(3 * (X[:, None, :2] - towns)) / 3 + 0.6 * np.log1p(misfit / 30)[:, None]

    s, t = _square().T
    P = np.column_stack([(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t]) @ towns
    families = [np.hstack([P, bend(P) + zero]) for zero in zeros]
    return Known(
        dm.Problem(objective, [(-1, 1), (-1, 1), (-3.8, 7.5), (-7.5, 3.9)], 4, vectorized=True),
        families,
        0.07,
    )


def alloys() -> Known:
    """A patch of a sphere as the front, and four alloys with two warped valleys each.

    Steel has two good valleys, aluminium and titanium have one each, and brass has none.
    """
    # For each alloy: the first floor, the crest and the second floor, and then the heights of the floors.
    places = [(0.15, 0.35, 0.7), (0.3, 0.6, 0.85), (0.2, 0.45, 0.65), (0.25, 0.5, 0.8)]
    floors = [(0.01, 0), (0.008, 0.2), (0.25, 0.012), (0.18, 0.3)]

    def warp(P: np.ndarray, alloy: np.ndarray | int) -> np.ndarray:
        a, b = P.T
        return np.column_stack(
            [0.08 * np.sin(3 * a + 2 * b + alloy), 0.5 + 0.3 * np.cos(2 * a * b + 1.7 * alloy)]
        )

    def objective(X: np.ndarray) -> np.ndarray:
        alloy, P = X[:, 4].astype(int), X[:, :2]
        v, w = (X[:, 2:4] / [900, 0.05] - warp(P, alloy)).T
        levels = [
            _waves(v, [-0.4, *place, 1.4], [1.2, first, 0.55, second, 1.2])
            for place, (first, second) in zip(places, floors, strict=True)
        ]
        height = np.choose(alloy, levels) + 0.3 * np.log(np.cosh(4 * w))
        ray = 0.1 + np.column_stack([P, 2 - P.sum(axis=1)])
        return ray / np.linalg.norm(ray, axis=1, keepdims=True) + height[:, None]

    P = _square()
    families = [
        np.column_stack([P, (warp(P, alloy) + np.array([v, 0])) * [900, 0.05], np.full(len(P), alloy)])
        for alloy, v in [(0, 0.15), (0, 0.7), (1, 0.3), (2, 0.65)]
    ]
    bounds = [(0, 1), (0, 1), (0, 900), (0, 0.05), dm.Choice(["steel", "aluminium", "titanium", "brass"])]
    return Known(dm.Problem(objective, bounds, 3, vectorized=True), families, 0.05)


def three_peaks() -> Known:
    """The misfit of three Lorentzian lines, each with a place in nm and a height, to an exact spectrum.

    The lines are exchangeable, so each of the six orders fits perfectly. Their unlike bounds favour some orders.
    """
    wavelengths = np.linspace(480, 680, 81)
    true = np.array([[525, 0.9], [578, 0.7], [634, 1.1]])

    def spectrum(X: np.ndarray) -> np.ndarray:
        return (X[:, 1::2, None] / (1 + ((wavelengths - X[:, ::2, None]) / 18) ** 2)).sum(axis=1)

    measured = spectrum(true.reshape(1, 6))

    def objective(X: np.ndarray) -> np.ndarray:
        return ((spectrum(X) - measured) ** 2).sum(axis=1, keepdims=True) / (measured**2).sum()

    families = [true[list(order)].reshape(1, 6) for order in itertools.permutations(range(3))]
    bounds = [(485, 645), (0.2, 1.6), (500, 660), (0.2, 1.6), (515, 675), (0.2, 1.6)]
    return Known(dm.Problem(objective, bounds, 1, vectorized=True), families, 0.005)


def catenaries() -> Known:
    """Two convex sums of hyperbolic cosines, both raised by a toll on each of two whole numbers.

    The sums have one curve of optima, in closed form. It is a family at each pair of the tolls' local minima:
    four good pairs, and two with the poor minimum of the first number.
    """
    centres = np.array([[-1, 0.8, -0.6, 1.1], [1.1, -0.9, 1, -0.5]])
    weights = np.array([[1, 6, 0.5, 3], [5, 0.7, 3, 1]]) / 21

    def objective(X: np.ndarray) -> np.ndarray:
        toll = _waves(X[:, 4], [-3, 3, 7, 12, 17, 21, 28], [1, 0.015, 0.5, 0, 0.7, 0.35, 1.2])
        toll += _waves(X[:, 5], [-4, 2, 5, 10, 18], [1, 0.01, 0.4, 0, 1])
        return (weights * (np.cosh(X[:, None, :4] - centres) - 1)).sum(axis=2) + toll[:, None]

    share = np.sin(np.pi / 2 * ALONG) ** 2
    mix = np.column_stack([share, 1 - share])
    curve = np.log(mix @ (weights * np.exp(centres)) / (mix @ (weights * np.exp(-centres)))) / 2
    families = [
        np.hstack([curve, np.tile(pair, (len(curve), 1))]) for pair in itertools.product((3, 12), (2, 10))
    ]
    bounds = [(-2, 2)] * 4 + [dm.Integer(1, 24), dm.Integer(0, 14)]
    return Known(dm.Problem(objective, bounds, 2, vectorized=True), families, 0.08)


def forbidden_bands() -> Known:
    """A valley in which each variable follows the one before, cut in three by two forbidden bands of speed.

    Each piece holds its own part of a concave front. A second valley beside it is too high in all three.
    """
    bands = np.array([[0.14, 0.22], [0.55, 0.65]])

    def follow(before: np.ndarray, i: np.ndarray | int) -> np.ndarray:
        return 0.8 * np.sin(1.1 * before + 1.9 * i)

    def objective(X: np.ndarray) -> np.ndarray:
        t = (X[:, :1] - 1000) / 5000
        lags = X[:, 1:7] - follow(np.hstack([2 * t, X[:, 1:6]]), np.arange(6))
        side = _waves(X[:, 7:] - 0.4 * t**2, [-3, -0.7, 0.6, 1.1, 2.5], [1.2, 0, 0.5, 0.25, 1])
        height = 0.4 * _soft(1.5 * lags)[:, None] + side
        return np.hstack([t + height, 1 - (t + t**3) / 2 + height, (t - bands[:, 0]) * (bands[:, 1] - t)])

    families = []
    for low, high in [(0, 0.14), (0.22, 0.55), (0.65, 1)]:
        t = low + (high - low) * np.clip(ALONG, 1e-9, 1 - 1e-9)
        chain = list(itertools.accumulate(range(6), follow, initial=2 * t))[1:]
        families.append(np.column_stack([1000 + 5000 * t, *chain, 0.4 * t**2 - 0.7]))
    return Known(dm.Problem(objective, [(1000, 6000)] + [(-2, 2)] * 7, 2, 2, vectorized=True), families, 0.06)


def funnels() -> Known:
    """Five stretched cones in sheared coordinates, blended like resistors in parallel.

    The blend has a minimum near each tip, which a descent from the tip locates. Two of the tips are too high.
    """
    k, i = np.ogrid[1:6, 1:11]
    tips = 1.1 * np.sin(1.3 * k * i + k**2)
    stretch = np.array([0.8, 0.95, 1.05, 0.95, 1])[:, None] * 1.5 ** np.cos(2.1 * i + k)
    depths = np.array([0.03, 0.04, 0.02, 0.4, 0.55])

    def objective(X: np.ndarray) -> np.ndarray:
        Y = X + 0.3 * np.sin(1.5 * np.roll(X, 1, axis=1))
        cones = depths + _soft(stretch * (Y[:, None] - tips))
        return (cones**-3).sum(axis=1, keepdims=True) ** (-1 / 3)

    starts = tips[:3]
    for _ in range(40):
        starts = tips[:3] - 0.3 * np.sin(1.5 * np.roll(starts, 1, axis=1))
    families = [minimize(lambda x: objective(x[None])[0, 0], start).x[None] for start in starts]
    return Known(dm.Problem(objective, [(-2, 2)] * 10, 1, vectorized=True), families, 0.1)


def relay() -> Known:
    """The lowest of five winding valleys with tilted floors, so that three take turns on the front.

    No tilt is steep enough to end the trade-off along a valley. A fourth is just behind, and the fifth far.
    """
    k, i = np.ogrid[1:6, 1:12]
    stretch = np.array([0.9, 1, 1.1, 1, 1])[:, None] * 1.4 ** np.sin(1.7 * i + 2 * k)
    first, last = np.array([[0, 0.03, 0.1, 0.035, 0.3], [0.1, 0.03, 0, 0.05, 0.35]])
    units = 10.0 ** (i[0] % 4 - 1)

    def floors(t: np.ndarray) -> np.ndarray:
        return np.cos(0.9 * k * i + k) + 0.35 * np.sin(2.5 * t[:, None, None] + i + 3 * k)

    def objective(X: np.ndarray) -> np.ndarray:
        t = X[:, 0]
        walls = 0.5 * _soft(stretch * (X[:, None, 1:] / units - floors(t)))
        height = (walls + first + np.outer(t, last - first)).min(axis=1, keepdims=True)
        return np.column_stack([(3**t - 1) / 2, (3 ** (1 - t) - 1) / 2]) + height

    families = [np.column_stack([ALONG, floors(ALONG)[:, valley] * units]) for valley in range(4)]
    bounds = [(0, 1), *((-2 * unit, 2 * unit) for unit in units)]
    return Known(dm.Problem(objective, bounds, 2, vectorized=True), families, 0.07)


TUNING: dict[str, Callable[[], Known]] = {
    build.__name__: build
    for build in (
        coating,
        preimages,
        arm,
        stub_tuner,
        stepped_valley,
        four_towns,
        alloys,
        three_peaks,
        catenaries,
        forbidden_bands,
        funnels,
        relay,
    )
}

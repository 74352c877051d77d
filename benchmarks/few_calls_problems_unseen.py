"""Twelve more problems with known families, held out from the tuning of the search on small budgets."""

import itertools
from collections.abc import Callable

import numpy as np
from few_calls_problems import ALONG, Known
from scipy.optimize import brentq, fsolve

import distmoo as dm


def _grid(count: int, dimensions: int) -> np.ndarray:
    """A grid on the unit cube, as rows."""
    return np.array(list(itertools.product(np.linspace(0, 1, count), repeat=dimensions)))


def drive_shaft() -> Known:
    """The logarithms of a bored steel shaft's mass and power, against its diameter in mm and its speed in rpm.

    It must run 10% away from each critical speed, which leaves three strips. A family is the top of a strip:
    just below the next critical speed, and then along the highest speed.
    """
    length, bore, fastest, orders = 3, 14, 7400, np.arange(1, 7) ** 2
    rate = 7.5 * np.pi / length**2 * np.sqrt(210e9 / 7850) / 1000  # first critical speed for each mm

    def objective(X: np.ndarray) -> np.ndarray:
        diameter, speed = X.T
        mass = 7850e-6 * length * np.pi / 4 * (diameter**2 - bore**2)
        power = 40e-6 * np.pi / 16 * (diameter**4 - bore**4) / diameter * speed * np.pi / 30
        margin = abs((speed / rate / np.hypot(diameter, bore))[:, None] / orders - 1).min(axis=1)
        return np.column_stack([np.log(mass), -np.log(power), 0.1 - margin])

    families = []
    for below, above in itertools.pairwise(orders[1:5]):
        thickest = min(70, np.sqrt((fastest / rate / (1.1 + 1e-9) / below) ** 2 - bore**2))
        slowest = np.sqrt(max(20**2, (5000 / rate / (0.9 - 1e-9) / above) ** 2 - bore**2))
        diameter = slowest + (thickest - slowest) * ALONG
        speed = np.minimum(fastest, (0.9 - 1e-9) * above * rate * np.hypot(diameter, bore))
        families.append(np.column_stack([diameter, speed]))
    return Known(dm.Problem(objective, [(20, 70), (5000, fastest)], 2, 1, vectorized=True), families, 0.12)


def washboard() -> Known:
    """A bead on a washboard, whose energy raises both objectives, and a spring that drags it along.

    Each groove holds the bead until the spring pulls it out, so the families end in folds. Three grooves take
    turns on the front. The two outer ones hold it only with the spring stretched.
    """
    depth, spring, start, travel = 0.06, 0.012, -0.7, 4 * np.pi + 1.4

    def objective(X: np.ndarray) -> np.ndarray:
        t = X[:, 0]
        phase = 16 * np.expm1(X[:, 1] / 50 + 0.1 * np.sin(4 * t))
        energy = depth * (1 - np.cos(phase)) + spring / 2 * (phase - start - travel * t) ** 2
        return np.column_stack([t + energy, 1 - t + energy])

    families = []
    for groove in range(3):
        phase = 2 * np.pi * groove + 0.98 * np.arccos(-spring / depth) * np.linspace(-1, 1, 1201)
        t = (phase + depth / spring * np.sin(phase) - start) / travel
        points = np.column_stack([t, 50 * (np.log1p(phase / 16) - 0.1 * np.sin(4 * t))])
        families.append(points[(t >= 0) & (t <= 1)])
    return Known(dm.Problem(objective, [(0, 1), (-28, 42)], 2, vectorized=True), families, 0.05)


def doublet() -> Known:
    """The spherical aberration and coma of a thin achromat, against its lenses' shapes and their order.

    Coma vanishes on a line, and spherical aberration on a hyperbola. They cross twice for each order, which
    gives the classic aplanats. No surface may be curved by more than 13 times the whole power.
    """
    indices, abbe = np.array([1.517, 1.620]), np.array([64.2, 36.4])
    powers = abbe * [1, -1] / (abbe[0] - abbe[1])

    def aberrations(X: np.ndarray) -> np.ndarray:
        glass = (X[:, 2:].astype(int) + np.arange(2)) % 2
        q, n, power = X[:, :2], indices[glass], powers[glass]
        p = np.column_stack([-np.ones(len(X)), -(1 + power[:, 0]) / power[:, 1]])
        spherical = ((n + 2) / (n - 1) * q**2 + 4 * (n + 1) * p * q + n**3 / (n - 1)) / (n * (n - 1))
        spherical += (3 * n + 2) / n * p**2
        coma = (n + 1) / (n * (n - 1)) * q + (2 * n + 1) / n * p
        curvature = (abs(power) * (1 + abs(q)) / (2 * (n - 1))).max(axis=1)
        return np.column_stack([(power**3 * spherical).sum(1) / 4, (power**2 * coma).sum(1) / 2, curvature])

    def objective(X: np.ndarray) -> np.ndarray:
        spherical, coma, curvature = aberrations(X).T
        return np.column_stack([np.log1p((spherical / 10) ** 2 + (coma / 4) ** 2), curvature / 13 - 1])

    families = []
    for *shapes, order in [(0, 1, 0), (3, -6, 0), (-2, 1, 1), (6, -3, 1)]:
        root = fsolve(lambda q, order: aberrations(np.array([[*q, order]]))[0, :2], shapes, args=(order,))
        families.append(np.array([[*root, order]]))
    bounds = [(-8, 8), (-8, 8), dm.Choice(["crown first", "flint first"])]
    return Known(dm.Problem(objective, bounds, 1, 1, vectorized=True), families, 0.1)


def bubbles() -> Known:
    """Three rising functions of one coordinate each, where only five separate ellipsoids are feasible.

    A family is the eighth of an ellipsoid's surface that faces the origin. The fifth lies behind the others.
    """
    centres = np.array(
        [[0.27, 0.28, 0.73], [0.76, 0.23, 0.25], [0.21, 0.78, 0.21], [0.66, 0.68, 0.15], [0.76, 0.76, 0.76]]
    )
    radii = np.array(
        [[0.26, 0.27, 0.26], [0.23, 0.21, 0.24], [0.2, 0.21, 0.19], [0.2, 0.2, 0.145], [0.23, 0.23, 0.23]]
    )
    units = np.array([30, 0.4, 2000])

    def objective(X: np.ndarray) -> np.ndarray:
        Y = X / units
        outside = np.linalg.norm((Y[:, None] - centres) / radii, axis=2).min(axis=1) - 1
        return np.column_stack([np.expm1(0.7 * Y[:, 0]), np.log1p(1.7 * Y[:, 1]), np.sinh(Y[:, 2]), outside])

    rays = np.array([(i, j, 50 - i - j) for i in range(51) for j in range(51 - i)])
    rays = (1 - 1e-9) * rays / np.linalg.norm(rays, axis=1, keepdims=True)
    families = [(centres[k] - radii[k] * rays) * units for k in range(4)]
    return Known(dm.Problem(objective, [(0, unit) for unit in units], 3, 1, vectorized=True), families, 0.05)


def balancing() -> Known:
    """A rotor's vibration at two speeds, against the angles in degrees of two weights in each of two planes.

    The squared vibrations are convex in the planes' resultants, so the best resultants lie on one curve. Two
    weights make each resultant in two mirrored ways, which gives four families.
    """
    weights = np.array([[1.0, 0.8], [0.7, 1.1]])
    influence = np.array([[[1, 0.3j], [0.25, 0.6 - 0.2j]], [[0.5 + 0.3j, -0.3], [0.2j, 1.1]]])
    ideal = np.array([[0.75 + 0.35j, 1.25 - 0.3j], [1.2 - 0.3j, 0.8 + 0.3j]])

    def objective(X: np.ndarray) -> np.ndarray:
        resultants = (weights * np.exp(1j * np.radians(X)).reshape(-1, 2, 2)).sum(axis=2)
        motion = np.einsum("sbp,nsp->nsb", influence, resultants[:, None] - ideal)
        return np.sqrt(0.04 + (abs(motion) ** 2).sum(axis=2))

    normal = influence.conj().transpose(0, 2, 1) @ influence
    mix = np.column_stack([ALONG, 1 - ALONG])
    pulls = np.einsum("ns,spq,sq->np", mix, normal, ideal)
    best = np.linalg.solve(np.einsum("ns,spq->npq", mix, normal), pulls[..., None])[..., 0]
    first, second = weights.T
    spread = np.arccos((abs(best) ** 2 + first**2 - second**2) / (2 * first * abs(best)))
    families = []
    for signs in itertools.product((1, -1), repeat=2):
        one = np.angle(best) + spread * signs
        other = np.angle(best - first * np.exp(1j * one))
        families.append(np.degrees(np.stack([one, other], axis=2).reshape(-1, 4)))
    bounds = [(-70, 150), (-150, 110), (-90, 150), (-140, 70)]
    return Known(dm.Problem(objective, bounds, 2, vectorized=True), families, 0.04)


def beats() -> Known:
    """A concave arc, scaled up by the distance from a helix and by two beating tones of a whole number.

    A family is the helix at a local minimum over the numbers. These crowd together as the pitch rises, and are
    good only where both tones are low.
    """
    numbers = np.arange(1, 61)
    phase = 2 * np.pi * (numbers / 27 + (numbers / 35) ** 2 - 0.27)
    tones = 0.25 * (1 - np.cos(phase)) + 0.25 * np.sin(phase / 4) ** 2
    tones -= tones.min()

    def helix(t: np.ndarray) -> np.ndarray:
        return np.column_stack([5 + 3 * np.cos(4 * t), 0.5 + 0.3 * np.sin(4 * t)])

    def objective(X: np.ndarray) -> np.ndarray:
        t = X[:, 1]
        away = (((X[:, 2:] - helix(t)) / [4, 0.4]) ** 2).sum(axis=1)
        scale = (1 + tones[X[:, 0].astype(int) - 1]) * (1 + away) ** 0.25
        return scale[:, None] * (1 + np.column_stack([np.sin(0.2 + 1.2 * t), np.cos(0.2 + 1.2 * t)]))

    padded = np.pad(tones, 1, constant_values=np.inf)
    good = numbers[(tones < padded[:-2]) & (tones < padded[2:]) & (tones < 0.05)]
    families = [np.column_stack([np.full(len(ALONG), n), ALONG, helix(ALONG)]) for n in good]
    bounds = [dm.Integer(1, 60), (0, 1), (0, 10), (0, 1)]
    return Known(dm.Problem(objective, bounds, 2, vectorized=True), families, 0.06)


def nested_roots() -> Known:
    """Four objectives that three variables trade off, and two more that are to solve nested square roots.

    Every place in the cube of the first three is optimal, with each of the four pairs of signs of the roots.
    The pair of negative roots pays a price.
    """

    def squares(P: np.ndarray, first: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        return 0.6 + 0.7 * P[:, 0] * P[:, 1] + 0.2 * P[:, 2], 1.2 + 0.3 * first + 0.3 * np.sin(3 * P[:, 2])

    def objective(X: np.ndarray) -> np.ndarray:
        P, (a, b) = X[:, :3], X[:, 3:].T
        first, second = squares(P, a)
        price = 0.3 * np.tanh(3 * np.maximum(-a, 0) ** 2) * np.tanh(3 * np.maximum(-b, 0) ** 2)
        misfit = 0.35 * np.log1p((a**2 - first) ** 2 + (b**2 - second) ** 2) + price
        shape = np.column_stack([np.expm1(P) / 1.72, np.exp(-0.5 * P.sum(axis=1)) * 1.3])
        return shape + misfit[:, None] * [1, 1.5, 0.8, 1.2]

    P = _grid(14, 3)
    families = []
    for one, other in [(1, 1), (1, -1), (-1, 1)]:
        a = one * np.sqrt(squares(P, 0)[0])
        families.append(np.column_stack([P, a, other * np.sqrt(squares(P, a)[1])]))
    bounds = [(0, 1)] * 3 + [(-1.3, 3.2), (-2.2, 2.4)]
    return Known(dm.Problem(objective, bounds, 4, vectorized=True), families, 0.07)


def rank_one() -> Known:
    """The misfit of a vector's third tensor power to a sum of six orthogonal ones, with a push off the origin.

    On any sphere, the misfit is least along the six components and nowhere else. Two of them are too weak.
    """
    strengths = np.array([1, 0.99, 0.985, 0.995, 0.8, 0.7])
    axes = np.linalg.qr(np.sin(np.outer(np.arange(1, 7), np.arange(2, 8)) ** 1.3))[0]

    def objective(X: np.ndarray) -> np.ndarray:
        square = (X**2).sum(axis=1)
        return np.log(2 + square**3 - 2 * (X @ axes.T) ** 3 @ strengths - 0.4 * square)[:, None]

    families = [
        brentq(lambda r, s: 6 * r**4 - 6 * s * r - 0.8, 0.5, 2, args=(strengths[k],)) * axes[k : k + 1]
        for k in range(4)
    ]
    return Known(dm.Problem(objective, [(-1.1, 1.3), (-1.4, 1.1)] * 3, 1, vectorized=True), families, 0.15)


def cantilever() -> Known:
    """The logarithms of a round cantilever's mass and deflection, against six diameters in mm and its metal.

    With a limit on stress it is a geometric program, so each metal has one family: diameters in proportion to
    the sixth root of their part in the deflection, clipped by stress and bounds. Bronze and zinc are poor.
    """
    metals = ["steel", "aluminium", "titanium", "magnesium", "bronze", "zinc"]
    density = np.array([7850, 2700, 4430, 1770, 8800, 7140]) * 1e-9
    modulus = np.array([210, 70, 114, 45, 100, 85]) * 1e3
    allowed = np.array([300, 160, 450, 90, 130, 100])
    load, step = 500, 100
    arms = step * np.arange(6.0, 0, -1)
    parts = 64 * load / (3 * np.pi) * (arms**3 - (arms - step) ** 3)

    def objective(X: np.ndarray) -> np.ndarray:
        D, metal = X[:, :6], X[:, 6].astype(int)
        mass = density[metal] * np.pi / 4 * step * (D**2).sum(axis=1)
        deflection = (parts / D**4).sum(axis=1) / modulus[metal]
        stress = (32 * load * arms / (np.pi * D**3)).max(axis=1)
        return np.column_stack([np.log(mass), np.log(deflection), stress / allowed[metal] - 1])

    free = np.geomspace(10, 130, 801)[:, None] * (parts / parts[0]) ** (1 / 6)
    families = []
    for metal in range(4):
        thinnest = np.maximum(12, np.cbrt(32 * load * arms / (np.pi * allowed[metal])) + 1e-9)
        D = np.unique(np.clip(free, thinnest, 60), axis=0)
        families.append(np.column_stack([D, np.full(len(D), metal)]))
    bounds = [(12, 60)] * 6 + [dm.Choice(metals)]
    return Known(dm.Problem(objective, bounds, 2, 1, vectorized=True), families, [0.11, 0.18])


def recipes() -> Known:
    """The divergences of six amounts from two recipes, which depend on a supplier and on a process.

    The optima are the recipes' weighted geometric means. In the hot process the last amount peaks with its
    dose, so that two doses give it. The third supplier is too dear, and so is the second with the hot process.
    """
    supplier, process, i = np.ogrid[:3, :2, :6]
    middle = 0.45 * np.sin(2.3 * supplier + 1.4 * process + 1.9 * i) * (i < 5)
    apart = 0.6 * np.cos(1.3 * i + supplier + 2 * process)
    targets = np.exp(np.stack([middle - apart, middle + apart], axis=2))
    ends = targets * np.log(targets / targets[:, :, ::-1]) - targets + targets[:, :, ::-1]
    extents = ends.sum(axis=3)[:, :, ::-1]
    costs = np.array([[0.01, 0], [0.015, 0.25], [0.3, 0.22]])
    units = np.array([1, 100, 0.1, 10, 1, 50])

    def hump(dose: np.ndarray) -> np.ndarray:
        return 0.1 + 2.2 * np.exp(-(((dose - 1.2) / np.where(dose < 1.2, 0.7, 1.5)) ** 2))

    def objective(X: np.ndarray) -> np.ndarray:
        Y, which = X[:, :6] / units, tuple(X[:, 6:].T.astype(int))
        Y[:, 5] = np.where(which[1] == 1, hump(Y[:, 5]), Y[:, 5])
        Y, target = Y[:, None], targets[which]
        return (Y * np.log(Y / target) - Y + target).sum(axis=2) / extents[which] + costs[which][:, None]

    families = []
    for *which, width in [(0, 0, 0), (1, 0, 0), (0, 1, -0.7), (0, 1, 1.5)]:
        one, other = targets[tuple(which)]
        Y = one * (other / one) ** ALONG[:, None]
        if width:
            Y[:, 5] = 1.2 + width * np.sqrt(-np.log((Y[:, 5] - 0.1) / 2.2))
        families.append(np.hstack([Y * units, np.tile(which, (len(Y), 1))]))
    bounds = [(0.1 * unit, 3.5 * unit) for unit in units]
    bounds += [dm.Choice(["north", "south", "overseas"]), dm.Choice(["cold", "hot"])]
    return Known(dm.Problem(objective, bounds, 2, vectorized=True), families, 0.06)


def forks() -> Known:
    """A curved front of three objectives, behind a tree of decisions in eight mirrored and bent coordinates.

    The first coordinate forks in two, and its side decides whether the second or the third forks again. The four
    leaves are the families, and one of them is too high.
    """
    normal = np.cos(1.7 * np.arange(8) + 0.4)
    mirror = np.eye(8) - 2 * np.outer(normal, normal) / (normal @ normal)

    def centre(P: np.ndarray) -> np.ndarray:
        i = np.arange(8)
        return (
            0.25 * np.sin(2.5 * P[:, :1] + i) * np.cos(2 * P[:, 1:] - 2 * i)
            + 0.35 * mirror[0]
            - 0.2 * mirror[1]
        )

    def objective(X: np.ndarray) -> np.ndarray:
        P = X[:, :2]
        Z = (X[:, 2:] - centre(P)) @ mirror
        a, b, c = Z[:, :3].T
        side = (1 + np.sin(np.pi / 2 * np.clip(a / 0.7, -1, 1))) / 2
        forked = np.log1p(2 * (Z[:, :3] ** 2 - 1) ** 2)
        left = forked[:, 1] + np.log1p(c**2)
        right = forked[:, 2] + np.log1p(b**2) + 1.2 * np.tanh(3 * np.maximum(c, 0) ** 2)
        height = 1.5 * forked[:, 0] + (1 - side) * left + side * right + np.log1p((Z[:, 3:] ** 2).sum(axis=1))
        u, v = P.T
        shape = np.column_stack([np.sinh(u) / 1.2, np.tan(0.8 * v), np.cos(0.3 + 0.6 * (u + v))])
        return shape + height[:, None] * [0.2, 0.3, 0.25]

    P = _grid(44, 2)
    leaves = np.array([[-1, -1, 0], [-1, 1, 0], [1, 0, -1]]) @ mirror[:3]
    families = [np.hstack([P, centre(P) + leaf]) for leaf in leaves]
    return Known(dm.Problem(objective, [(0, 1)] * 2 + [(-2, 2)] * 8, 3, vectorized=True), families, 0.06)


def snap_chain() -> Known:
    """Eleven bistable links in three stiff groups, whose energy under a moving load raises both objectives.

    Each group snaps up or down as a whole, which gives eight families. A kink at the first joint between groups
    costs little, and one at the second costs much, so four are good.
    """
    springs = np.array([1.5, 1.5, 1.5, 0.002, 1.5, 1.5, 1.5, 0.12, 1.5, 1.5])
    groups, i = np.repeat(np.arange(3), [4, 4, 3]), np.arange(11)
    differences = np.diff(np.eye(11), axis=0)
    stiffness = differences.T @ (springs[:, None] * differences)

    def rest(t: np.ndarray) -> np.ndarray:
        return 0.25 * np.sin(3 * t[:, None] + 1.1 * i)

    def load(t: np.ndarray) -> np.ndarray:
        return 0.03 * np.cos(np.pi * t[:, None] + np.pi / 2 * i)

    def objective(X: np.ndarray) -> np.ndarray:
        t = X[:, 0]
        Y = X[:, 1:] - rest(t)
        energy = ((Y**2 - 1) ** 2 / 4 + Y * (Y @ stiffness) / 2 - load(t) * Y * (i < 8)).sum(axis=1)
        return np.column_stack([np.sin(1.2 * t), np.exp(-2 * t)]) + 0.35 * np.arcsinh(3 * energy)[:, None]

    families = []
    for first, others in itertools.product((1.0, -1.0), repeat=2):
        Y, force = np.tile(np.where(groups == 0, first, others), (len(ALONG), 1)), load(ALONG) * (i < 8)
        for _ in range(120):
            Y -= 0.15 * (Y**3 - Y + Y @ stiffness - force)
        families.append(np.column_stack([ALONG, Y + rest(ALONG)]))
    bounds = [(0, 1)] + [(-1.4, 1.8)] * 4 + [(-1.6, 1.6)] * 7
    return Known(dm.Problem(objective, bounds, 2, vectorized=True), families, 0.06)


UNSEEN: dict[str, Callable[[], Known]] = {
    build.__name__: build
    for build in (
        drive_shaft,
        washboard,
        doublet,
        bubbles,
        balancing,
        beats,
        nested_roots,
        rank_one,
        cantilever,
        recipes,
        forks,
        snap_chain,
    )
}

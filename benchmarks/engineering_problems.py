"""Design problems from the literature, as collected by Tanabe and Ishibuchi, "An Easy-to-use Real-world
Multi-objective Optimization Problem Suite". Each returns its objectives, and then its constraints."""

from collections.abc import Callable

import numpy as np

import distmoo as dm

Column = np.ndarray


def design(bounds: list, objectives: int, constraints: int = 0) -> Callable:
    """Makes a problem of a function that takes a column for each variable."""

    def as_problem(formulas: Callable) -> Callable[[], dm.Problem]:
        def objective(X: np.ndarray) -> np.ndarray:
            return np.column_stack(formulas(*X.T))

        return lambda: dm.Problem(objective, bounds, objectives, constraints=constraints, vectorized=True)

    return as_problem


@design([(1, 3), (2**0.5, 3), (2**0.5, 3), (1, 3)], 2)
def four_bar_truss(a: Column, b: Column, c: Column, d: Column) -> tuple:
    root = 2**0.5
    volume = 200 * (2 * a + root * b + np.sqrt(c) + d)
    return volume, 0.01 * (2 / a + 2 * root / b - 2 * root / c + 2 / d)


@design([(1, 3)] * 5, 3)
def crashworthiness(a: Column, b: Column, c: Column, d: Column, e: Column) -> tuple:
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    deceleration = 6.5856 + 1.15 * a - 1.0427 * b + 0.9738 * c + 0.8364 * d - 0.3695 * a * d
    deceleration += 0.0861 * a * e + 0.3628 * b * d - 0.1106 * a**2 - 0.3437 * c**2 + 0.1764 * d**2
    intrusion = -0.0551 + 0.0181 * a + 0.1024 * b + 0.0421 * c - 0.0073 * a * b + 0.024 * b * c
    intrusion += -0.0118 * b * d - 0.0204 * c * d - 0.008 * c * e - 0.0241 * b**2 + 0.0109 * d**2
    return mass, deceleration, intrusion


@design([(0, 1)] * 4, 3)
def rocket_injector(a: Column, h: Column, o: Column, t: Column) -> tuple:
    face = 0.692 + a * (0.477 - 0.167 * a - 0.0129 * h - 0.0634 * o - 0.0521 * t)
    face += h * (-0.687 + 0.0796 * h - 0.0257 * o + 0.00156 * t)
    face += o * (-0.08 + 0.0877 * o + 0.00198 * t) + t * (-0.065 + 0.0184 * t)
    length = 0.153 + a * (-0.322 + 0.175 * a + 0.0185 * h - 0.251 * o + 0.0134 * t)
    length += h * (0.396 - 0.0701 * h + 0.179 * o + 0.0296 * t)
    length += o * (0.424 + 0.015 * o + 0.0752 * t) + t * (0.0226 + 0.0192 * t)
    tip = 0.37 + a * (-0.205 - 0.135 * a + 0.0141 * h + 0.208 * o + 0.353 * t)
    tip += h * (0.0307 + 0.0998 * h - 0.0301 * o) + o * (0.108 - 0.226 * o - 0.0497 * t)
    tip += t * (1.019 - 0.423 * t) + a * a * (0.202 * h - 0.281 * o) - h * h * (0.342 * a + 0.245 * o)
    tip += 0.281 * h * o * (o - a) - 0.184 * a * t * t
    return face, length, tip


@design([(55, 80), (75, 110), (1000, 3000), dm.Integer(2, 20)], 2, 5)
def disc_brake(inner: Column, outer: Column, force: Column, surfaces: Column) -> tuple:
    area = outer**2 - inner**2 + 1e-9
    cubes = outer**3 - inner**3 + 1e-9
    return (
        4.9e-5 * area * (surfaces - 1),
        9.82e6 * area / (force * surfaces * cubes),
        20 - (outer - inner),
        2.5 * (surfaces + 1) - 30,
        force / (3.14 * area) - 0.4,
        2.22e-3 * force * cubes / area**2 - 1,
        900 - 2.66e-2 * force * surfaces * cubes / area,
    )


@design([(2.6, 3.6), (0.7, 0.8), dm.Integer(17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)], 2, 11)
def speed_reducer(
    width: Column,
    module: Column,
    teeth: Column,
    length1: Column,
    length2: Column,
    shaft1: Column,
    shaft2: Column,
) -> tuple:
    pitch = module * teeth
    weight = 0.7854 * width * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
    weight += 7.477 * (shaft1**3 + shaft2**3) - 1.508 * width * (shaft1**2 + shaft2**2)
    weight += 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    stress1 = np.sqrt((745 * length1 / pitch) ** 2 + 1.69e7) / (0.1 * shaft1**3)
    stress2 = np.sqrt((745 * length2 / pitch) ** 2 + 1.575e8) / (0.1 * shaft2**3)
    return (
        weight,
        stress1,
        1 / (width * module * pitch) - 1 / 27,
        1 / (width * pitch**2) - 1 / 397.5,
        length1**3 / (pitch * shaft1**4) - 1 / 1.93,
        length2**3 / (pitch * shaft2**4) - 1 / 1.93,
        pitch - 40,
        width / module - 12,
        5 - width / module,
        1.9 - length1 + 1.5 * shaft1,
        1.9 - length2 + 1.1 * shaft2,
        stress1 - 1300,
        stress2 - 1100,
    )


@design([(10, 80), (10, 50), (0.9, 5), (0.9, 5)], 2, 1)
def i_beam(height: Column, width: Column, web: Column, flange: Column) -> tuple:
    between = height - 2 * flange
    strong = web * between**3 + 2 * width * flange * (4 * flange**2 + 3 * height * between)
    weak = between * web**3 + 2 * flange * width**3
    stress = 180_000 * height / strong + 15_000 * width / weak
    return 2 * width * flange + web * between, 60_000 / strong, stress - 16


@design([(0.5, 4), (4, 50)], 2, 4)
def hatch_cover(flange: Column, height: Column) -> tuple:
    bending = 4500 / (flange * height)
    deflection = 56.2e4 / (700_000 * flange * height**2)
    buckling = 7000 * flange**2
    limits = bending / 700, 1800 / height / 450, deflection / 1.5, bending / buckling
    return flange + 120 * height, deflection, *(share - 1 for share in limits)


@design([(0.01, 0.45), (0.01, 0.1), (0.01, 0.1)], 5, 7)
def storm_drainage(storage: Column, treatment: Column, overflow: Column) -> tuple:
    load = 1 / (storage * treatment)
    return (
        106_780.37 * (treatment + overflow) + 61_704.67,
        3000 * storage,
        305_700 * 2289 * treatment / (0.06 * 2289) ** 0.65,
        250 * 2289 * np.exp(2.74 - 39.75 * treatment + 9.9 * overflow),
        25 * (1.39 * load + 4940 * overflow - 80),
        0.00139 * load + 4.94 * overflow - 1.08,
        0.000306 * load + 1.082 * overflow - 1.0986,
        12.307 * load + 49_408.24 * overflow + 4051.02 - 50_000,
        2.098 * load + 8046.33 * overflow - 696.71 - 16_000,
        2.138 * load + 7883.39 * overflow - 705.04 - 10_000,
        0.417 * load + 1721.26 * overflow - 136.54 - 2000,
        0.164 * load + 631.13 * overflow - 54.48 - 550,
    )


@design([dm.Integer(12, 60)] * 4, 2, 1)
def gear_train(a: Column, b: Column, c: Column, d: Column) -> tuple:
    error = abs(6.931 - c * d / (a * b))
    return error, np.max([a, b, c, d], axis=0), error / 6.931 - 0.5


def _broken(*constraints: Column) -> Column:
    """The suite's unconstrained forms have the sum of the excesses as their last objective."""
    return np.maximum(constraints, 0).sum(axis=0)


# fmt: off
_BAR_AREAS = np.array([
    0.2, 0.31, 0.4, 0.44, 0.6, 0.62, 0.79, 0.8, 0.88, 0.93, 1, 1.2, 1.24, 1.32, 1.4, 1.55, 1.58, 1.6, 1.76, 1.8, 1.86,
    2, 2.17, 2.2, 2.37, 2.4, 2.48, 2.6, 2.64, 2.79, 2.8, 3, 3.08, 3.1, 3.16, 3.41, 3.52, 3.6, 3.72, 3.95, 3.96, 4,
    4.03, 4.2, 4.34, 4.4, 4.65, 4.74, 4.8, 4.84, 5, 5.28, 5.4, 5.53, 5.72, 6, 6.16, 6.32, 6.6, 7.11, 7.2, 7.8, 7.9, 8,
    8.4, 8.69, 9, 9.48, 10.27, 11, 11.06, 11.85, 12, 13, 14, 15,
])
# fmt: on


@design([(0.2, 15), (1e-3, 20), (0, 40)], 2)
def re22(bars: Column, width: Column, depth: Column) -> tuple:
    """A reinforced beam. This and the next two round some of their variables themselves."""
    area = _BAR_AREAS[abs(bars[:, None] - _BAR_AREAS).argmin(axis=1)]
    cost = 29.4 * area + 0.6 * width * depth
    return cost, _broken(180 + 7.735 * area**2 / width - area * depth, depth / width - 4)


@design([(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)], 3)
def re35(width: Column, module: Column, teeth: Column, *shafts: Column) -> tuple:
    weight, stress, *constraints = speed_reducer().objective(np.c_[width, module, teeth.round(), *shafts]).T
    return weight, stress, _broken(*constraints)


@design([(12, 60)] * 4, 3)
def re36(*teeth: Column) -> tuple:
    error, largest, excess = gear_train().objective(np.round(teeth).T).T
    return error, largest, _broken(excess)


@design([(150, 274.32), (20, 32.31), (13, 25), (10, 11.71), (14, 18), (0.63, 0.75)], 4)
def re42(length: Column, beam: Column, depth: Column, draught: Column, knots: Column, block: Column) -> tuple:
    """A bulk carrier: the cost of a tonne, the ship's own weight, and a year's cargo."""
    displacement = 1.025 * length * beam * draught * block
    froude = 0.5144 * knots / np.sqrt(9.8065 * length)
    admiralty = np.polyval([4977.06, -8105.61, 4456.51], block)
    admiralty += froude * np.polyval([-10847.2, 12817, -6960.32], block)
    power = displacement ** (2 / 3) * knots**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    weight = steel + outfit + 0.17 * power**0.9
    deadweight = displacement - weight
    at_sea = 5000 / 24 * knots  # as the suite has it
    fuel = 0.00456 * power + 0.2  # a day
    cargo = deadweight - fuel * (at_sea + 5) - 2 * deadweight**0.5
    trips = 350 / (at_sea + cargo / 4000 + 1)
    capital = 0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)
    costs = capital + 40_000 * deadweight**0.3 + trips * (105 * fuel * at_sea + 6.3 * deadweight**0.8)
    metacentre = 0.53 * draught + (0.085 * block - 0.002) * beam**2 / (draught * block) - 1 - 0.52 * depth
    proportions = 6 - length / beam, length / depth - 15, length / draught - 19, draught - 0.7 * depth - 0.7
    load = draught - 0.45 * deadweight**0.31, deadweight - 500_000, 3000 - deadweight
    broken = _broken(*proportions, *load, froude - 0.32, 0.07 * beam - metacentre)
    return costs / (cargo * trips), weight, -cargo * trips, broken

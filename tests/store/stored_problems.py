"""The problems behind the runs in `stored/`. Never change one: the runs stand for what users have stored."""

import numpy as np
from support import BOX, two_spheres

import distmoo as dm

SIZES = [12, 16, 20, 25]


def two_wells(x):
    cost = min((x[1] + 1) ** 2, (x[1] - 1) ** 2 + 0.1)
    return x[0] ** 2 + cost, (x[0] - 1) ** 2 + cost


def right_of_a_half(x):
    return *two_spheres(x), 0.5 - x[0]


def bar(x):
    return x["size"] * x["length"], x["length"] ** -2 * 100 / x["size"]


def spiral(x):
    return 0.5 * x[0] - 0.3 * x[1], 0.3 * x[0] + 0.5 * x[1]


def spheres_at_once(X):
    return np.column_stack(two_spheres(X.T))


def plain():
    return dm.Problem(two_spheres, BOX)


def wells():
    return dm.Problem(two_wells, [(-2, 2)] * 2)


def sizes():
    return dm.Problem(bar, {"size": dm.Choice(SIZES), "length": (1, 3)}, ["mass", "sag"], named=True)


LIMITS = {"stress": (None, 50), "hertz": (12, 40)}
WORDS = ["sh", "-c", "echo $1 $((9 - $1 + $2)) $((10 * $1)) $((5 * $2 + $1))", "sh", "{a}", "{b}"]
WHOLE = {"a": dm.Integer(1, 9), "b": dm.Integer(0, 9)}


def simulated(limits=LIMITS):
    return dm.Problem(dm.Command(WORDS), WHOLE, limits=limits)

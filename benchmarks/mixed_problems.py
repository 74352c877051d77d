"""Problems with choices. Each function takes a dict, and returns its two objectives and its limited figures."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import distmoo as dm


class Mixed(NamedTuple):
    function: Callable[[dict[str, Any]], tuple[float, ...]]
    variables: dict[str, Any]
    most: tuple[float, ...] = ()  # the upper limit of each further figure


# Density, modulus, strength and price of a kilogram.
METALS = {
    "steel": (7850, 210e9, 350e6, 1.0),
    "aluminium": (2700, 70e9, 240e6, 3.2),
    "titanium": (4500, 115e9, 850e6, 22.0),
    "magnesium": (1800, 45e9, 150e6, 5.0),
    "brass": (8500, 100e9, 250e6, 7.0),
}


def cantilever(x: dict[str, Any]) -> tuple[float, ...]:
    density, modulus, strength, _ = METALS[x["metal"]]
    b, h, t = x["width"] / 1000, x["height"] / 1000, x["wall"] / 1000
    hollow = {"solid": 0.0, "box": b - 2 * t, "I": b - t, "plates": 0.8 * b}[x["section"]]
    inertia = (b * h**3 - hollow * (h - 2 * t) ** 3) / 12
    mass = density * (b * h - hollow * (h - 2 * t))
    slender = (h / t) / {"solid": 1e3, "box": 60, "I": 35, "plates": 25}[x["section"]]
    return math.log(mass), math.log(4000 / (3 * modulus * inertia)), 2000 * h / inertia / strength, slender


def vessel(x: dict[str, Any]) -> tuple[float, ...]:
    density, _, strength, price = METALS[x["metal"]]
    r, length, shell, head = x["radius"], x["length"], x["shell"] / 1000, x["head"] / 1000
    depth, area, factor, forming = {
        "sphere": (1.0, 2.0, 0.5, 3.0),
        "ellipse": (0.5, 1.38, 1.0, 1.8),
        "dished": (0.3, 1.2, 1.77, 1.2),
    }[x["ends"]]
    volume = math.pi * r * r * (length + 4 / 3 * depth * r)
    cost = price * density * 2 * math.pi * r * (length * shell + forming * area * r * head) + 400 * length
    return math.log(cost), -math.log(volume), 5e6 * r / shell / strength, 5e6 * factor * r / head / strength


def spring(x: dict[str, Any]) -> tuple[float, ...]:
    """After Sandgren's coil spring, with wire from a catalogue."""
    d, coil, turns = x["wire"], x["coil"], x["turns"]
    shear, factor = {"music": (11.5e6, 1.0), "stainless": (10e6, 1.15), "bronze": (6e6, 1.5)}[x["alloy"]]
    index = coil / d
    wahl = (4 * index - 1) / (4 * max(index, 1.1) - 4) + 0.615 / index
    stiffness = shear * d**4 / (8 * turns * coil**3)
    stress = factor * 8000 * wahl * coil / (math.pi * d**3)
    length = 1000 / stiffness + 1.05 * (turns + 2) * d
    return math.pi**2 * coil * d * d * (turns + 2) / 4, stress, length, 3 / index, stiffness, stress


def training(x: dict[str, Any]) -> tuple[float, ...]:
    """The error and the time of a made-up network, whose best rate depends on its optimiser."""
    best, floor, time = {
        "sgd": (-1.5, 0.03, 1.0),
        "adam": (-3.2, 0.0, 1.5),
        "rms": (-3.8, 0.02, 1.3),
        "lion": (-4.5, 0.005, 1.15),
    }[x["optimiser"]]
    loss, slowness = {"relu": (0.012, 1.0), "tanh": (0.05, 1.1), "gelu": (0.0, 1.4)}[x["activation"]]
    size = x["layers"] * x["units"] ** 1.5
    misfit = (math.log10(x["rate"]) - best + 0.08 * x["layers"]) ** 2
    error = (
        floor
        + loss
        + 0.9 / size**0.3
        + 0.08 * misfit / (1 + 0.2 * misfit)
        + 0.3 * (x["dropout"] - 0.03 * math.log(size)) ** 2
    )
    return error, math.log(size * time * slowness)


_RNG = np.random.default_rng(7)
_CENTRES = _RNG.uniform(0.1, 0.9, (4, 3, 5))
_EFFECTS = _RNG.random((6, 5, 2))
_PAIRS = _RNG.random((5, 5, 5))


def valleys(x: dict[str, Any]) -> tuple[float, ...]:
    """Each pair of labels has a valley of its own, and three pairs share the front."""
    a, b = "ABCD".index(x["first"]), "pqr".index(x["second"])
    g = ((np.array([x[f"x{i}"] for i in range(1, 6)]) - _CENTRES[a, b]) ** 2).sum() + 0.1 * ((a + b) % 3)
    t = x["x0"]
    return t + g, (1 - t) ** (1.6, 2.2, 1.2, 2.0)[a] + 0.25 * (a - 1.5) * (t - 0.4) + g


def modules(x: dict[str, Any]) -> tuple[float, ...]:
    """Six choices with effects of their own and on their neighbours."""
    picks = ["vwxyz".index(x[f"slot{i}"]) for i in range(6)]
    own = _EFFECTS[np.arange(6), picks].sum(axis=0)
    clash = 0.4 * _PAIRS[np.arange(5), picks[:-1], picks[1:]].sum() + 2 * (x["trim"] - 0.2 * picks[0]) ** 2
    return own[0] + clash + x["bias"] ** 2, own[1] + clash + (1 - x["bias"]) ** 2


WIRES = [0.105, 0.135, 0.162, 0.192, 0.225, 0.263, 0.283, 0.331, 0.394, 0.5]
PROBLEMS = {
    "cantilever": Mixed(
        cantilever,
        {
            "width": dm.Real(20, 100),
            "height": dm.Real(30, 200),
            "wall": dm.Real(1, 9, step=0.5),
            "metal": dm.Choice(list(METALS)),
            "section": dm.Choice(["solid", "box", "I", "plates"]),
        },
        (1, 1),
    ),
    "vessel": Mixed(
        vessel,
        {
            "radius": dm.Real(0.2, 1.5),
            "length": dm.Real(0.5, 6),
            "shell": dm.Integer(2, 40),
            "head": dm.Integer(2, 40),
            "metal": dm.Choice(list(METALS)),
            "ends": dm.Choice(["sphere", "ellipse", "dished"]),
        },
        (1, 1),
    ),
    "spring": Mixed(
        spring,
        {
            "coil": dm.Real(0.6, 3),
            "turns": dm.Integer(1, 70),
            "wire": dm.Choice(WIRES),
            "alloy": dm.Choice(["music", "stainless", "bronze"]),
        },
        (14, 1, 560, 189_000),
    ),
    "training": Mixed(
        training,
        {
            "rate": dm.Real(1e-6, 1, log=True),
            "units": dm.Integer(4, 512, log=True),
            "layers": dm.Integer(1, 8),
            "dropout": dm.Real(0, 0.6),
            "optimiser": dm.Choice(["sgd", "adam", "rms", "lion"]),
            "activation": dm.Choice(["relu", "tanh", "gelu"]),
        },
    ),
    "valleys": Mixed(
        valleys,
        {f"x{i}": dm.Real(0, 1) for i in range(6)}
        | {"first": dm.Choice(list("ABCD")), "second": dm.Choice(list("pqr"))},
    ),
    "modules": Mixed(
        modules,
        {f"slot{i}": dm.Choice(list("vwxyz")) for i in range(6)}
        | {"trim": dm.Real(0, 1), "bias": dm.Real(0, 1)},
    ),
}

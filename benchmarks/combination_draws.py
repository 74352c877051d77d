"""Random combinations of features. A draw is a function of its number alone.

A feature joins by one function in `FEATURES`. Each has a random stream of its own, so a new one leaves the
others' draws as they are.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from combination_methods import METHODS, Entry, earlier_method, pick
from combination_model import Figure, Model
from numpy.random import Generator

import distmoo as dm

_UNSUITED = 0.05  # the chance that a draw ignores a need of its method
_CONTINUOUS = [
    (dm.Real(-2, 3), 6),
    (dm.Real(1e3, 5e3), 1),
    (dm.Real(1e-4, 10, log=True), 2),
    (dm.Real(2, 2), 1),
]
_DISCRETE = [
    (dm.Real(1, 3.2, step=0.25), 2),
    (dm.Integer(-3, 8), 2),
    (dm.Integer(12, 60, step=8), 1),
    (dm.Integer(1, 200, log=True), 1),
    (dm.Choice(["steel", "brass", "oak"]), 2),
    (dm.Choice([12, 16, 25]), 1),
]


@dataclass
class Draw:
    number: int
    entry: Entry = METHODS["default"]
    model: Model = field(default_factory=Model)
    stated: dict[str, Any] = field(default_factory=dict)  # arguments of `Problem`
    options: dict[str, Any] = field(default_factory=dict)  # of `minimize`
    initial: Callable[[Path], Any] | None = None  # makes that argument, and may write in the folder
    is_smooth: bool = True  # differences give its slopes
    is_stored: bool = False
    interrupted_call: int | None = None
    resumed_budget: int | None = None
    barred_later: Callable[[np.ndarray], bool] | None = None  # by a `feasible` that the resume adds
    notes: list[str] = field(default_factory=list)  # what the arguments do not show

    def problem(self, **changes: Any) -> dm.Problem:
        model = self.model
        objective = model.vectorized_objective if self.stated.get("vectorized") else model.objective
        feasible = model.feasible if model.barred else None
        return dm.Problem(objective, model.variables, **{"feasible": feasible, **self.stated, **changes})

    def __str__(self) -> str:
        stated = {name: "given" if callable(value) else value for name, value in self.stated.items()}
        return (
            f"Draw {self.number}: {self.options}\n{self.model.variables}\n{stated}\n{'; '.join(self.notes)}"
        )


def _weighted(rng: Generator, options: list[tuple[Any, int]]) -> Any:
    return pick(rng, [option for option, weight in options for _ in range(weight)])


def _bowl(rng: Generator, n: int, factor: float = 1.0, level: float = 0.0) -> Figure:
    """Its ripples, if it has any, make local optima."""
    centre = rng.uniform(-0.1, 1.1, n)
    ripple = pick(rng, (0, 0, 0.05))
    return lambda u: factor * (((u - centre) ** 2).sum() + ripple * np.cos(12 * u[-1]) - level)


def _slope(rng: Generator, n: int, level: float = 0.0) -> Figure:
    """It is `-level` at the centre of the box."""
    normal = rng.normal(size=n)
    normal /= np.linalg.norm(normal)
    return lambda u: normal @ (u - 0.5) - level


def _region(rng: Generator, n: int) -> Callable[[np.ndarray], bool]:
    """From a corner of the box to most of it."""
    side = _slope(rng, n, pick(rng, (0.3, 0.1, 0.1, -0.2)))
    return lambda u: bool(side(u) > 0)


def method_and_objectives(draw: Draw, rng: Generator) -> None:
    draw.entry = _weighted(rng, [(entry, entry.weight) for entry in METHODS.values()])
    k = pick(rng, (1, 2, 3, 4) if rng.random() < _UNSUITED else draw.entry.objectives)
    draw.stated["objectives"] = {f"aim{j}": pick(rng, ("min", "min", "max")) for j in range(k)}
    budget = pick(rng, draw.entry.budgets)
    draw.options |= {"method": draw.entry.make(rng, k), "budget": budget, "seed": draw.number}


def variables(draw: Draw, rng: Generator) -> None:
    is_mixed = rng.random() < (_UNSUITED if draw.entry.continuous else 0.6)
    kinds = _CONTINUOUS + 2 * _DISCRETE if is_mixed else _CONTINUOUS
    draw.model.variables = {f"v{i}": _weighted(rng, kinds) for i in range(pick(rng, (1, 2, 2, 2, 3, 3, 4)))}


def objective_values(draw: Draw, rng: Generator) -> None:
    for name, sense in draw.stated["objectives"].items():
        factor = pick(rng, (1, 1, 100)) * (1 if sense == "min" else -1)
        draw.model.figures[name] = _bowl(rng, len(draw.model.variables), factor)


def awkward_values(draw: Draw, rng: Generator) -> None:
    """Ties, a front without extent, and extreme sizes."""
    figures = draw.model.figures
    name = pick(rng, list(figures))
    first, plain = figures["aim0"], figures[name]
    is_penalised = _region(rng, len(draw.model.variables))
    penalty = 1e10 if draw.stated["objectives"][name] == "min" else -1e10
    kinds: dict[str, Figure] = {
        "constant": lambda u: 1.0,
        "terraced": lambda u: round(plain(u), 1),
        "the same as aim0": first,
        "tiny": lambda u: 1e-12 * plain(u),
        "far from zero": lambda u: 1e9 + plain(u),
        "a penalty in a region": lambda u: penalty if is_penalised(u) else plain(u),
    }
    if rng.random() < 0.25:
        kind = pick(rng, list(kinds))
        figures[name] = kinds[kind]
        draw.is_smooth = kind not in ("terraced", "far from zero", "a penalty in a region")
        draw.notes.append(f"{name} is {kind}")


def constraints(draw: Draw, rng: Generator) -> None:
    n = len(draw.model.variables)
    draw.stated["constraints"] = [f"rule{j}" for j in range(pick(rng, (0, 0, 0, 1, 1, 2)))]
    for name in draw.stated["constraints"]:
        draw.model.figures[name] = pick(rng, (_slope, _bowl))(
            rng, n, level=pick(rng, (-0.3, 0.05, 0.3, 0.3, 0.6))
        )


def limits(draw: Draw, rng: Generator) -> None:
    draw.stated["limits"] = {}
    if rng.random() < 0.3:
        slope = _slope(rng, len(draw.model.variables))
        draw.model.figures["stress"] = lambda u: 100 + 100 * slope(u)
        draw.stated["limits"]["stress"] = pick(rng, ((None, 120), (90, None), (80, 125)))
    if rng.random() < 0.1:
        draw.stated["limits"]["aim0"] = (-30, 30) if rng.random() < 0.5 else (-0.5, 0.5)


def equalities(draw: Draw, rng: Generator) -> None:
    if rng.random() < 0.15:
        shape = pick(rng, (_slope, _bowl))
        draw.model.figures["balance"] = shape(rng, len(draw.model.variables), level=0.2)
        draw.stated |= {"equalities": ["balance"], "equality_tolerance": pick(rng, (1e-8, 1e-3, 0.1))}


def outputs(draw: Draw, rng: Generator) -> None:
    if rng.random() < 0.15:
        draw.model.figures["price"] = _slope(rng, len(draw.model.variables))
        draw.stated["outputs"] = ["price"]


def calling(draw: Draw, rng: Generator) -> None:
    has_sizes = dm.Choice([12, 16, 25]) in draw.model.variables.values()
    draw.model.named = draw.stated["named"] = rng.random() < (1 - _UNSUITED if has_sizes else 0.4)
    draw.stated["vectorized"] = not draw.model.named and rng.random() < 0.2


def jacobian(draw: Draw, rng: Generator) -> None:
    if draw.is_smooth and rng.random() < 0.15:
        draw.stated["jacobian"] = draw.model.jacobian


def feasible(draw: Draw, rng: Generator) -> None:
    if rng.random() < 0.25:
        draw.model.barred = _region(rng, len(draw.model.variables))
        draw.notes.append("feasible")


def failures(draw: Draw, rng: Generator) -> None:
    model = draw.model
    model.failure = pick(rng, ("nan", "none", "exception"))
    if rng.random() < 0.25:
        model.broken = _region(rng, len(model.variables))
        draw.notes.append(f"a region fails by {model.failure}")
    if rng.random() < 0.15:
        model.flakiness = pick(rng, (0.05, 0.3))
        draw.notes.append(f"{model.flakiness:.0%} of the calls fail by {model.failure}")
    draw.stated["retries"] = pick(rng, (0, 0, 0, 1, 2))


def noise(draw: Draw, rng: Generator) -> None:
    if rng.random() < 0.2:
        names = pick(rng, (draw.stated["objectives"], draw.model.figures))
        draw.model.noise = dict.fromkeys(names, pick(rng, (1e-3, 0.05)))
        draw.stated |= {"noisy": True, "replicates": pick(rng, (1, 1, 2, 4))}
        draw.notes.append(f"noise {draw.model.noise}")


def epsilon(draw: Draw, rng: Generator) -> None:
    if rng.random() < (1 - _UNSUITED if draw.entry.epsilon else 0.25):
        each = rng.uniform(0.01, 0.3, len(draw.stated["objectives"])).round(2).tolist()
        draw.options["epsilon"] = pick(rng, (0.05, each))


def initial(draw: Draw, rng: Generator) -> None:
    if rng.random() > 0.4:
        return
    model = draw.model
    count = pick(rng, (1, 3, 20, 40))  # fewer than any population has, or more
    method = earlier_method(rng, draw.entry)
    changes = pick(rng, ({}, {}, {"feasible": None}))

    def array(folder: Path) -> np.ndarray:
        return model.random_points(rng, count)

    def table(folder: Path) -> dict[str, list[Any]]:
        rows = []
        for x in array(folder):
            row = {
                name: variable.values[int(number)] if isinstance(variable, dm.Choice) else number
                for (name, variable), number in zip(model.variables.items(), x, strict=True)
            }
            rows.append(
                row | (dict.fromkeys(model.figures, np.nan) if model.is_broken(x) else model.measured(x))
            )
        return {name: [row[name] for row in rows] for name in rows[0]}

    def stale_table(folder: Path) -> dict[str, Any]:
        """As another model gave it."""
        columns = table(folder)
        return columns | {name: 1 + 0.3 * np.abs(columns[name]) + columns[name] for name in model.figures}

    def result(folder: Path, run_dir: Path | None = None) -> dm.Result:
        return dm.minimize(draw.problem(**changes), method, 12 + count, run_dir=run_dir, progress=False)

    def directory(folder: Path) -> Path:
        result(folder, folder / "earlier")
        return folder / "earlier"

    draw.initial = pick(rng, (array, table, stale_table, result, directory))
    source = f", by {method} with {changes}" if draw.initial in (result, directory) else ""
    draw.notes.append(f"initial: {draw.initial.__name__} of size {count}{source}")


def storing_and_resuming(draw: Draw, rng: Generator) -> None:
    draw.is_stored = rng.random() < 0.45
    if not draw.is_stored or rng.random() < 0.25:
        draw.notes += ["stored"] * draw.is_stored
        return
    budget = draw.options["budget"]
    is_interrupted = rng.random() < 0.5
    draw.resumed_budget = budget + pick(rng, (0, 25) if is_interrupted else (0, 1, 25, 60))
    draw.notes.append(f"resumed with {draw.resumed_budget}")
    if is_interrupted:
        draw.interrupted_call = int(rng.integers(1, budget + 1))
        draw.notes.append(f"after Ctrl-C in call {draw.interrupted_call}")
    if not draw.model.barred and rng.random() < 0.25:
        draw.barred_later = _region(rng, len(draw.model.variables))
        draw.notes.append("the resume adds feasible")


# A feature may read what those before it have drawn. Figures join in the order in which an objective returns them.
FEATURES = (
    *(method_and_objectives, variables, objective_values, awkward_values),
    *(constraints, limits, equalities, outputs),
    *(calling, jacobian, feasible, failures, noise, epsilon, initial, storing_and_resuming),
)


def drawn(number: int) -> Draw:
    draw = Draw(number, model=Model(rng=np.random.default_rng(number)))
    for feature in FEATURES:
        feature(draw, np.random.default_rng([number, zlib.crc32(feature.__name__.encode())]))
    return draw

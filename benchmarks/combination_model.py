"""An objective for any drawn problem. It knows its true values, and watches how it is called."""

import signal
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import distmoo as dm

Variable = dm.Real | dm.Integer | dm.Choice
Figure = Callable[[np.ndarray], float]  # of a point in the unit cube
_SLOPE_STEP = 1e-6


def levels(variable: Variable) -> np.ndarray | None:
    """The numbers that a variable may have in `X`; None for any within its bounds."""
    if isinstance(variable, dm.Choice):
        return np.arange(len(variable.values), dtype=float)
    step = variable.step or isinstance(variable, dm.Integer)
    return np.arange(variable.low, variable.high + 1e-9, float(step)) if step else None


def _ends(variable: Variable) -> tuple[float, float]:
    return (0, len(variable.values) - 1) if isinstance(variable, dm.Choice) else (variable.low, variable.high)


def _share(variable: Variable, x: float) -> float:
    low, high = _ends(variable)
    if low == high:
        return 0.5
    if getattr(variable, "log", False):
        return np.log(x / low) / np.log(high / low)
    return (x - low) / (high - low)


@dataclass
class Model:
    variables: dict[str, Variable] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)  # in the order in which they are returned
    noise: dict[str, float] = field(default_factory=dict)  # the most by which a figure is off
    barred: Callable[[np.ndarray], bool] | None = None  # by `feasible`
    broken: Callable[[np.ndarray], bool] | None = None  # where every call fails
    flakiness: float = 0.0  # the chance that any other call fails
    failure: str = "nan"
    named: bool = False
    interrupted_call: int | None = None
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    calls: list[np.ndarray] = field(default_factory=list)

    def unit(self, x: np.ndarray) -> np.ndarray:
        return np.array(list(map(_share, self.variables.values(), x)))

    def true_values(self, x: np.ndarray) -> dict[str, float]:
        u = self.unit(x)
        return {name: float(figure(u)) for name, figure in self.figures.items()}

    def is_on_its_steps(self, x: np.ndarray) -> bool:
        """And within the bounds."""
        for variable, number in zip(self.variables.values(), x, strict=True):
            low, high = _ends(variable)
            allowed = levels(variable)
            if not low <= number <= high or (allowed is not None and abs(allowed - number).min() > 1e-9):
                return False
        return True

    def is_barred(self, x: np.ndarray) -> bool:
        return bool(self.barred and self.barred(self.unit(x)))

    def is_broken(self, x: np.ndarray) -> bool:
        return bool(self.broken and self.broken(self.unit(x)))

    def random_points(self, rng: np.random.Generator, count: int) -> np.ndarray:
        columns = []
        for variable in self.variables.values():
            allowed = levels(variable)
            columns.append(
                rng.uniform(*_ends(variable), count) if allowed is None else rng.choice(allowed, count)
            )
        return np.column_stack(columns)

    def measured(self, x: np.ndarray) -> dict[str, float]:
        """The noise is bounded, so that a value can be checked without a chance of a false alarm."""
        return {
            name: value + self.noise.get(name, 0) * self.rng.uniform(-1, 1)
            for name, value in self.true_values(x).items()
        }

    def objective(self, given: Any) -> Any:
        x = self._as_array(given)
        self.calls.append(x)
        if len(self.calls) == self.interrupted_call:
            signal.raise_signal(signal.SIGINT)
        values = self.measured(x)
        if self.is_broken(x) or self.rng.random() < self.flakiness:
            if self.failure == "exception":
                raise RuntimeError("the mesh has folded")
            if self.failure == "none":
                return None
            values[next(iter(values))] = np.nan
        return values if self.named else list(values.values())

    def vectorized_objective(self, X: np.ndarray) -> list[list[float]]:
        return [self.objective(x) or [np.nan] * len(self.figures) for x in X]

    def feasible(self, given: Any) -> bool:
        return not self.is_barred(self._as_array(given))

    def jacobian(self, given: Any) -> np.ndarray:
        x = self._as_array(given)
        sizes = [
            number if getattr(variable, "log", False) else np.ptp(_ends(variable)) or 1
            for variable, number in zip(self.variables.values(), x, strict=True)
        ]
        columns = []
        for step in _SLOPE_STEP * np.diag(sizes):
            ahead, behind = (list(self.true_values(x + way * step).values()) for way in (1, -1))
            columns.append(np.subtract(ahead, behind) / (2 * step.sum()))
        return np.column_stack(columns)

    def _as_array(self, given: Any) -> np.ndarray:
        if not self.named:
            return np.array(given, float)
        return np.array(
            [
                variable.values.index(given[name]) if isinstance(variable, dm.Choice) else given[name]
                for name, variable in self.variables.items()
            ],
            float,
        )

"""How far behind the front a point may be, and still be nearly optimal."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError
from distmoo.pareto.frame import Frame
from distmoo.pareto.penalties import without_penalties
from distmoo.tables.numbers import PLAIN


@dataclass(frozen=True, eq=False)
class Epsilon:
    """For each objective an amount in its own unit, or a percentage of the front's extent. The other is 0."""

    amounts: Floats
    percents: Floats

    @property
    def is_relative(self) -> bool:
        return bool(self.percents.any())

    def on(self, front: Floats) -> Floats:
        """The amounts for a front of minimised objectives. Where it has no extent, the value's size stands in."""
        if not (self.is_relative and len(front)):
            return self.amounts
        front = front[without_penalties(front)]
        return self.amounts + self.percents / 100 * Frame.around(front).scale * front.any(axis=0)

    def fixed_on(self, front: Floats) -> "Epsilon":
        return Epsilon(self.on(front), 0 * self.percents) if len(front) else self

    def in_units_of(self, scales: Floats) -> "Epsilon":
        """For objectives that have been divided by these."""
        return Epsilon(self.amounts / scales, self.percents)

    def to_json(self) -> list[float | str]:
        pairs = zip(self.amounts.tolist(), self.percents.tolist(), strict=True)
        return [f"{percent:.15g}%" if percent else amount for amount, percent in pairs]


def read_epsilon(epsilon: Any, k: int) -> Epsilon | None:
    if epsilon is None:
        return None
    amounts, percents = zip(*map(_read, checks.one_or_each("epsilon", epsilon, k, "objective")), strict=True)
    return Epsilon(np.array(amounts), np.array(percents))


def _read(entry: Any) -> tuple[float, float]:
    is_share = isinstance(entry, str) and entry.strip().endswith("%")
    number = PLAIN.read(entry.strip()[:-1].strip()) if is_share else entry
    if number is None or not (checks.is_number(number) and 0 <= number < math.inf):
        raise InputError(
            f"epsilon is {entry!r}; give a finite number of at least 0, or a share of the front's extent "
            "such as '5%'."
        )
    return (0.0, float(number)) if is_share else (float(number), 0.0)

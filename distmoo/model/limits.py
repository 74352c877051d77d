"""Limits on the figures that an objective returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError

_FAR = (-math.inf, math.inf)


@dataclass(frozen=True)
class Limit:
    """`name` is what the objective calls the figure. `excess` and `figure` name the columns of tables.

    Runs of formats 1 and 2 may have a limit that is also a declared constraint. Its excess stands under `name`, and
    in format 1 its figure has no column.
    """

    name: str
    low: float | None
    high: float | None
    excess: str
    figure: str | None

    @property
    def is_declared_constraint(self) -> bool:
        return self.excess == self.name

    @property
    def ends(self) -> tuple[float, float]:
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    @property
    def scale(self) -> float:
        """The excess that counts as a violation of 1: the width of a band, or else the size of the limit."""
        low, high = self.ends
        return high - low if 0 < high - low < math.inf else abs(self.low or self.high or 1.0)

    def excess_of(self, figures: Floats) -> Floats:
        low, high = self.ends
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(figures), np.maximum(low - figures, figures - high), figures)

    def side_of(self, figures: Floats) -> Floats:
        """The slope of the excess, 1 or −1."""
        low, high = self.ends
        return np.where(low - figures > figures - high, -1.0, 1.0)

    def figure_of(self, excess: Floats) -> Floats:
        """NaN for a band, since an excess does not tell which end it is measured from."""
        if self.low is None:
            return excess + self.high
        return self.low - excess if self.high is None else np.full_like(excess, np.nan)

    def __str__(self) -> str:
        if self.low is None or self.high is None:
            return f"at most {self.high:.15g}" if self.low is None else f"at least {self.low:.15g}"
        return f"{self.low:.15g} to {self.high:.15g}"


def read_ends(given: Any) -> dict[str, tuple[float | None, float | None]]:
    """The (low, high) of each name."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"limits is {given!r}; give a table from names to (low, high).")
    return {checks.name("limits", name): _read_pair(name, pair) for name, pair in (given or {}).items()}


def _read_pair(name: str, pair: Any) -> tuple[float | None, float | None]:
    if checks.is_sequence(pair) and len(pair) == 2:
        low, high = (None if end is None or end == far else end for end, far in zip(pair, _FAR, strict=True))
        if low is not None:
            low = checks.number(f"The lower limit of {name}", low)
        if high is not None:
            high = checks.number(f"The upper limit of {name}", high, -math.inf if low is None else low)
        if (low, high) != (None, None):
            return low, high
    raise InputError(f"The limits of {name} are {pair!r}; give (low, high), of which one may be None.")

"""Ticks in the user's own terms, on an axis that is drawn in search coordinates."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker

from distmoo.model.coordinates import Coordinates
from distmoo.model.variables import Variable
from distmoo.report.listing import digits_for

SLANTED = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
_MOST_LABELS = 20


def even_ticks(low: float, high: float, whole: bool = False, most: int = 5) -> list[tuple[float, str]]:
    """Places and texts, with as many digits as tell them apart."""
    places = np.array(
        ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=2).tick_values(low, high)
    )
    slack = 1e-9 * (high - low)
    digits = digits_for(low, high, least=5)
    return [
        (place, f"{place + 0.0:.{digits}g}")
        for place in places.tolist()
        if low - slack <= place <= high + slack
    ]


def stated_ticks(variable: Variable, low: float, high: float) -> list[tuple[float, str]]:
    """Between these search coordinates."""
    if variable.labels:
        stride = math.ceil(len(variable.labels) / _MOST_LABELS)
        return [(i, str(variable.labels[i])) for i in range(0, len(variable.labels), stride)]
    if variable.step:
        return [(z, f"{variable.low + z * variable.step:.10g}") for z, _ in even_ticks(low, high, whole=True)]
    if not variable.log:
        return even_ticks(low, high, variable.integer)
    if high - low < 1:
        return [(math.log10(value), text) for value, text in even_ticks(10**low, 10**high)]
    locator = ticker.LogLocator(subs=(1.0,) if high - low > 2.4 else (1.0, 2.0, 5.0), numticks=8)
    places = np.log10(locator.tick_values(10**low, 10**high)).tolist()
    return [(z, f"{10**z:.6g}") for z in places if low - 1e-9 <= z <= high + 1e-9]


def tick_as_stated(axis: Any, coordinates: Coordinates, j: int) -> None:
    variable = coordinates.stated.variables[j]
    if variable.integer or variable.step or variable.log:
        ticks = stated_ticks(variable, *axis.get_view_interval())
        is_long = axis.axis_name == "x" and sum(len(text) + 2 for _, text in ticks) > 45
        slant = SLANTED if is_long else {}
        axis.set_ticks([place for place, _ in ticks], [text for _, text in ticks], **slant)

"""Ticks in the user's own terms, on an axis that is drawn in search coordinates."""

from typing import Any

import numpy as np
from matplotlib import ticker

from distmoo.model.coordinates import Coordinates


def tick_as_stated(axis: Any, coordinates: Coordinates, j: int) -> None:
    variable = coordinates.stated.variables[j]
    if variable.labels:
        axis.set_ticks(range(len(variable.labels)), [str(label) for label in variable.labels])
    elif step := variable.step:
        axis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1))
        axis.set_major_formatter(lambda z, _: f"{variable.low + z * step:.10g}")
    elif variable.log:
        low, high = 10.0 ** np.array(axis.get_view_interval())
        locator = ticker.LogLocator(subs=(1.0,) if high > 300 * low else (1.0, 2.0, 5.0), numticks=8)
        values = np.array((locator if high > 8 * low else ticker.MaxNLocator(6)).tick_values(low, high))
        values = values[(low <= values) & (values <= high)]
        axis.set_ticks(np.log10(values), [f"{value:.6g}" for value in values])

"""Which points of a run are drawn, and in what colours."""

from typing import Any

import numpy as np

from distmoo.model.arrays import Ints, Table
from distmoo.model.tables import Tables

LAYERS: dict[str, dict[str, Any]] = {  # by table, from the bottom up
    "least_violating": {"label": "least violating", "color": "#d55e00", "s": 14},
    "paths": {"label": "paths", "color": "#009e73", "s": 16},
    "nearly_optimal": {"label": "nearly optimal", "color": "#e69f00", "s": 7},
    "roots": {"label": "roots", "color": "#10307a", "s": 12},
    "minimizers": {"label": "minimisers", "color": "#d55e00", "s": 30},
    "front": {"label": "Pareto optimal", "color": "#10307a", "s": 9},
}
# Where families take the colours, the other sets step back.
_BESIDE_FAMILIES = {"nearly_optimal": {"color": "#a9adb5", "s": 5}, "front": {"color": "#000000", "s": 1.5}}


def layers_of(tables: Tables[Table]) -> list[tuple[Table, dict[str, Any]]]:
    """The tables that are drawn, with their styles."""
    changes = _BESIDE_FAMILIES if tables.families is not None else {}
    styles = {name: style | changes.get(name, {}) for name, style in LAYERS.items()}
    return [(table, styles[name]) for name in LAYERS if (table := getattr(tables, name)) is not None]


def thinned(count: int, most: int) -> Ints:
    """At most `most` of `count` rows, in order, with the first and the last."""
    if count <= most:
        return np.arange(count)
    return np.union1d(np.random.default_rng(0).choice(count, most - 2, replace=False), [0, count - 1])

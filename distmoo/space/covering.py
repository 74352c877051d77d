"""A region as a result: sets of boxes, which may differ in depth."""

import functools
import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from distmoo.model.arrays import Floats, Mask, Table
from distmoo.model.spec import Spec
from distmoo.model.tables import Tables
from distmoo.space.boxes import BoxSet, Partition


class Covering(Mapping[str, Any]):
    """Is also its own table: the centre `X`, the `radius` and the `depth` of each box."""

    def __init__(self, layers: Sequence[BoxSet]) -> None:
        self.layers = list(layers)

    @classmethod
    def from_table(cls, table: Table, low: Floats, high: Floats, base: Sequence[int]) -> "Covering":
        if isinstance(table, Covering):
            return table
        depths = np.unique(table["depth"]).tolist() or [0]
        return cls(
            [BoxSet.around(Partition(low, high, d, base), table["X"][table["depth"] == d]) for d in depths]
        )

    @property
    def base(self) -> list[int]:
        return list(self.layers[0].partition.base)

    def flat(self) -> BoxSet:
        """One set that holds the region, at the depth of its largest boxes."""
        depth = min(layer.depth for layer in self.layers)
        return functools.reduce(operator.or_, (layer.at(depth) for layer in self.layers))

    def contains(self, X: Floats) -> Mask:
        return np.any([layer.contains(X) for layer in self.layers], axis=0)

    def __getitem__(self, name: str) -> Any:
        makers = {
            "X": lambda boxes: boxes.centres,
            "radius": lambda boxes: np.broadcast_to(
                boxes.partition.widths / 2, (len(boxes), len(boxes.partition.low))
            ),
            "depth": lambda boxes: np.broadcast_to(np.int32(boxes.depth), len(boxes)),
        }
        parts = [makers[name](layer) for layer in self.layers]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def __iter__(self) -> Iterator[str]:
        return iter(("X", "radius", "depth"))

    def __len__(self) -> int:
        return 3


def covering_of(
    spec: Spec, tables: Tables[Table], base: list[int] | None, grid: list[int] | None
) -> Covering | None:
    """A run's boxes on their `base`, or else the periodic and nearly optimal cells of its `grid`."""
    if tables.boxes is not None and base:
        return Covering.from_table(tables.boxes, spec.low, spec.high, base)
    if tables.groups is None or spec.integer.any():
        return None
    X = np.vstack([table["X"] for table in (tables.groups, tables.nearly_optimal) if table is not None])
    return Covering([BoxSet.around(Partition(spec.low, spec.high, 0, grid), X)])

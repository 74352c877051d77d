"""A table that is built piece by piece in memory."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from distmoo.model.arrays import Table, drain


class Sink(Protocol):
    part_writer: Any  # where workers deliver their rows, if they are not appended as they are

    def append(self, rows: Any) -> None: ...

    def table(self) -> Table: ...


class Pieces(Mapping[str, NDArray[Any]]):
    """Joins a column when it is first read."""

    part_writer = None

    def __init__(self) -> None:
        self._columns: dict[str, list[NDArray[Any]]] = {}

    def append(self, rows: Table) -> None:
        for name, column in rows.items():
            self._columns.setdefault(name, []).append(column)

    def table(self) -> Table:
        return self

    def __getitem__(self, name: str) -> NDArray[Any]:
        pieces = self._columns[name]
        first = pieces[0][:1]
        if all(piece.strides == (0,) and np.array_equal(piece[:1], first) for piece in pieces) and len(first):
            pieces[:] = [np.broadcast_to(first[0], sum(map(len, pieces)))]  # a constant needs no memory
        else:
            pieces.append(drain(pieces))
        return pieces[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

"""A table that is built piece by piece in memory."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from distmoo.model.arrays import Table


class Sink(Protocol):
    def append(self, rows: Any) -> None: ...

    def table(self) -> Table: ...


class Pieces(Mapping[str, NDArray[Any]]):
    """Joins a column when it is first read, so that no more than one column is ever held twice."""

    def __init__(self) -> None:
        self._columns: dict[str, list[NDArray[Any]]] = {}

    def append(self, rows: Table) -> None:
        for name, column in rows.items():
            self._columns.setdefault(name, []).append(column)

    def table(self) -> Table:
        return self

    def __getitem__(self, name: str) -> NDArray[Any]:
        pieces = self._columns[name]
        if all(
            piece.strides == (0,) and len(piece) and piece[0] == pieces[0][0] for piece in pieces
        ):  # one constant
            pieces[:] = [np.broadcast_to(pieces[0][0], sum(map(len, pieces)))]
        elif len(pieces) > 1:
            pieces[:] = [np.concatenate(pieces)]
        return pieces[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

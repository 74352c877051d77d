"""A table that is built piece by piece in memory."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from distmoo.model.arrays import Table


class Sink(Protocol):
    def append(self, rows: Table) -> None: ...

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
        if len(pieces) > 1 or not pieces[0].flags.writeable:
            pieces[:] = [np.concatenate(pieces)]
        return pieces[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

"""Names for the kinds of array that cross between modules, and memory for large ones."""

import contextlib
import itertools
import math
import mmap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Mask: TypeAlias = Any  # an array of bool; numpy types the reductions that make one as scalars too
Arrays: TypeAlias = dict[str, NDArray[Any]]
# Columns of equal length. "X" and "values" are matrices, stored under the user's own names.
Table: TypeAlias = Mapping[str, NDArray[Any]]

_PRIVATE = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
_HUGE_PAGE = 2**21  # bytes; the system can back a mapping with these only if its size is a multiple


def bulk(shape: int | tuple[int, ...], dtype: Any = float) -> NDArray[Any]:
    """An empty array whose memory goes back to the system when it is freed.

    malloc would keep the megabytes of every finished shard, which doubles a large run's peak.
    """
    size = (math.prod(shape) if isinstance(shape, tuple) else int(shape)) * np.dtype(dtype).itemsize
    if size < _HUGE_PAGE:
        return np.empty(shape, dtype)
    pages = mmap.mmap(-1, size + -size % _HUGE_PAGE, flags=_PRIVATE)
    with contextlib.suppress(AttributeError, OSError):  # Linux only; touching small pages is expensive
        pages.madvise(mmap.MADV_HUGEPAGE, 0, round(size / _HUGE_PAGE) * _HUGE_PAGE)
    return np.ndarray(shape, dtype, buffer=pages)


def drain(pieces: list[NDArray[Any]]) -> NDArray[Any]:
    """Concatenate the pieces and empty the list, so that the whole grows into the memory that they free."""
    if len(pieces) == 1:
        return pieces.pop()
    kind = np.result_type(*{piece.dtype for piece in pieces})
    shape = (end := sum(map(len, pieces)), *pieces[0].shape[1:])
    whole = bulk(shape, kind)
    try:
        while pieces:
            whole[end - len(pieces[-1]) : end] = pieces[-1]
            end -= len(pieces.pop())
    except KeyboardInterrupt:  # the pieces still make up the whole
        pieces.append(whole[end:])
        raise
    return whole


def narrow(numbers: Ints) -> Ints:
    """The numbers in the smallest signed type that holds them, to be sent or kept but not computed with."""
    largest = max(int(numbers.max(initial=0)), -int(numbers.min(initial=0)))
    return numbers.astype(np.min_scalar_type(-largest - 1), copy=False)


def index_type(count: int) -> type[np.signedinteger]:
    return np.int32 if count < 2**31 else np.int64


def count_rows(table: Table) -> int:
    """A stored table knows this without reading a column."""
    return table.count_rows() if hasattr(table, "count_rows") else len(table[next(iter(table))])


def take_rows(table: Table, name: str, rows: Ints) -> NDArray[Any]:
    """Ascending rows of a column, which a stored table finds without holding all of it."""
    return table.take(name, rows) if hasattr(table, "take") else table[name][rows]


def stacked(tables: Sequence[Table]) -> Arrays:
    """The rows of one table after those of another, under the first one's columns."""
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def stacked_texts(texts: Iterable[Mapping[Any, str]], lengths: Iterable[int]) -> dict[int, str]:
    """Texts by their row, for tables of these lengths that are stacked."""
    starts = zip(itertools.accumulate(lengths, initial=0), texts, strict=False)
    return {start + int(row): text for start, own in starts for row, text in own.items()}


def texts_of_rows(texts: Mapping[int, str], rows: Iterable[int]) -> dict[int, str]:
    """Texts by their row, for a table of only these rows."""
    return {place: texts[row] for place, row in enumerate(rows) if row in texts} if texts else {}

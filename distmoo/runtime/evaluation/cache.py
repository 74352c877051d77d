"""The values of points that have been paid for."""

import numpy as np
from numpy.typing import NDArray

from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points


class Cache:
    """Holds at least the latest `size` points and at most twice as many; those `pinned` stay for good."""

    def __init__(self, size: float) -> None:
        self._size = size
        self._recent: dict[bytes, bytes] = {}
        self._older: dict[bytes, bytes] = {}
        self._pinned: dict[bytes, bytes] = {}

    def __len__(self) -> int:
        return len(self._recent) + len(self._older) + len(self._pinned)

    def store(self, points: Points, pinned: bool = False) -> None:
        if len(self._recent) >= self._size:
            self._older = self._recent
            self._recent = {}
        rows = keys(np.column_stack([points.values, points.violation]))
        (self._pinned if pinned else self._recent).update(zip(keys(points.X), rows, strict=True))

    def fill(self, points: Points) -> tuple[Ints, list[tuple[int, int]]]:
        """Fill in what is known. Returns the rows to evaluate, and pairs (row, an equal one of those)."""
        first: dict[bytes, int] = {}
        repeats = []
        known = []
        found = []
        for row, key in enumerate(keys(points.X)):
            if entry := self._recent.get(key) or self._older.get(key) or self._pinned.get(key):
                known.append(row)
                found.append(entry)
            elif first.setdefault(key, row) != row:
                repeats.append((row, first[key]))
        if known:
            table = np.frombuffer(b"".join(found)).reshape(len(known), -1)
            points.values[known] = table[:, :-1]
            points.violation[known] = table[:, -1]
        return np.fromiter(first.values(), np.int64, len(first)), repeats


def are_among(X: Floats, others: Floats) -> Mask:
    if len(X) == 0 or len(others) == 0:
        return np.zeros(len(X), bool)
    known = set(keys(others))
    return np.array([key in known for key in keys(X)])


def keys(matrix: Floats) -> list[bytes]:
    return rows_as_bytes(matrix).tolist()


def rows_as_bytes(matrix: Floats) -> NDArray[np.void]:
    """Adding 0 makes -0.0 equal to 0.0."""
    return np.ascontiguousarray(matrix + 0.0).view(f"V{8 * matrix.shape[1]}").ravel()

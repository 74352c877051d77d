"""Resuming a run of format 1, whose journal has shards of consecutive cells and not blocks."""

from collections.abc import Iterator, Sequence

import numpy as np

from distmoo.model.arrays import Arrays, Floats
from distmoo.space.blocks import Block
from distmoo.space.grid import Grid


class KnownCells:
    """What a block can take from those shards, of which None stands for one that was not stored."""

    def __init__(self, grid: Grid, block: Block, shards: Sequence[Arrays | None]) -> None:
        self._size = len(block)
        self._parts: list[tuple[slice, Arrays]] = []
        cells = block.cells(np.arange(len(block) if shards else 0))
        reach = int(grid.strides[grid.axes].sum())
        for i, arrays in enumerate(shards):
            start = grid.size * i // len(shards)
            rows = slice(*np.searchsorted(cells, [start, grid.size * (i + 1) // len(shards)]))
            if arrays and rows.start < rows.stop:
                first_cell = {"values": max(start - reach, 0), "gradients": start, "image": start}
                names = [name for name in first_cell if len(arrays.get(name, ()))]
                self._parts.append(
                    (rows, {name: arrays[name][cells[rows] - first_cell[name]] for name in names})
                )

    def fill(self, **columns: Floats) -> None:
        for rows, known in self._parts:
            for name, part in known.items():
                columns[name][rows] = part

    def batches_of_others(self, size: int) -> Iterator[slice]:
        """The rows that are left to evaluate."""
        start = 0
        for rows in [*(rows for rows, _ in self._parts), slice(self._size, None)]:
            for begin in range(start, rows.start, size):
                yield slice(begin, min(begin + size, rows.start))
            start = rows.stop

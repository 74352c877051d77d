"""Cells at which paths from other blocks enter a block, and asking their blocks about them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from distmoo.model.arrays import Ints, Mask, narrow
from distmoo.space.blocks import Tiling
from distmoo.stage.sets import Shards


class Entries(NamedTuple):
    """Sorted by *host*, the block that holds them, and by its numbers. So the coordinator need not sort them."""

    hosts: Ints
    counts: Ints
    cells: Ints

    @staticmethod
    def of(tiling: Tiling, cells: Ints) -> tuple["Entries", Ints]:
        """From the grid's numbers. Also returns which of those each entry is."""
        hosts = tiling.hosts(cells)
        order = np.argsort(narrow(hosts), kind="stable")
        counts = np.bincount(hosts)
        hosts = np.flatnonzero(counts)
        parts = np.split(cells[order], np.cumsum(counts[hosts])[:-1])
        own = [tiling.block(host).own(part) for host, part in zip(hosts.tolist(), parts, strict=False)]
        return Entries(hosts, counts[hosts], narrow(np.concatenate([cells[:0], *own]))), order


class AllEntries:
    """Those of all shards, as rows of one list."""

    def __init__(self, shards: Shards, entries: Sequence[Entries]) -> None:
        self._shards = shards
        self.first_row = np.cumsum([0] + [len(part.cells) for part in entries])  # of each shard's
        self._by_host: list[list[tuple[int, Ints]]] = [[] for _ in entries]
        for first_row, part in zip(self.first_row, entries, strict=False):
            stops = np.cumsum(part.counts)
            for host, start, stop in zip(part.hosts, stops - part.counts, stops, strict=True):
                self._by_host[host].append((first_row + start, part.cells[start:stop]))

    def __len__(self) -> int:
        return int(self.first_row[-1])

    def rows_from(self, shard: int) -> slice:
        return slice(*self.first_row[shard : shard + 2])

    def held_by(self, host: int, among: Mask | None = None) -> tuple[Ints, Ints]:
        """Their rows, and their cells by the host's numbers."""
        parts = self._by_host[host] or [(0, np.empty(0, np.int8))]
        rows = np.concatenate([first + np.arange(len(cells)) for first, cells in parts])
        cells = np.concatenate([cells for _, cells in parts])
        return (rows, cells) if among is None else (rows[among[rows]], cells[among[rows]])

    def ask(self, question: Callable[..., Any], among: Mask | None = None) -> Iterator[tuple[int, Ints, Any]]:
        """Put a question to each host about its entries. Yields its number, their rows, and the answer."""
        answers = self._shards.each(question, lambda host: (self.held_by(host, among)[1],))
        return ((host, self.held_by(host, among)[0], answer) for host, answer in enumerate(answers))

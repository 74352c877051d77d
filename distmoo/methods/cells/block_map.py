"""One shard's part of a cell map: the orbits of a block's cells, and its groups."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from distmoo.methods.cells.entries import Entries
from distmoo.methods.cells.stretches import Piece, cut_into_pieces, join_pieces
from distmoo.model.arrays import Arrays, Ints, narrow
from distmoo.space.blocks import Tiling
from distmoo.space.grid import Grid
from distmoo.space.orbits import Orbits
from distmoo.stage.sets import Sending


class Doors(NamedTuple):
    """The cells whose image is in another block."""

    entries: Entries  # those images
    size: Ints  # cells that leave through each


class Arrivals(NamedTuple):
    """Where paths that enter a block go: out of a door, into a cycle, or to the sink."""

    end: Ints  # a door's rank; after those, a cycle's; or -1
    steps: Ints  # to that end, the step into the block included
    lowest: Ints  # cell of each cycle that is reached
    period: Ints


class FedGroups(NamedTuple):
    """Groups that doors lead to, in the order of their lowest cells. Some may pass through several blocks."""

    lowest: Ints
    period: Ints
    size: Ints  # cells that come through doors


class GroupCounts(NamedTuple):
    """Groups are numbered in the grid's order, so a block counts them for each run of its cells that has any."""

    first_cell: Ints
    groups: Ints
    fed_ranks: Ints  # of the `FedGroups` among all its groups


class Verdict(NamedTuple):
    """What the coordinator tells a block once the seams are joined."""

    group: Ints  # for each door: the group that it leads to, its period, and the steps to it
    period: Ints
    steps: Ints
    first_groups: Ints  # for each run in its `GroupCounts`


class BlockMap(ABC):
    """A subclass maps the cells of block `number`, and calls `_resolve`. Cells have the block's own numbers."""

    def __init__(self, grid: Grid, tiling: Tiling, number: int) -> None:
        self.grid = grid
        self.tiling = tiling
        self.number = number
        self.block = tiling.block(number)

    def batches(self, size: int) -> Iterator[slice]:
        """The block's rows, so many at a time."""
        return (slice(begin, min(begin + size, len(self))) for begin in range(0, len(self), size))

    def __len__(self) -> int:
        return len(self.block)

    @abstractmethod
    def _own_image(self) -> Ints:
        """As `Orbits` takes it."""

    @abstractmethod
    def _images_of(self, doors: Ints) -> Ints:
        """By the grid's numbers."""

    def _resolve(self) -> Doors:
        self._orbits = orbits = Orbits(self._own_image())
        doors = np.flatnonzero(orbits.period == 0)
        entries, order = Entries.of(self.tiling, self._images_of(orbits.cell[doors]))
        self._doors = narrow(doors[order])
        cycles = np.flatnonzero(orbits.period[1:]) + 1
        self._cycles = narrow(cycles[np.argsort(orbits.cell[cycles], kind="stable")])
        return Doors(entries, narrow(orbits.size[self._doors]))

    def _whole_orbits(self) -> Orbits:
        """With each cell's steps, which a subclass may have dropped to save memory."""
        return Orbits(self._own_image()) if self._orbits.is_shrunk else self._orbits

    def arrivals(self, entries: Ints) -> Arrivals:
        orbits = self._whole_orbits()
        ends = orbits.end[entries]
        is_reached = np.zeros(len(orbits.cell), bool)
        is_reached[ends] = True
        cycles = self._cycles[is_reached[self._cycles]]
        rank = np.full(len(orbits.cell), -1)
        rank[np.append(self._doors, cycles)] = np.arange(len(self._doors) + len(cycles))
        return Arrivals(
            end=narrow(rank[ends]),
            steps=narrow(orbits.steps[entries] + 1),
            lowest=narrow(self.block.cells(orbits.cell[cycles])),
            period=narrow(orbits.period[cycles]),
        )

    def close(self, entries: Ints) -> Ints:
        """Make the paths from `entries` periodic. Returns each one's lowest cell, by the grid's number."""
        return self.block.cells(self._orbits.close(self._own_image(), entries))

    def count_groups(self, fed: FedGroups) -> GroupCounts:
        self._fed = fed._replace(lowest=self.block.own(fed.lowest))
        lowest = self._lowest_cells()
        first = self._first_of_runs(lowest)
        return GroupCounts(
            first_cell=narrow(self.block.cells(lowest[first])),
            groups=narrow(np.diff(first, append=len(lowest))),
            fed_ranks=narrow(np.searchsorted(lowest, self._fed.lowest)),
        )

    def _lowest_cells(self) -> Ints:
        """Of all its groups, in order."""
        cells = np.sort(np.append(self._orbits.cell[self._cycles], self._fed.lowest), kind="stable")
        return cells[np.diff(cells, prepend=-1) > 0]

    def _first_of_runs(self, cells: Ints) -> Ints:
        return np.flatnonzero(np.diff(cells // self.block.run_length, prepend=-1))

    def finish(self, verdict: Verdict) -> Sending:
        """Send its rows of the tables to the shards that write them, and keep those that it writes itself."""
        cells, groups = self._tables(verdict)
        del self._orbits, self._cycles, self._doors, self._fed
        pieces = cut_into_pieces(self.tiling, self.block, cells, groups)
        self._own_piece = pieces.pop(self.number, None)
        return Sending(None, pieces)

    def _tables(self, verdict: Verdict) -> tuple[Arrays, Arrays]:
        orbits = self._whole_orbits()
        lowest = self._lowest_cells()
        first = self._first_of_runs(lowest)
        numbers = np.repeat(verdict.first_groups - first, np.diff(first, append=len(lowest))) + np.arange(
            len(lowest)
        )
        own = np.searchsorted(lowest, orbits.cell[self._cycles])
        fed = np.searchsorted(lowest, self._fed.lowest)
        period, size = np.zeros((2, len(lowest)), np.int64)
        period[own] = orbits.period[self._cycles]
        period[fed] = self._fed.period
        size[own] = orbits.size[self._cycles]
        size[fed] += self._fed.size
        groups = {"group": numbers, "period": period, "basin_size": size, "cell": self.block.cells(lowest)}

        group_of_end, steps_of_end = np.zeros((2, len(orbits.cell)), self.grid.index_type)
        group_of_end[self._cycles] = numbers[own]
        group_of_end[self._doors] = verdict.group
        steps_of_end[self._doors] = verdict.steps
        period_of_end = orbits.period.copy()
        period_of_end[self._doors] = verdict.period
        cells = {"period": orbits.by_cell(period_of_end)} if (period_of_end > 1).any() else {}
        orbits.relabel(group_of_end, steps_of_end)
        cells |= {"group": orbits.end, "steps": orbits.steps}
        return cells, groups

    def rows_of_stretch(self, pieces: list[Piece]) -> tuple[Arrays, Arrays]:
        """Its stretch of the table of cells, and of that of groups."""
        start, stop = self.tiling.stretch_edges()[self.number : self.number + 2].tolist()
        if self._own_piece is not None:
            pieces = [*pieces, self._own_piece]
        del self._own_piece
        return join_pieces(self.grid, start, stop, pieces)

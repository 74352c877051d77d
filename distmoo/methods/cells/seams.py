"""The coordinator's part of a cell map: joining the paths that cross from block to block.

The doors of all blocks, and the cycles that they lead into, are the nodes of a small map of their own.
A *loop*, a cycle of doors, is a periodic group that passes through several blocks. A large grid has 10⁸ doors,
so nothing here sorts them, and what is kept for each is narrow.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from distmoo.methods.cells.block_map import Arrivals, BlockMap, Doors, FedGroups, Verdict
from distmoo.methods.cells.entries import AllEntries
from distmoo.model.arrays import Ints, bulk, index_type, narrow
from distmoo.space.blocks import Tiling
from distmoo.space.orbits import Orbits, add_up_paths
from distmoo.stage.sets import Shards

_NO_CELL = np.iinfo(np.int64).max


class _DoorMap(NamedTuple):
    """Its nodes are the doors, and then the cycles that they reach."""

    successor: Ints
    steps: Ints  # to the successor
    lowest: Ints  # cell of each of those cycles
    period: Ints


def join_seams(shards: Shards, tiling: Tiling, doors: Sequence[Doors]) -> Callable[[int], Verdict]:
    """Each block's verdict."""
    entries = AllEntries(shards, [part.entries for part in doors])
    door_map = _map_doors(entries, index_type(int(tiling.lengths.prod())))
    orbits = Orbits(door_map.successor)
    groups = _groups_at_ends(entries, door_map, orbits)
    add_up_paths(door_map.successor, door_map.steps, orbits.steps, np.empty_like(orbits.steps))
    end = orbits.end
    steps = door_map.steps
    for shard, part in enumerate(doors):
        np.add.at(groups.size, end[entries.rows_from(shard)], part.size.astype(np.int64))
    numbers, first_groups = _number_groups(shards, tiling, groups)
    period = narrow(groups.period)

    def verdict(shard: int) -> Verdict:
        rows = entries.rows_from(shard)
        return Verdict(numbers[end[rows]], period[end[rows]], narrow(steps[rows]), first_groups[shard])

    return verdict


def _map_doors(entries: AllEntries, step_type: type[np.signedinteger]) -> _DoorMap:
    count = len(entries)
    successor = bulk(2 * count, index_type(2 * count))  # no more cycles than doors
    steps = bulk(2 * count, step_type)
    lowest = []
    period = []
    arrivals: Arrivals
    for host, rows, arrivals in entries.ask(BlockMap.arrivals):
        cycles = count + np.arange(len(arrivals.lowest))
        count += len(cycles)
        nodes = np.r_[entries.rows_from(host), cycles, -1]
        successor[rows] = nodes[arrivals.end]
        steps[rows] = arrivals.steps
        successor[cycles] = cycles
        steps[cycles] = 0
        lowest.append(arrivals.lowest)
        period.append(arrivals.period)
    return _DoorMap(successor[:count], steps[:count], np.concatenate(lowest), np.concatenate(period))


def _groups_at_ends(entries: AllEntries, door_map: _DoorMap, orbits: Orbits) -> FedGroups:
    """A row for each end of the doors' orbits: the sink, a block's own cycle, or a loop. Sizes are left at 0."""
    lowest = np.full(len(orbits.cell), _NO_CELL)
    period = np.zeros(len(orbits.cell), np.int64)
    period[0] = 1
    is_cycle = orbits.cell >= len(entries)
    cycles = orbits.cell[is_cycle] - len(entries)
    lowest[is_cycle] = door_map.lowest[cycles]
    period[is_cycle] = door_map.period[cycles]

    is_in_loop = orbits.steps[: len(entries)] == 0
    if is_in_loop.any():
        for _, rows, cells in entries.ask(BlockMap.close, among=is_in_loop):
            np.minimum.at(lowest, orbits.end[rows], cells)
            np.add.at(period, orbits.end[rows], door_map.steps[rows])
        for _, rows, arrivals in entries.ask(BlockMap.arrivals):  # paths now end where they meet a loop
            door_map.steps[rows] = arrivals.steps * ~is_in_loop[rows]
    return FedGroups(lowest, period, np.zeros_like(period))


def _number_groups(shards: Shards, tiling: Tiling, groups: FedGroups) -> tuple[Ints, list[Ints]]:
    """The numbers of these groups, of which the first is the sink; and each block's `Verdict.first_groups`."""
    by_cell = 1 + np.argsort(groups.lowest[1:])
    fed = [by_cell[rows] for rows in tiling.rows_by_host(groups.lowest[by_cell])]
    counted = list(
        shards.each(
            BlockMap.count_groups, lambda i: (FedGroups(*(narrow(column[fed[i]]) for column in groups)),)
        )
    )
    counts = np.concatenate([part.groups for part in counted])
    order = np.argsort(np.concatenate([part.first_cell for part in counted]))
    first = np.empty(len(counts), np.int64)
    first[order] = 1 + np.cumsum(counts[order]) - counts[order]
    first_groups = np.split(narrow(first), np.cumsum([len(part.groups) for part in counted])[:-1])

    numbers = np.zeros(len(groups.lowest), np.int64)
    for rows, part, first in zip(fed, counted, first_groups, strict=True):
        first_rank = np.cumsum(part.groups) - part.groups
        run = np.searchsorted(first_rank, part.fed_ranks, "right") - 1
        numbers[rows] = first[run] + (part.fed_ranks - first_rank[run])
    return narrow(numbers), first_groups

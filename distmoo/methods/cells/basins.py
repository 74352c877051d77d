"""Where descent ends, once stalled cells go on: the basins of families.

A cell that stays put outside the families has an *onward* cell. Following those leads to a family's leader,
or else into a cycle or to a cell without values. That last cell is the path's *destination*. A shard follows
its paths up to the *exits*, cells of other shards, and the coordinator joins only those.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from distmoo.methods.cells.entries import AllEntries, Entries
from distmoo.model.arrays import Ints, Mask, bulk, index_type, narrow
from distmoo.space.blocks import Block, Tiling
from distmoo.space.orbits import Orbits
from distmoo.stage.sets import Shards

_NO_CELL = np.iinfo(np.int64).max


class Onward(NamedTuple):
    """Where descent goes on from each of some cells, which are in order. All have the grid's numbers."""

    cell: Ints
    target: Ints
    arrived: Mask  # the target is a family's leader

    def rows(self, rows: Ints) -> "Onward":
        return Onward(*(column[rows] for column in self))

    def redirected(self, other: "Onward") -> "Onward":
        """Itself, changed in place to the other's targets for the cells that both have."""
        rows = np.searchsorted(self.cell, other.cell)
        shared = np.append(self.cell, -1)[rows] == other.cell
        self.target[rows[shared]] = other.target[shared]
        self.arrived[rows[shared]] = other.arrived[shared]
        return self


class PathEnds(NamedTuple):
    """The cells at which a shard's paths end. They are numbered with the exits first."""

    exits: Entries
    destinations: Ints
    size: Ints  # cells whose paths end at each


class ShardPaths:
    """A small map, whose nodes are the cells that map to themselves, and then the doors."""

    def __init__(self, block: Block, orbits: Orbits, fixed: Ints, doors: Ints) -> None:
        """`fixed` and `doors` are ends of the orbits."""
        self._block = block
        self._orbits = orbits
        self._fixed = fixed
        self._doors = doors

    def follow(self, tiling: Tiling, number: int, onward: Onward, door_images: Ints) -> PathEnds:
        orbits = self._orbits
        ends = np.append(self._fixed, self._doors)
        target = np.append(onward.target, door_images)
        arrived = np.append(onward.arrived, np.zeros(len(self._doors), bool))
        is_own = tiling.hosts(target) == number
        successor = np.full(len(ends), len(ends), orbits.cell.dtype)
        successor[is_own] = self._node_of(self._block.own(target[is_own]))
        stops = arrived | (successor < 0)
        successor[stops] = np.flatnonzero(stops)
        self._successor = successor
        paths = Orbits(successor)

        last = paths.cell[1:]
        leaves = paths.period[1:] == 0
        cells = np.where(leaves | stops[last], target[last], self._block.cells(orbits.cell[ends[last]]))
        exits, exit_of = np.unique(cells[leaves], return_inverse=True)
        entries, order = Entries.of(tiling, exits)
        destinations, destination_of = np.unique(cells[~leaves], return_inverse=True)
        number_of_end = np.full(len(paths.cell), -1)
        number_of_end[1:][leaves] = np.argsort(order)[exit_of]
        number_of_end[1:][~leaves] = len(exits) + destination_of
        self._end_of_node = narrow(np.append(number_of_end[paths.end], -1))
        sizes = np.bincount(self._end_of_node[:-1], orbits.size[ends]).astype(np.int64)
        return PathEnds(entries, narrow(destinations), narrow(sizes))

    def _node_of_ends(self) -> Ints:
        nodes = np.full(len(self._orbits.cell), -1, self._orbits.cell.dtype)
        nodes[np.append(self._fixed, self._doors)] = np.arange(len(self._fixed) + len(self._doors))
        return nodes

    def _node_of(self, cells: Ints) -> Ints:
        return self._node_of_ends()[self._orbits.end[cells]]

    def ends_of(self, entries: Ints) -> Ints:
        """Which of its `PathEnds` each path reaches; -1 for a cell without values."""
        return self._end_of_node[self._node_of(entries)]

    def lowest(self, entries: Ints) -> Ints:
        """The lowest cell that stays put on each path from these entries to its exit, by the grid's number."""
        nodes = Orbits(self._successor).close(self._successor, self._node_of(entries))
        fixed_cells = self._block.cells(self._orbits.cell[self._fixed])
        return np.append(fixed_cells, _NO_CELL)[np.minimum(nodes, len(fixed_cells))]

    def labels(self, of_path_ends: Ints) -> Ints:
        """Given a label for each of its `PathEnds`, that of each end of the orbits; -1 for the sink."""
        return np.append(of_path_ends, -1).astype(of_path_ends.dtype)[self._end_of_node[self._node_of_ends()]]


def join_paths(
    shards: Shards,
    tiling: Tiling,
    ends: Sequence[PathEnds],
    ends_of: Callable[..., Ints],
    lowest: Callable[..., Ints],
) -> tuple[Ints, list[Ints]]:
    """The destinations, and which of them each of each shard's `PathEnds` leads to. The functions ask a shard.

    The nodes of the joint map are the exits of all shards, and then their destinations.
    """
    exits = AllEntries(shards, [part.exits for part in ends])
    first_destination = len(exits) + np.cumsum([0] + [len(part.destinations) for part in ends])

    def nodes_of(shard: int) -> Ints:
        return np.r_[exits.rows_from(shard), first_destination[shard] : first_destination[shard + 1]]

    successor = bulk(first_destination[-1], index_type(first_destination[-1]))
    stopping = [np.arange(len(exits), len(successor))]
    stopping_cells = [part.destinations for part in ends]
    for host, rows, reached in exits.ask(ends_of):
        successor[rows] = np.append(nodes_of(host), -1)[reached]
        stopping.append(rows[reached < 0])
        stopping_cells.append(tiling.block(host).cells(exits.held_by(host)[1][reached < 0]))
    stops = np.concatenate(stopping)
    successor[stops] = stops
    paths = Orbits(successor)

    destinations = np.full(len(paths.cell), _NO_CELL)
    destinations[paths.end[stops]] = np.concatenate(stopping_cells)
    if (paths.period > 1).any():
        is_in_loop = (paths.steps == 0) & (paths.period > 1)[paths.end]
        for _, rows, cells in exits.ask(lowest, among=is_in_loop):
            np.minimum.at(destinations, paths.end[rows], cells)
    return destinations[1:], [narrow(paths.end[nodes_of(shard)] - 1) for shard in range(len(ends))]

"""The coordinator's part of a cell map: joining the paths that cross from shard to shard.

The doors of all stretches, and the cycles that they lead into, are the nodes of a small map of their own.
A cycle of doors is a periodic group that passes through several shards. A large grid has 10⁸ doors, so
nothing here sorts them, and what is kept for each is narrow.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from distmoo.methods.cells.stretch import Arrivals, Doors, Stretch, Verdict
from distmoo.model.arrays import Ints, bulk, index_type, narrow
from distmoo.model.kernels import inner, kernel
from distmoo.space.orbits import Orbits, add_up_paths
from distmoo.stage.sets import Shards


def join_seams(shards: Shards, edges: Ints, doors: Sequence[Doors]) -> Callable[[int], Verdict]:
    """Each stretch's verdict. Stretch i holds cells `edges[i]` to `edges[i + 1]`."""
    first_door = np.cumsum([0] + [len(part.image) for part in doors])
    cycles_before = np.cumsum([0] + [part.cycles for part in doors])
    entry = np.concatenate([part.image for part in doors])
    hosts = Hosts(shards, edges, entry)
    successor, steps, reached = _door_map(hosts, first_door, cycles_before)
    circuit = Orbits(successor, 0)

    # What each end of the small map is: the sink, a stretch's own cycle, or a cycle of doors.
    own = circuit.cell >= len(entry)
    cycles_below, lowest, period = ends = np.repeat([[0], [-1], [1]], len(own), axis=1)
    ends[:, own] = reached[:, circuit.cell[own] - len(entry)]
    looped = np.flatnonzero(circuit.steps[: len(entry)] == 0)
    loops, loop = np.unique(circuit.end[looped], return_inverse=True)
    if len(loops):
        low, below = np.empty((2, len(looped)), np.int64)
        for i, rows, answer in Hosts(shards, edges, entry[looped]).ask(Stretch.close):
            low[rows] = answer[0]
            below[rows] = cycles_before[i] + answer[1]
        by_loop = np.lexsort([low, loop])
        leader = by_loop[np.searchsorted(loop[by_loop], np.arange(len(loops)))]
        lowest[loops] = low[leader]
        cycles_below[loops] = below[leader]
        period[loops] = np.bincount(loop, steps[looped])
        for _, rows, arrivals in hosts.ask(Stretch.arrivals):  # paths now end where they meet such a cycle
            steps[rows] = arrivals.steps
        steps[looped] = 0
    add_up_paths(successor, steps, circuit.steps)

    shared = loops[np.argsort(lowest[loops])]
    group = np.where(lowest < 0, 0, 1 + cycles_below + np.searchsorted(lowest[shared], lowest))
    first_shared = np.searchsorted(lowest[shared], edges)
    first_group = 1 + cycles_before + first_shared
    end = circuit.end
    fed_size = np.zeros(len(group), np.int64)
    by_group = np.argsort(group)
    for first, part in zip(first_door, doors, strict=False):
        np.add.at(fed_size, end[first : first + len(part.size)], part.size.astype(np.int64))
    first_fed = np.searchsorted(group[by_group], first_group)
    labels = narrow(group), narrow(period)

    def verdict(i: int) -> Verdict:
        mine, crossing, fed = (slice(*first[i : i + 2]) for first in (first_door, first_shared, first_fed))
        return Verdict(
            labels[0].take(end[mine]), labels[1].take(end[mine]), narrow(steps[mine]), int(first_group[i]),
            lowest[shared[crossing]], period[shared[crossing]], group[by_group[fed]], fed_size[by_group[fed]],
        )  # fmt: skip

    return verdict


class Hosts:
    """Which stretch holds each of some cells."""

    def __init__(self, shards: Shards, edges: Ints, cells: Ints) -> None:
        self._shards = shards
        self._edges = edges
        self._cells = cells
        order = bulk(len(cells), index_type(len(cells)))
        self._rows = np.split(order, _sort_by_host(cells, edges, order)[:-1])

    def ask(self, question: Callable[..., Any]) -> Iterator[tuple[int, Ints, Any]]:
        """Put a question to each stretch about its cells. Yields its number, those cells' rows, and the answer."""
        answers = self._shards.each(
            question, lambda i: (narrow(self._cells.take(self._rows[i]) - self._edges[i]),)
        )
        return ((i, self._rows[i], answer) for i, answer in enumerate(answers))


def _door_map(hosts: Hosts, first_door: Ints, cycles_before: Ints) -> tuple[Ints, Ints, Ints]:
    """Each node's successor and the steps to it, and `Arrivals.cycles` of the nodes that follow the doors."""
    count = int(first_door[-1])
    successor = bulk(2 * count, index_type(2 * count))  # no more cycles than doors
    steps = bulk(2 * count, np.int64)
    reached = []
    arrivals: Arrivals
    for i, rows, arrivals in hosts.ask(Stretch.arrivals):
        cycles = np.arange(count, count := count + arrivals.cycles.shape[1])
        nodes = np.concatenate([np.arange(*first_door[i : i + 2]), cycles, [-1]], dtype=successor.dtype)
        successor[rows] = nodes.take(arrivals.end)
        steps[rows] = arrivals.steps
        successor[cycles] = cycles
        steps[cycles] = 0
        reached.append(arrivals.cycles + np.array([[cycles_before[i]], [0], [0]]))
    return successor[:count], steps[:count], np.hstack(reached)


@kernel
def _sort_by_host(cells: Ints, edges: Ints, order: Ints) -> Ints:
    """Fill `order` by counting, and return where each host's rows end."""
    place = np.zeros(len(edges), np.int64)
    host = 0
    for cell in cells:
        host = _host(cell, edges, host)
        place[host + 1] += 1
    for i in range(1, len(place)):
        place[i] += place[i - 1]
    for row in range(len(cells)):
        host = _host(cells[row], edges, host)
        order[place[host]] = row
        place[host] += 1
    return place[:-1]


@inner
def _host(cell: int, edges: Ints, likely: int) -> int:
    low, high = (likely, likely + 1) if edges[likely] <= cell < edges[likely + 1] else (0, len(edges) - 1)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if edges[middle] <= cell else (low, middle)
    return low

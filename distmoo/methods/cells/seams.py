"""The coordinator's part of a cell map: joining the paths that cross from shard to shard.

The doors of all stretches form a small map of their own, in which each door leads to the next. A cycle
of doors is a periodic group that passes through several shards.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from distmoo.methods.cells.stretch import Arrivals, Doors, Stretch, Verdict
from distmoo.model.arrays import Ints
from distmoo.runtime.held import Held
from distmoo.space.orbits import Orbits, path_sums


def join_seams(held: Held, edges: Ints, doors: Sequence[Doors]) -> Callable[[int], Verdict]:
    """Each stretch's verdict. Stretch i holds cells `edges[i]` to `edges[i + 1]`."""
    first_door = np.cumsum([0] + [len(part.image) for part in doors])
    cycles_before = np.cumsum([0] + [part.cycles for part in doors])
    entry = np.concatenate([part.image for part in doors])
    host = np.searchsorted(edges, entry, side="right") - 1

    arrival = Arrivals(*_ask(held, Stretch.arrivals, entry, host))
    successor = np.where(arrival.door < 0, -1, first_door[host] + arrival.door)
    circuit = Orbits(successor.astype(np.int32 if len(entry) < 2**31 else np.int64), 0)
    looped = np.flatnonzero(circuit.steps == 0)  # the doors on cycles of doors

    # A path through the doors stops at a last door: one on a cycle, or one that leads to no other.
    lowest, period, steps = arrival.lowest, arrival.period, arrival.steps.astype(np.int64) + 1
    cycles_below = cycles_before[host] + arrival.cycle
    if len(looped):
        loop = circuit.end[looped] - 1
        low, below = _ask(held, Stretch.close, entry[looped], host[looped])
        by_loop = np.lexsort([low, loop])
        leader = by_loop[np.searchsorted(loop[by_loop], loop)]
        lowest[looped], cycles_below[looped] = low[leader], (cycles_before[host[looped]] + below)[leader]
        period[looped] = np.bincount(loop, steps[looped]).astype(np.int64)[loop]
        steps = Arrivals(*_ask(held, Stretch.arrivals, entry, host)).steps.astype(np.int64) + 1
        steps[looped] = 0
    shared_lowest, one_door = np.unique(lowest[looped], return_index=True)
    shared_period = period[looped[one_door]]
    steps, last = path_sums(successor, steps, (successor < 0) | (circuit.steps == 0))
    group = np.where(lowest < 0, 0, 1 + cycles_below + np.searchsorted(shared_lowest, lowest))[last]
    period = period[last]

    first_shared = np.searchsorted(shared_lowest, edges)
    first_group = 1 + cycles_before + first_shared
    fed_group, which = np.unique(group, return_inverse=True)
    fed_size = np.bincount(which, np.concatenate([part.size for part in doors])).astype(np.int64)
    first_fed = np.searchsorted(fed_group, first_group)

    def verdict(i: int) -> Verdict:
        own, shared, fed = (slice(*first[i : i + 2]) for first in (first_door, first_shared, first_fed))
        return Verdict(
            group[own], period[own], steps[own], int(first_group[i]),
            shared_lowest[shared], shared_period[shared], fed_group[fed], fed_size[fed],
        )  # fmt: skip

    return verdict


def _ask(held: Held, question: Callable[..., Any], entry: Ints, host: Ints) -> list[Ints]:
    """Put a question about each entry to its host, and return the answers in the entries' order."""
    order = np.argsort(host, kind="stable")
    asked = np.split(entry[order], np.searchsorted(host[order], np.arange(1, len(held))))
    answers = list(held.each(question, lambda i: (asked[i],)))
    back = np.empty_like(order)
    back[order] = np.arange(len(order))
    return [np.concatenate(column)[back] for column in zip(*answers, strict=True)]

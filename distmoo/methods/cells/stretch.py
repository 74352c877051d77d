"""One shard's part of a cell map: consecutive cells, their orbits, and what crosses their border."""

from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Arrays, Ints, Mask, narrow
from distmoo.space.grid import Grid
from distmoo.space.orbits import Orbits

_LARGEST = 2**20
_ROWS = 64  # a shard's length over its border's, which the coordinator's share of the work follows
_SEAMS = 2**26  # border cells in all, beyond which the coordinator costs more than balance gains
_WANTED = 32  # shards, for the sake of the progress bar and of resuming


class Doors(NamedTuple):
    """What leaves a stretch. Its cycles stay with it, and only their count is told."""

    image: Ints
    size: Ints  # cells that leave through each door
    cycles: int


class Arrivals(NamedTuple):
    """Where paths that enter a stretch go: out of a door, into a cycle, or (neither) to the sink."""

    end: Ints  # a door's rank; after those, a column of `cycles`; or -1
    steps: Ints  # to that end, the step into the stretch included
    cycles: Ints  # those that are reached. The rows are their ranks among all, lowest cells, and periods


class Verdict(NamedTuple):
    """What the coordinator tells a stretch once the seams are joined."""

    group: Ints  # for each door: the group that it leads to, its period, and the steps to it
    period: Ints
    steps: Ints
    first_group: int  # the number of the first group whose lowest cell is in the stretch
    shared_lowest: Ints  # those of its groups that pass through several stretches
    shared_period: Ints
    fed_group: Ints  # those of its groups that doors lead to, and with how many cells
    fed_size: Ints


class Stretch:
    """Cells `start` to `stop`. A subclass maps them and calls `_resolve`."""

    def __init__(self, grid: Grid, start: int, stop: int) -> None:
        self.grid = grid
        self.start = start
        self.stop = stop

    def __len__(self) -> int:
        return self.stop - self.start

    def on_border(self, cells: Ints) -> Mask:
        """Which of its cells may touch one of another shard."""
        before = (cells < self.start + self.grid.reach) & (self.start > 0)
        after = (cells >= self.stop - self.grid.reach) & (self.stop < self.grid.size)
        return before | after

    def _resolve(self, image: Ints) -> Doors:
        self._orbits = orbits = Orbits(image, self.start)
        self._doors = np.flatnonzero(orbits.period == 0)
        cycles = np.flatnonzero(orbits.period[1:]) + 1
        self._cycles = cycles[np.argsort(orbits.cell[cycles], kind="stable")]
        return Doors(
            image[orbits.cell[self._doors] - self.start], narrow(orbits.size[self._doors]), len(cycles)
        )

    def arrivals(self, entries: Ints) -> Arrivals:
        """Here and in `close`, entries count from the stretch's start."""
        orbits = self._orbits
        ends = self._orbits.end[entries]
        ranks = np.flatnonzero(np.isin(self._cycles, ends))
        cycles = self._cycles[ranks]
        number = np.full(len(orbits.cell), -1)
        number[np.append(self._doors, cycles)] = np.arange(len(self._doors) + len(cycles))
        reached = np.array([ranks, orbits.cell[cycles], orbits.period[cycles]])
        return Arrivals(narrow(number[ends]), narrow(orbits.steps[entries] + 1), reached)

    def close(self, entries: Ints) -> tuple[Ints, Ints]:
        """Make the paths from `entries` periodic. For each: its lowest cell, and the cycles below that."""
        lowest = self._orbits.close(entries.astype(np.int64) + self.start)
        return lowest, np.searchsorted(self._orbits.cell[self._cycles], lowest)

    def finish(self, verdict: Verdict) -> tuple[Arrays, Arrays]:
        """This stretch's rows of the table of cells and of the table of groups."""
        orbits = self._orbits
        cycles = self._cycles
        doors = self._doors
        del self._orbits
        at = np.searchsorted(orbits.cell[cycles], verdict.shared_lowest)
        lowest = np.insert(orbits.cell[cycles], at, verdict.shared_lowest)
        groups = {
            "group": verdict.first_group + np.arange(len(lowest)),
            "period": np.insert(orbits.period[cycles], at, verdict.shared_period),
            "basin_size": np.insert(orbits.size[cycles], at, 0),
            "cell": lowest,
            "X": self.grid.centres(lowest),
        }
        groups["basin_size"][verdict.fed_group - verdict.first_group] += verdict.fed_size

        group, more_steps = np.zeros((2, len(orbits.cell)), np.int64)
        group[cycles] = np.delete(groups["group"], at + np.arange(len(at)))
        group[doors] = verdict.group
        more_steps[doors] = verdict.steps
        orbits.period[doors] = verdict.period
        periods = orbits.period.astype(orbits.image.dtype)
        # Descent only ever has fixed points, and a constant column needs no memory.
        period = np.broadcast_to(periods[0], len(self)) if (periods == 1).all() else periods[orbits.end]
        orbits.relabel(group, more_steps)
        return {"image": orbits.image, "group": orbits.end, "period": period, "steps": orbits.steps}, groups


def cut(size: int, reach: int, workers: int) -> int:
    """How many stretches to make: enough for every worker, and long beside their borders if possible."""
    wanted = max(_WANTED, 4 * workers, -(-size // _LARGEST))
    count = max(
        min(wanted, size // max(_ROWS * reach, 1)), min(4 * workers, size // max(8 * reach, 1)), workers
    )
    count = max(min(count, _SEAMS // max(reach, 1)), 1)
    return min(size, -(-count // workers) * workers)

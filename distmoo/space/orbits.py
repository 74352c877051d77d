"""Where the cells of one stretch of a cell map end up (Hernández 2013, §3.1.1)."""

import numpy as np

from distmoo.model.arrays import Ints, bulk
from distmoo.model.kernels import kernel

_UNSEEN = -1
_UNDER_WAY = -2


class Orbits:
    """The orbits of cells `start`, `start + 1`, … under `image`, as far as they stay among these cells.

    Each orbit has an *end*: end 0 is the sink (an image of -1), and any other is a cycle or a *door*,
    a cell whose image lies outside the stretch.

    Attributes:
        end, steps: for each cell, its end and the number of steps to it.
        cell, period, size: for each end, its lowest cell, its period (0 for a door), and how many
            cells lead to it.
    """

    def __init__(self, image: Ints, start: int) -> None:
        self.image = image
        self.start = start
        self.end = bulk(len(image), image.dtype)
        self.steps = bulk(len(image), image.dtype)
        self.end[:] = _UNSEEN
        # Room for the worst case costs nothing: pages that are never touched are never mapped.
        ends = np.empty((len(image) + 1, 3), image.dtype)
        path = np.empty_like(image)
        count = _follow(image, start, self.end, self.steps, ends, path)
        self.cell, self.period, self.size = np.ascontiguousarray(ends[:count].T, dtype=np.int64)

    def close(self, entries: Ints) -> Ints:
        """Make the paths from `entries` to their doors periodic; return the lowest cell of each."""
        lowest = np.empty_like(entries)
        _close(self.image, self.start, entries, self.end, self.steps, np.zeros(len(self.cell), bool), lowest)
        return lowest

    def relabel(self, label: Ints, more_steps: Ints) -> None:
        """Replace each cell's end by that end's label, and add that end's further steps."""
        _relabel(self.end, self.steps, label, more_steps)


@kernel
def _follow(image: Ints, start: int, end: Ints, steps: Ints, ends: Ints, path: Ints) -> int:
    ends[0, 0] = -1
    ends[0, 1] = 1
    ends[0, 2] = 0
    count = 1
    for first in range(len(image)):
        if end[first] != _UNSEEN:
            continue
        cell = first
        length = 0
        while 0 <= cell < len(image) and end[cell] == _UNSEEN:
            end[cell] = _UNDER_WAY
            path[length] = cell
            length += 1
            cell = image[cell] - start
        last = path[length - 1]
        total = length
        if image[last] < 0:
            found = 0
            distance = 0
        elif 0 <= cell < len(image) and end[cell] != _UNDER_WAY:
            found = end[cell]
            distance = steps[cell]
        else:  # a new end: the path has met itself, or has left through its last cell
            found = count
            distance = 0
            count += 1
            is_door = not 0 <= cell < len(image)
            lowest = last
            head = last if is_door else cell
            while end[head] == _UNDER_WAY:
                length -= 1
                end[path[length]] = found
                steps[path[length]] = 0
                lowest = min(lowest, path[length])
            ends[found, 0] = start + lowest
            ends[found, 1] = 0 if is_door else total - length
            ends[found, 2] = 0
        ends[found, 2] += total
        for position in range(length):
            end[path[position]] = found
            steps[path[position]] = distance + length - position
    return count


@kernel
def _close(
    image: Ints, start: int, entries: Ints, end: Ints, steps: Ints, closed: Ints, lowest: Ints
) -> None:
    for entry in entries:
        closed[end[entry - start]] = True
    for cell in range(len(image)):
        if closed[end[cell]]:
            steps[cell] = _UNSEEN
    for i in range(len(entries)):
        cell = entries[i] - start
        lowest[i] = entries[i]
        while 0 <= cell < len(image):
            steps[cell] = 0
            lowest[i] = min(lowest[i], start + cell)
            cell = image[cell] - start
    for first in range(len(image)):
        cell = first
        distance = 0
        while steps[cell] == _UNSEEN:
            cell = image[cell] - start
            distance = distance + 1
        distance = distance + steps[cell]
        cell = first
        while steps[cell] == _UNSEEN:
            steps[cell] = distance
            cell = image[cell] - start
            distance = distance - 1


@kernel
def _relabel(end: Ints, steps: Ints, label: Ints, more_steps: Ints) -> None:
    for cell in range(len(end)):
        steps[cell] += more_steps[end[cell]]
        end[cell] = label[end[cell]]


@kernel
def add_up_paths(successor: Ints, weight: Ints, steps: Ints) -> None:
    """Add to each node's weight those along its orbit, whose `steps` to its end are used up in this."""
    path = np.empty(len(weight), np.int64)
    for first in range(len(weight)):
        node = first
        length = 0
        while node >= 0 and steps[node] > 0:
            path[length] = node
            steps[node] = 0
            node = successor[node]
            length = length + 1
        total = weight[node] if node >= 0 else 0
        for position in range(length - 1, -1, -1):
            total += weight[path[position]]
            weight[path[position]] = total

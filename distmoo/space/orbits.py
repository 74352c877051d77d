"""Where the cells of a cell map, or of one block of it, end up (Hernández 2013, §3.1.1)."""

import numpy as np

from distmoo.kernels import borrowed, inner, kernel
from distmoo.model.arrays import Ints, Mask, bulk

_UNSEEN = -1
_UNDER_WAY = -2
_AT_ONCE = 2**15


class Orbits:
    """The orbits of cells 0, 1, … under `image`, as far as they stay among these cells.

    Each orbit has an *end*: end 0 is the sink (an image of -1), and any other is a cycle or a *door*,
    a cell whose image is `len(image)` or more.

    Attributes:
        end, steps: for each cell, its end and the number of steps to it.
        cell, period, size: for each end, its lowest cell, its period (0 for a door), and how many
            cells lead to it.
    """

    def __init__(self, image: Ints) -> None:
        self.end = bulk(len(image), image.dtype)
        self.steps = bulk(len(image), image.dtype)
        # Room for the worst case costs nothing: pages that are never touched are never mapped.
        ends = np.empty((len(image) + 1, 3), image.dtype)
        path = np.empty_like(image)
        count = _follow(image, self.end, self.steps, ends, path)
        self.cell, self.period, self.size = ends[:count].T.copy()
        self.is_shrunk = False

    def shrink(self) -> None:
        """Drop the steps, and keep the ends in the narrowest type."""
        del self.steps
        end = bulk(len(self.end), np.min_scalar_type(len(self.cell)))
        end[:] = self.end
        self.end = end
        self.is_shrunk = True

    def close(self, image: Ints, entries: Ints) -> Ints:
        """Make the paths from `entries` to their doors periodic; return the lowest cell of each."""
        lowest = np.empty(len(entries), np.int64)
        closed = np.zeros(len(self.cell), bool)
        closed[self.end[entries]] = True
        _close(image, entries.astype(np.int64), closed[self.end], self.steps, lowest)
        return lowest

    def by_cell(self, of_ends: Ints) -> Ints:
        """Each cell's entry in an array that has one for each end."""
        if (of_ends[1:] == of_ends[-1]).all() and (self.size[0] == 0 or of_ends[0] == of_ends[-1]):
            return np.broadcast_to(of_ends[-1], len(self.end))  # a constant needs no memory
        found = bulk(len(self.end), of_ends.dtype)
        for begin in range(0, len(found), _AT_ONCE):  # numpy copies the indices to 64 bits
            of_ends.take(self.end[begin : begin + _AT_ONCE], out=found[begin : begin + _AT_ONCE], mode="wrap")
        return found

    def relabel(self, label: Ints, more_steps: Ints) -> None:
        """Replace each cell's end by that end's label, and add that end's further steps."""
        self.end = self.end.astype(label.dtype, copy=False)
        self.steps = self.steps.astype(label.dtype, copy=False)
        _relabel(self.end, self.steps, label, more_steps)


@kernel
def _follow(image: Ints, end: Ints, steps: Ints, ends: Ints, path: Ints) -> int:
    """A sweep from the last cell settles those that step to a higher number, and a sweep back the rest.

    In this order most cells find their image settled already, and need no path. Returns the count of ends.
    """
    image, end, steps, ends = borrowed((image, end, steps, ends))
    size = len(image)
    count = _add_end(ends, 0, -1, 1)
    lowest_left = size
    highest_left = -1
    for cell in range(size - 1, -1, -1):
        target = image[cell]
        if cell < target < size and end[target] != _UNSEEN:
            _settle(cell, end[target], steps[target] + 1, end, steps, ends)
        elif target == cell or target >= size:
            count = _add_end(ends, count, cell, int(target == cell))
            _settle(cell, count - 1, 0, end, steps, ends)
        else:
            end[cell] = _UNSEEN
            lowest_left = cell
            highest_left = max(highest_left, cell)
    for cell in range(lowest_left, highest_left + 1):
        if end[cell] != _UNSEEN:
            continue
        target = image[cell]
        if target >= 0 and end[target] != _UNSEEN:
            _settle(cell, end[target], steps[target] + 1, end, steps, ends)
        else:
            count = _follow_path(image, cell, end, steps, ends, count, path)
    return count


@inner
def _add_end(ends: Ints, count: int, cell: int, period: int) -> int:
    ends[count, 0] = cell
    ends[count, 1] = period
    ends[count, 2] = 0
    return count + 1


@inner
def _follow_path(image: Ints, first: int, end: Ints, steps: Ints, ends: Ints, count: int, path: Ints) -> int:
    """Settle a path that leads to the sink, to a settled cell or into itself. Returns the new count of ends."""
    cell = first
    length = 0
    while cell >= 0 and end[cell] == _UNSEEN:
        end[cell] = _UNDER_WAY
        path[length] = cell
        length += 1
        cell = image[cell]
    if cell >= 0 and end[cell] == _UNDER_WAY:
        count = _add_end(ends, count, cell, 0)
        while end[cell] == _UNDER_WAY:
            length -= 1
            _settle(path[length], count - 1, 0, end, steps, ends)
            ends[count - 1, 0] = min(ends[count - 1, 0], path[length])
            ends[count - 1, 1] += 1
    found, distance = (end[cell], steps[cell]) if cell >= 0 else (0, 0)
    for position in range(length):
        _settle(path[position], found, distance + length - position, end, steps, ends)
    return count


@inner
def _settle(cell: int, found: int, distance: int, end: Ints, steps: Ints, ends: Ints) -> None:
    end[cell] = found
    steps[cell] = distance
    ends[found, 2] += 1


@kernel
def _close(image: Ints, entries: Ints, affected: Mask, steps: Ints, lowest: Ints) -> None:
    for cell in range(len(image)):
        if affected[cell]:
            steps[cell] = _UNSEEN
    for i in range(len(entries)):
        cell = lowest[i] = entries[i]
        while 0 <= cell < len(image):
            steps[cell] = 0
            lowest[i] = min(lowest[i], cell)
            cell = image[cell]
    for first in range(len(image)):
        cell = first
        distance = 0
        while steps[cell] == _UNSEEN:
            cell = image[cell]
            distance += 1
        distance += steps[cell]
        cell = first
        while steps[cell] == _UNSEEN:
            steps[cell] = distance
            cell = image[cell]
            distance -= 1


@kernel
def _relabel(end: Ints, steps: Ints, label: Ints, more_steps: Ints) -> None:
    for cell in range(len(end)):
        steps[cell] += more_steps[end[cell]]
        end[cell] = label[end[cell]]


@kernel
def add_up_paths(successor: Ints, weight: Ints, steps: Ints, path: Ints) -> None:
    """Add to each node's weight those along its orbit, whose `steps` to its end are used up in this."""
    for first in range(len(weight)):
        node = first
        length = 0
        while node >= 0 and steps[node] > 0:
            path[length] = node
            steps[node] = 0
            node = successor[node]
            length += 1
        total = weight[node] if node >= 0 else 0
        for position in range(length - 1, -1, -1):
            total += weight[path[position]]
            weight[path[position]] = total

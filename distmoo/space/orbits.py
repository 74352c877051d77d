"""Where the cells of a cell map, or of one block of it, end up (Hernández 2013, §3.1.1)."""

import numpy as np

from distmoo.model.arrays import Ints, Mask, bulk
from distmoo.model.kernels import in_place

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
        self.end[:] = _UNSEEN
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


@in_place
def _follow(image: Ints, end: Ints, steps: Ints, ends: Ints, path: Ints) -> int:
    """Indices are unsigned, which spares numba's test for negative ones."""
    size = np.uint64(len(image))
    ends[0, 0] = -1
    ends[0, 1] = 1
    ends[0, 2] = 0
    count = 1
    for first in range(size):
        if end[first] != _UNSEEN:
            continue
        cell = np.uint64(np.int64(image[first]))  # the sink, too, is beyond all cells
        if cell < size and end[cell] != _UNSEEN:  # as for most cells
            end[first] = end[cell]
            steps[first] = steps[cell] + 1
            ends[np.uint64(end[cell]), 2] += 1
            continue
        cell = np.uint64(first)
        length = 0
        while cell < size and end[cell] == _UNSEEN:
            end[cell] = _UNDER_WAY
            path[np.uint64(length)] = cell
            length += 1
            cell = np.uint64(np.int64(image[cell]))
        last = path[length - 1]
        total = length
        if image[last] < 0:
            found = 0
            distance = 0
        elif cell < size and end[cell] != _UNDER_WAY:
            found = end[cell]
            distance = steps[cell]
        else:  # a new end: the path has met itself, or has left through its last cell
            found = count
            distance = 0
            count += 1
            lowest = last
            head = image[last] if cell < size else last
            while end[head] == _UNDER_WAY:
                length -= 1
                end[path[length]] = found
                steps[path[length]] = 0
                lowest = min(lowest, path[length])
            ends[found, 0] = lowest
            ends[found, 1] = total - length if cell < size else 0
            ends[found, 2] = 0
        ends[found, 2] += total
        for position in range(length):
            cell = np.uint64(path[position])
            end[cell] = found
            steps[cell] = distance + length - position
    return count


@in_place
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


@in_place
def _relabel(end: Ints, steps: Ints, label: Ints, more_steps: Ints) -> None:
    for cell in range(len(end)):
        steps[cell] += more_steps[np.uint64(end[cell])]
        end[cell] = label[np.uint64(end[cell])]


@in_place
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

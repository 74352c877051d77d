"""Steps to neighbouring cells, in a byte for every five axes.

`moves[plane, cell]` has a ternary digit for each axis of the plane: 0, 1 or 2 for a step of −1, 0 or +1.
"""

import math

import numpy as np

from distmoo.kernels import inner, kernel
from distmoo.model.arrays import Ints, Mask, bulk
from distmoo.space.blocks import Block, strides_of

AXES_IN_A_BYTE = 5
STAY = 3**AXES_IN_A_BYTE // 2
UNDECIDED = 254  # this and the next stand in plane 0
TO_SINK = 255
_STEPS = np.arange(256)[:, None] // 3 ** np.arange(AXES_IN_A_BYTE) % 3 - 1
_STEPS[UNDECIDED:] = 0
_IS_STEP = np.count_nonzero(_STEPS, axis=1) > 0


@inner
def outruns(gain: float, bend: float) -> bool:
    """Whether a step that loses nothing shows a slope. At the edge of a terrace, it gains just as much as the bend."""
    return gain > bend or bend == 0


def undecided_moves(block: Block) -> Ints:
    moves = bulk((math.ceil(len(block.shape) / AXES_IN_A_BYTE), len(block)), np.uint8)
    moves[:] = UNDECIDED
    return moves


def offsets(moves: Ints, shape: Ints) -> Ints:
    """What each move adds to its cell's number, in a grid of this shape."""
    return np.take_along_axis(_offset_tables(shape), moves, axis=1).sum(axis=0)


def steps_of(moves: Ints, axes: int) -> Ints:
    """A row for each move."""
    by_plane = _STEPS.astype(np.int8).take(moves.T, axis=0)
    return np.ascontiguousarray(by_plane.reshape(-1, len(moves) * AXES_IN_A_BYTE)[:, :axes])


def staying(moves: Ints) -> Mask:
    """Whether each move leads to no other cell."""
    return np.logical_not(_IS_STEP[moves].any(axis=0))


def fill_images(moves: Ints, shape: Ints | tuple[int, ...], first: int, image: Ints) -> Ints:
    """With the cells that cells `first`, `first + 1`, … move to, or -1 for the sink."""
    _displace(moves, _offset_tables(shape), first, image)
    return image


def leaving(moves: Ints, block: Block) -> Ints:
    """The cells of a block that move out of it."""
    found = [np.empty(0, np.int64)]
    for axis, outwards, face in block.faces():
        plane, digit = divmod(axis, AXES_IN_A_BYTE)
        on_face = moves[plane].reshape(block.shape)[face.slices]
        found.append(face.cells(np.flatnonzero(_STEPS[on_face, digit] == outwards)))
    return np.concatenate(found)


def _offset_tables(shape: Ints | tuple[int, ...]) -> Ints:
    strides = np.append(strides_of(shape), np.zeros(-len(shape) % AXES_IN_A_BYTE, np.int64))
    return np.ascontiguousarray(strides.reshape(-1, AXES_IN_A_BYTE) @ _STEPS.T)


@kernel
def _displace(moves: Ints, tables: Ints, first: int, image: Ints) -> None:
    for cell in range(len(image)):
        image[cell] = -1 if moves[0, cell] == TO_SINK else first + cell + tables[0, moves[0, cell]]
    for plane in range(1, len(moves)):
        for cell in range(len(image)):
            image[cell] += tables[plane, moves[plane, cell]]

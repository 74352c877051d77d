"""The values around a block, which neighbouring shards send each other."""

from typing import NamedTuple

import numpy as np

from distmoo.families.stencil import RADIUS
from distmoo.families.trust import Trust
from distmoo.model.arrays import Floats, Ints, bulk
from distmoo.model.spec import Spec
from distmoo.space.blocks import Block, Tiling


class Border(NamedTuple):
    region: Block
    values: Floats  # in the region's shape, and then a cell's values


def room_for_values(block: Block, width: int) -> Floats:
    """A row for each cell. A slab's rows get room for its borders before and after, which spares a copy."""
    if block.run_length < len(block):
        return bulk((len(block), width))
    outer = block.grown(RADIUS)
    first = block.within(outer).run_starts()[0]
    return bulk((len(outer), width))[first : first + len(block)]


def borders_to_send(tiling: Tiling, number: int, values: Floats) -> dict[int, Border]:
    """What each other block needs of this one's values."""
    block = tiling.block(number)
    shaped = values.reshape(*block.shape, -1)
    borders = {}
    for other in set(tiling.meeting(block.grown(RADIUS))) - {number}:
        region = block.overlap(tiling.block(other).grown(RADIUS))
        borders[other] = Border(region, shaped[region.within(block).slices].copy())
    return borders


def values_of(index: Ints, block: Block, values: Floats, borders: list[Border]) -> Floats:
    """Of a few cells in a block or its borders, by their indices in the grid."""
    found = np.empty((len(index), values.shape[1]))
    for region, part in [Border(block, values.reshape(*block.shape, -1)), *borders]:
        inside = region.holds(index)
        found[inside] = part[tuple((index[inside] - region.low).T)]
    return found


class PaddedBlock:
    """`values` and `feasible` have a row for each cell of `outer`, which is the block with its borders.

    A cell with a penalty has none.
    """

    def __init__(self, spec: Spec, block: Block, values: Floats, borders: list[Border], trust: Trust) -> None:
        self.block = block
        self.outer = block.grown(RADIUS)
        self.inner = block.within(self.outer)
        if borders:
            room = values.base
            if not (isinstance(room, np.ndarray) and room.shape == (len(self.outer), spec.width)):
                room = np.empty((len(self.outer), spec.width))
                borders = [Border(block, values.reshape(*block.shape, -1)), *borders]
            shaped = room.reshape(*self.outer.shape, -1)
            for region, part in borders:
                shaped[region.within(self.outer).slices] = part
            values = room
        self.values = trust.without_penalties(values)
        self.has_penalties = self.values is not values
        self.feasible = spec.only_feasible(self.values)

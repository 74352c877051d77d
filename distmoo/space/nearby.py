"""The boxes that images lie in, or nearly."""

import itertools

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.space.boxes import Keys, Partition, distinct

_MARGIN = 0.15  # box widths around an image, which is only nearly on the set
FEW_VARIABLES = 4


def boxes_near(partition: Partition, X: Floats) -> Keys:
    """The boxes that these points are in, or close to.

    With many variables there would be too many. Then a set that lies on faces gets the boxes of one side.
    """
    if len(partition.free) > FEW_VARIABLES:
        return distinct(partition.keys_of(X, _MARGIN / 2))
    moves = np.zeros((2 ** len(partition.free), len(partition.low)))
    moves[:, partition.free] = list(itertools.product((-_MARGIN, _MARGIN), repeat=len(partition.free)))
    return distinct(np.concatenate([partition.keys_of(X + move * partition.widths) for move in moves]))

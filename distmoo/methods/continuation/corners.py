"""Where a curve turns sharply, because a bound or a constraint comes into force or goes out of it.

A step straight on is corrected back to the corner, so the curve would seem to end there.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from distmoo.methods.continuation.systems import System
from distmoo.model.arrays import Floats, Mask

_BEYOND = 1e-7  # how far past its switch a corner is put
_NEAR = 2.0  # boxes


class Pieces:
    """Where each smooth piece of a curve has been met. The signs of the system's switches tell the piece."""

    def __init__(self, system: System, in_boxes: Callable[[Floats], Floats]) -> None:
        self._system = system
        self._in_boxes = in_boxes
        self._places: dict[bytes, list[Floats]] = defaultdict(list)

    def add(self, Z: Floats) -> None:
        for signs, place in zip(self._system.switches(Z) > 0, self._in_boxes(Z), strict=True):
            self._places[signs.tobytes()].append(place)

    def claim(self, Z: Floats, sizes: Floats) -> Mask:
        """Add the points whose piece has not been met nearby, and tell which they are. `sizes` are their boxes'."""
        is_new = np.zeros(len(Z), bool)
        for i, (signs, place) in enumerate(zip(self._system.switches(Z) > 0, self._in_boxes(Z), strict=True)):
            known = self._places[signs.tobytes()]
            is_new[i] = not known or abs(known - place).max(axis=1).min() > _NEAR * sizes[i]
            if is_new[i]:
                known.append(place)
        return is_new


def first_corners(system: System, Z: Floats, trials: Floats) -> tuple[Floats, Mask]:
    """For the steps from Z to `trials` that throw a switch, the points just past the first; and which steps do."""
    before = system.switches(Z)
    after = system.switches(trials)
    thrown = ((before > 0) != (after > 0)) & (abs(after) > 10 * _BEYOND)
    shares = np.where(thrown, (abs(before) + _BEYOND) / np.maximum(abs(after - before), _BEYOND), np.inf)
    turns = thrown.any(axis=1)
    return Z[turns] + shares[turns].min(axis=1, initial=1)[:, None] * (trials - Z)[turns], turns

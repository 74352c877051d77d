"""Telling where a curve has ended from where the corrector has lost it."""

from collections.abc import Callable

import numpy as np

from distmoo.methods.continuation.systems import System
from distmoo.model.arrays import Arrays, Floats, Ints, Mask, stacked
from distmoo.model.coordinates import Coordinates
from distmoo.model.outcome import Status, Stop

_ARRIVED = 0.95  # boxes from a step's aim, within which a pivot shows that the curve goes on
_STOPPED = 2.0  # and within which an end or an unacceptable point explains that it does not


class LooseEnds:
    def __init__(
        self, system: System, in_boxes: Callable[[Floats], Floats], acceptable: Callable[[Floats], Mask]
    ) -> None:
        self._system = system
        self._in_boxes = in_boxes
        self._acceptable = acceptable
        self._steps: list[Arrays] = []
        self._solved: list[Arrays] = []

    def note_steps(self, pivots: Arrays, aims: Floats, is_straight: Mask) -> None:
        """Steps of one box. Those around a corner or off the curve's edge cannot be expected to arrive."""
        counts = is_straight & ~self._system.on_edge(aims)
        self._steps.append({name: column[counts] for name, column in (pivots | {"aim": aims}).items()})

    def note_solved(self, solved: Arrays, pivots: Ints) -> None:
        is_pivot = np.isin(np.arange(len(solved["Z"])), pivots)
        self._solved.append({"Z": solved["Z"], "values": solved["values"], "is pivot": is_pivot})

    def report(self, message: str, coordinates: Coordinates, remedy: str) -> None:
        """End the run in doubt if there are any."""
        if self._steps and len(X := self._places()):
            x = coordinates.in_words(X[0])
            raise Stop(
                Status.DOUBTFUL,
                f"{message} But a curve breaks off at {len(X):,} of them, as at {x}. In a sharp bend, raise "
                f"depth. At a kink or beside failing points, {remedy}.",
            )

    def _places(self) -> Floats:
        steps = stacked(self._steps)
        Z, values, is_pivot = stacked(self._solved).values()
        is_stop = self._system.on_edge(Z) | ~self._acceptable(values)
        is_loose = self._acceptable(steps["values"])
        is_loose &= self._distances(steps, Z[is_pivot]) > _ARRIVED
        is_loose &= self._distances(steps, Z[is_stop]) > _STOPPED
        return self._system.position(steps["Z"][is_loose])

    def _distances(self, steps: Arrays, Z: Floats) -> Floats:
        """From each step's aim to the nearest of Z, in its own boxes."""
        from scipy.spatial import KDTree

        return (
            KDTree(self._in_boxes(Z)).query(self._in_boxes(steps["aim"]), p=np.inf)[0] / 2.0 ** steps["level"]
        )

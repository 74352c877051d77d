"""Normalising objectives by the extent of a front. Every objective is minimised."""

from dataclasses import dataclass

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.model.interrupting import in_thread_if_large
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.pareto.dominance import nondominated

_ROUNDING = 1e-14  # of a value's size; a smaller range is no extent
_STEEPEST = 200  # what a balanced point may lose in the other objectives, for each unit that it gains in one
_PASSES = 4  # each shrinks the extent, by which more points turn out to be unbalanced


@dataclass(frozen=True)
class Frame:
    """Maps a front to 0…1. `length` is the share of the variables' ranges over which the objectives change by 1."""

    origin: Floats
    scale: Floats
    length: float = 1.0

    @classmethod
    def around(cls, front: Floats, others: Floats | None = None, least_size: float = 0.0) -> "Frame":
        """A front of too few points to have an extent reaches to the median of `others`.

        Where that gives no extent either, the scale is the values' size, or `least_size`.
        """
        origin = front.min(axis=0)
        scale = np.ptp(front, axis=0)
        if others is not None and len(others) and lacks_extent(front):
            scale = np.maximum(scale, np.median(others, axis=0) - origin)
        sizes = abs(front).max(axis=0)
        instead = np.where(sizes > 0, np.maximum(sizes, least_size), 1.0)
        return cls(origin, np.where(scale > _ROUNDING * sizes, scale, instead))

    def narrowed_to(self, points: Points, spec: Spec) -> "Frame":
        """From 0 to 1 over these points, as far as they differ by more than a solver's error."""
        ranges = np.ptp(points.F, axis=0)
        length = float(np.ptp(points.X / spec.scale, axis=0).max())
        error = max(1e-6 * (length / self.length) ** 2, 1e-11) * self.scale
        differ = ranges > np.maximum(_ROUNDING * abs(points.F).max(axis=0), error)
        if not differ.any() or length < 1e-6 * self.length:
            return Frame(points.F.min(axis=0), self.scale, self.length)
        return Frame(points.F.min(axis=0), np.where(differ, ranges, self.scale), length)

    def normalised(self, F: Floats) -> Floats:
        return (F - self.origin) / self.scale


def lacks_extent(front: Floats) -> bool:
    return len(front) <= front.shape[1] or not np.ptp(front, axis=0).all()


def normalised(F: Floats, front: Floats) -> Floats:
    """In the frame around a front, if that has any point."""
    return Frame.around(front).normalised(F) if len(front) else F


def balanced(F: Floats) -> Ints:
    """The rows without those that a hair's gain in one objective has kept on the front, far behind the others.

    From three objectives on, a search leaves many such points, and they stretch the front's extent.
    """
    rows = np.arange(len(F))
    for _ in range(_PASSES if F.shape[1] > 2 else 0):
        rows = rows[within_trade_off(F[rows], _STEEPEST)]
    return rows


def within_trade_off(F: Floats, steepest: float) -> Ints:
    """The rows that no other beats, if each objective also counts 1/`steepest` of the sum of all."""
    scaled = normalised(F, F)
    tilted = scaled + scaled.sum(axis=1, keepdims=True) / steepest
    return in_thread_if_large(len(F), nondominated, tilted, F.shape[1])

"""How much a front has gained of late."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.pareto.best import BestPoints
from distmoo.pareto.dominance import nondominated
from distmoo.pareto.frame import Frame, balanced
from distmoo.pareto.penalties import without_penalties
from distmoo.pareto.profiles import volume

LATE = 0.2  # of the calls, at least
_STEP = 1.1  # in the count of calls, from one mark to the next
_MARKS = 4  # so many steps reach back far enough
_FRAMING = 1000  # points of a front that set its scale
_EXACT_UP_TO = 3  # objectives
_DIRECTIONS = 500  # from which the hypervolume is estimated beyond those


class LateGain(NamedTuple):
    """What a run's last `calls` added: a share of the hypervolume, or with one objective an amount of it."""

    calls: int
    gain: float | None  # None if nothing was feasible before them


class Growth:
    """Marks a run's front now and then. The marks depend only on the calls so far, so a replay sets the same."""

    def __init__(self, best: BestPoints) -> None:
        self._best = best
        self._marks: deque[tuple[int, Sequence[Points]]] = deque(maxlen=_MARKS)

    def note(self, calls: int) -> None:
        """The best points are now those of so many calls."""
        if not self._marks or calls >= _STEP * self._marks[-1][0]:
            if self._marks and self._marks[-1][0] == calls:
                self._marks.pop()
            self._marks.append((calls, self._best.contenders()))

    def late_gain(self, calls: int) -> LateGain | None:
        front = self._best.front().F
        marks = [mark for mark in self._marks if mark[0] <= (1 - LATE) * calls]
        if not (marks and len(front) and calls):
            return None
        then, parts = marks[-1]
        earlier = np.vstack([part.F[part.feasible] for part in parts])
        return LateGain(calls - then, _gain(earlier, front) if len(earlier) else None)


def _gain(earlier: Floats, front: Floats) -> float:
    k = front.shape[1]
    if k == 1:
        return float(earlier.min() - front.min())
    sample = front[:: len(front) // _FRAMING + 1]
    sample = sample[without_penalties(sample)]
    frame = Frame.around(sample[balanced(sample)])
    if k <= _EXACT_UP_TO:
        earlier = earlier[nondominated(earlier, k)]
    with np.errstate(over="ignore"):  # of a penalty
        before, after = (volume(frame.normalised(F), _EXACT_UP_TO, _DIRECTIONS) for F in (earlier, front))
    return max(1 - before / after, 0.0)

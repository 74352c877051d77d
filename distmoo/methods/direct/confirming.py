"""A second opinion on a list that polling cannot improve.

A poll also fails where none of its directions fits: along a slanted constraint, a kink or a narrow valley.
"""

import numpy as np

from distmoo.local.differences import OwnJacobians, probes_around
from distmoo.local.solving import BLOCKED, solve
from distmoo.local.stepper import Stepper
from distmoo.local.subproblem import TIE_BREAK, Subproblem
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search, recorded
from distmoo.model.spec import Spec
from distmoo.pareto.frame import Frame

_NEARBY = 0.03  # of the ranges: the change over it is the unit of the values
_GAIN = 1e-4  # of that unit, which is worth polling again for
_ITERATIONS = 100
_MOST_GAINS = 30  # for each objective


class Confirmation:
    """Lets a quasi-Newton method try from each end of the list. `doubt` says why that may still be wrong."""

    def __init__(self, spec: Spec, rng: np.random.Generator, jacobians: OwnJacobians) -> None:
        self._spec = spec
        self._rng = rng
        self._jacobians = jacobians
        self._gains = 0
        self.doubt = ""

    def better_than(self, x: Floats, objective: int) -> Search[Points | None]:
        """A point with the same whole numbers and choices that is clearly better in this objective, if it finds one."""
        spec = self._spec.with_fixed(self._spec.discrete, x)
        if len(spec.free) == 0:
            return None
        around = yield np.vstack([x, probes_around(x[None], spec, _NEARBY)])
        start = around[:1]
        if not start.valid[0]:
            return None
        frame = Frame(start.F[0], Frame.around(around[around.valid].F).scale, _NEARBY)
        lowest = Subproblem.weighted(frame, np.eye(spec.k)[objective] + TIE_BREAK)
        seen = [start]
        stepper = Stepper(spec, self._rng, self._jacobians)
        solution = yield from recorded(solve(lowest, stepper, start, _ITERATIONS), seen)
        points = Points.join(seen)
        merits = lowest.merits(points)
        if merits.min() < merits[0] - _GAIN:
            self._gains += 1
            if self._gains <= _MOST_GAINS * spec.k:
                return points[[merits.argmin()]]
            self.doubt = (
                "Steps along the slopes still gain what polling cannot. Go on from this run with Explore."
            )
        elif solution.failure == BLOCKED and spec.k == 1:
            self.doubt = (
                "The best point lies beside points that fail or are barred, and no poll slides along such a border. "
                "State it as a constraint."
            )
        if spec.equalities and spec.k > 1:
            self.doubt = (
                "No poll keeps an equality, so the front has only a few points. "
                "Use Continuation, or the default with a budget."
            )
        return None

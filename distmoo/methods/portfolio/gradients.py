"""The portfolio's searches that take slopes. They gain little on a rough problem, and then get few turns."""

import numpy as np

from distmoo.local.repair import restored
from distmoo.local.solving import solve
from distmoo.local.stepper import Stepper
from distmoo.local.subproblem import Subproblem
from distmoo.methods.portfolio.searches import Searcher, Shared
from distmoo.model.points import Points
from distmoo.model.search import Search, recorded

_ITERATIONS = 10
_MOST_ITERATIONS = 200
_TIE_BREAK = 0.01
_SHORTEST = 0.001  # of a step, in the variable that it moves most
_LONGEST = 2.0  # which takes most variables to a bound
_LONGEST_WITH_EQUALITIES = 0.7  # a longer one is seldom repaired


class Stepping(Searcher):
    """Many steps from one leader's Jacobian, drawn onto the constraints. From an infeasible one, only the latter."""

    delay = 0

    def is_ready(self) -> bool:
        return len(self._shared.leaders.points) > 0 and len(self._shared.spec.ordered) > 0

    def turn(self, size: int) -> Search[Points]:
        shared = self._shared
        spec = shared.spec
        rng = shared.rng
        leaders = shared.leaders
        centre = leaders.points[[rng.integers(len(leaders.points))]]
        slopes = (
            yield from shared.measured.measure(spec, shared.stage.jacobians, centre)
        ) / leaders.frame.scale[:, None]
        count = min(max(spec.n // 2, 8), 40) if leaders.are_feasible else 1
        ways = -rng.dirichlet(np.full(spec.k, 0.7), count) @ slopes
        if spec.integer.any():  # whole numbers are drawn back one by one, which heeds no objective
            ways[::2] = [shared.measured.sliding(spec, way) for way in ways[::2]]
        ways[((spec.low >= centre.X) & (ways < 0)) | ((spec.high <= centre.X) & (ways > 0))] = 0
        longest = _LONGEST_WITH_EQUALITIES if spec.equalities else _LONGEST
        lengths = np.exp(rng.uniform(np.log(_SHORTEST), np.log(longest), count)) * leaders.are_feasible
        steps = ways / np.maximum(abs(ways).max(axis=1, keepdims=True), 1e-300) * lengths[:, None]
        dither = rng.uniform(-0.499, 0.499, steps.shape) * spec.integer  # or short steps would round to none
        X = spec.repair(centre.X + steps * spec.span + dither)
        if spec.judged == spec.k:
            return (yield X)
        X = shared.measured.projected(spec, X, np.ones(spec.judged - spec.k, bool))
        points = yield X
        return (
            yield from restored(spec, points, shared.measured.nearest(spec, points.X), rivals=leaders.points)
        )


class Descending(Searcher):
    """Some quasi-Newton steps towards a random place on the front, or every third time towards one of its ends."""

    delay = 0

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        if shared.spec.k == 1:  # with no front to fill, one descent may do all the work
            self.least_share = 1.0
        self._turns = 0
        self._iterations = _ITERATIONS

    def is_ready(self) -> bool:
        spec = self._shared.spec
        return self._shared.leaders.are_feasible and not spec.discrete[spec.free].all()

    def turn(self, size: int) -> Search[Points]:
        shared = self._shared
        leaders = shared.leaders.points
        subproblem = self._next_subproblem()
        start = leaders[[subproblem.merits(leaders).argmin()]]
        spec = shared.spec.with_fixed(shared.spec.discrete, start.X[0])
        stepper = Stepper(spec, shared.rng, shared.stage.jacobians)
        seen = [start]
        iterations = min(self._iterations, size // 2 * self._turns)
        end, _ = yield from recorded(solve(subproblem, stepper, start, iterations, attempts=1), seen)
        path = [batch for batch in seen[1:] if len(batch) == 1]
        if end.valid[0] and not end.feasible[0]:  # the steps keep the constraints only in the limit
            yield from shared.measured.measure(shared.spec, shared.stage.jacobians, end)
            path.append((yield from restored(shared.spec, end, shared.measured.slopes[-1:])))
        # A descent that is cut off loses the curvature that it has learnt, which a narrow valley needs.
        was_cut_off = len(seen) > 2 * iterations and subproblem.merits(end)[0] < subproblem.merits(start)[0]
        self._iterations = min(iterations * 3 // 2, _MOST_ITERATIONS) if was_cut_off else _ITERATIONS
        return Points.join([start[:0], *path])

    def _next_subproblem(self) -> Subproblem:
        frame = self._shared.leaders.frame
        k = self._shared.spec.k
        self._turns += 1
        if self._turns % 3 == 2 or k == 1:
            return Subproblem.weighted(frame, np.eye(k)[self._turns // 3 % k], _TIE_BREAK)
        goal = self._shared.rng.dirichlet(np.ones(k))
        return Subproblem.towards(frame, goal, _TIE_BREAK)

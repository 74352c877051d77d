"""The anchors of a front: for each objective, the best point that no other dominates."""

import numpy as np

from distmoo.local.solving import Solution, points_of, solve
from distmoo.local.stepper import Stepper
from distmoo.local.subproblem import TIE_BREAK, Subproblem
from distmoo.model.arrays import Floats
from distmoo.model.points import Points
from distmoo.model.search import Search, together
from distmoo.pareto.frame import Frame
from distmoo.space.distinct import distinct_rows

_NEXT = 0.05  # the weight of each further objective, as a share of that before it
_SAME = 1e-3  # of the front's extent
_NARROWER = 0.03
_HOLDING_ITERATIONS = 50


def find_anchors(stepper: Stepper, known: Points, iterations: int) -> Search[tuple[list[Solution], Frame]]:
    """Each starts from the best of the `known` points. Also returns the frame that they span."""
    k = known.k
    frame = Frame.around(known.F)
    starts = known[[np.lexsort((known.F[:, i], known.violation))[0] for i in range(k)]]
    while True:
        lowest = [Subproblem.weighted(frame, np.eye(k)[i], TIE_BREAK) for i in range(k)]
        alone = yield from together([solve(lowest[i], stepper, starts[[i]], iterations) for i in range(k)])
        starts = points_of(alone)
        wider = frame
        frame = wider.narrowed_to(starts, stepper.spec)
        # Within wide bounds, the solver's tolerance has been far too coarse for the front.
        if frame.length > _NARROWER * wider.length:
            break
    if k == 1:
        return alone, frame
    anchors = yield from together([_undominated(stepper, frame, i, alone[i]) for i in range(k)])
    if k > 2 and count_independent(anchors, frame) < k:
        anchors = yield from _told_apart(stepper, frame, known, anchors, iterations)
    return anchors, wider.narrowed_to(points_of(anchors), stepper.spec)


def _undominated(stepper: Stepper, frame: Frame, i: int, anchor: Solution) -> Search[Solution]:
    """So small a tie-break can end a search early. This lowers the other objectives, and holds objective i."""
    F = frame.normalised(anchor.point.F[0])
    holding = Subproblem.limited(
        frame, _others(i, len(F)), np.where(np.arange(len(F)) == i, F + 1e-12, np.nan)
    )
    held = yield from solve(holding, stepper, anchor.point, _HOLDING_ITERATIONS, attempts=1)
    before, after = holding.merits(points_of([anchor, held]))
    is_held = not held.failure or frame.normalised(held.point.F[0])[i] <= F[i] + 1e-9
    return anchor._replace(point=held.point) if is_held and after < before else anchor


def _told_apart(
    stepper: Stepper, frame: Frame, known: Points, anchors: list[Solution], iterations: int
) -> Search[list[Solution]]:
    """An objective may be least along a whole edge of the front, so that two anchors have taken the same corner.

    Other corners are where all objectives but one are least. Each objective gets one of its own, if that is as good.
    """
    from scipy.optimize import linear_sum_assignment

    searches = []
    for weights in 1 - np.eye(known.k):
        all_but_one = Subproblem.weighted(frame, weights, TIE_BREAK)
        start = known[np.lexsort((all_but_one.merits(known), known.violation))[:1]]
        searches.append(solve(all_but_one, stepper, start, iterations))
    corners = [corner for corner in (yield from together(searches)) if not corner.failure]
    pool = [*anchors, *corners]
    F = frame.normalised(points_of(pool).F)
    rows = distinct_rows(F, _SAME)
    is_worse = F[rows] > np.diag(F) + _SAME
    told = list(anchors)
    for row, i in zip(*linear_sum_assignment(is_worse), strict=True):
        if not is_worse[row, i]:
            told[i] = pool[rows[row]]
    return told


def count_independent(anchors: list[Solution], frame: Frame) -> int:
    """The anchors that do not lie in the plane through the others."""
    F = frame.normalised(points_of(anchors).F)
    return 1 + int(np.linalg.matrix_rank(F - F[0], tol=_SAME))


def _others(i: int, k: int) -> Floats:
    """Weights that favour the objectives after i in turn. With equal ones, two anchors may take the same corner."""
    return np.roll(np.append(0, np.maximum(_NEXT ** np.arange(k - 1), TIE_BREAK)), i)

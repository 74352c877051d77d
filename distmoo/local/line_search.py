"""The step length of Schütze (2004, §6.3.1): scan while every objective falls, then backtrack on parabolas."""

from collections.abc import Callable

import numpy as np

from distmoo.kernels import kernel
from distmoo.model.arrays import Floats, Ints, Mask
from distmoo.model.points import Points
from distmoo.pareto.dominance import dominates

TRIALS = 8
_SHORTEST = 1e-4


def line_search(
    evaluate: Callable[[Floats], Points],
    points: Points,
    V: Floats,
    slopes: Floats,
    scan: Floats,
    low: Floats,
    high: Floats,
    judged: int,
) -> Floats:
    """Move `points` along V in place, and return how far each went. `slopes` and `scan` are used up."""
    length = np.zeros(len(points))
    backtracking = np.zeros(len(points), bool)
    searching = np.flatnonzero(V.any(axis=1))
    for _ in range(TRIALS):
        X = np.empty((len(searching), V.shape[1]))
        count = _propose(searching, points.X, V, scan, low, high, X)
        if count == 0:
            break
        trial = evaluate(X[:count])
        count = _judge(
            searching[:count], X, trial.values, trial.violation, points.X, points.values, points.violation,
            slopes, scan, length, backtracking, judged,
        )  # fmt: skip
        searching = searching[:count]
    return length


@kernel
def _propose(
    searching: Ints, X: Floats, V: Floats, scan: Floats, low: Floats, high: Floats, trials: Floats
) -> int:
    """Keep the points whose step goes anywhere at the start of `searching`, and count them."""
    count = 0
    for p in searching:
        moved = False
        for j in range(X.shape[1]):
            trials[count, j] = min(max(X[p, j] + scan[p] * V[p, j], low[p, j]), high[p, j])
            moved |= trials[count, j] != X[p, j]
        searching[count] = p
        count += moved
    return count


@kernel
def _judge(
    searching: Ints,
    trials: Floats,
    trial_values: Floats,
    trial_violation: Floats,
    X: Floats,
    values: Floats,
    violation: Floats,
    slopes: Floats,
    scan: Floats,
    length: Floats,
    backtracking: Mask,
    judged: int,
) -> int:
    """Accept or shorten each step. Keep the points that go on at the start of `searching`, and count them."""
    k = slopes.shape[1]
    count = 0
    for t in range(len(searching)):
        p = searching[t]
        share = 1.0  # of the step, to where the first objective turns or the first constraint is met
        if violation[p] > 0:
            better = trial_violation[t] < violation[p]
        elif trial_violation[t] == np.inf:
            better = False
        else:
            better = trial_violation[t] == 0 and dominates(trial_values, t, values, p, k)
            for i in range(judged):
                change = trial_values[t, i] - values[p, i]
                if i >= k and trial_values[t, i] > 0:
                    share = min(share, -0.95 * values[p, i] / change)
                elif i < k and 2 * change > slopes[p, i] * scan[p] and slopes[p, i] < 0:
                    share = min(share, -slopes[p, i] * scan[p] / (2 * (change - slopes[p, i] * scan[p])))
        if better and (backtracking[p] or share > 0.9):
            onward = not backtracking[p] and share == 1 and (violation[p] == 0 or trial_violation[t] > 0)
            for i in range(k):
                slopes[p, i] = 2 * (trial_values[t, i] - values[p, i]) / scan[p] - slopes[p, i]
            for i in range(values.shape[1]):
                values[p, i] = trial_values[t, i]
            for j in range(X.shape[1]):
                X[p, j] = trials[t, j]
            violation[p] = trial_violation[t]
            length[p] += scan[p]
        else:
            scan[p] *= max(share, 0.01) if share < 0.95 else 0.5
            onward = scan[p] > _SHORTEST
            backtracking[p] = True
        searching[count] = p
        count += onward
    return count

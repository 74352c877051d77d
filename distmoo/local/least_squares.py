"""Small least-squares problems with bounds (Stark and Parker 1995)."""

from typing import NamedTuple

import numpy as np

from distmoo.kernels import borrowed, helper, inner
from distmoo.model.arrays import Floats, Ints

SOLVED = 1e-9  # a residual this short counts as none, so the entries should be about 1 in size
_HELD = 0
_FREE = 1
_DEPENDENT = 2


class LeastSquares(NamedTuple):
    """Minimise |target − Σ x[c]·columns[c]| for low ≤ x ≤ high. A problem uses the leading part of each array."""

    columns: Floats
    target: Floats
    low: Floats
    high: Floats
    x: Floats
    residual: Floats


def room_for(rows: int, columns: int) -> LeastSquares:
    return LeastSquares(
        columns=np.zeros((columns, rows)),
        target=np.zeros(rows),
        low=np.zeros(columns),
        high=np.zeros(columns),
        x=np.zeros(columns),
        residual=np.zeros(rows),
    )


@helper
def solve(problem: LeastSquares, rows: int, columns: int) -> float:
    """Improve `x`, which starts within its bounds, and return the residual's length.

    Unknowns are set free one at a time, so those that are not needed keep their starting values.
    """
    problem = borrowed(problem)
    state = np.full(columns, _HELD)
    free = np.empty(rows, np.int64)
    step = np.empty(rows)
    count = 0  # of free unknowns
    settled = True  # they are at their best
    length = _update_residual(problem, rows, columns)
    for _ in range(6 * columns):
        if length < SOLVED:
            break
        if settled:
            entering = _most_useful(problem, state, rows, length)
            if entering < 0 or count == rows:
                break
            state[entering] = _FREE
            free[count] = entering
            count += 1
        if not _solve_for_free(problem, free[:count], rows, step):
            count -= 1
            state[free[count]] = _DEPENDENT
            continue
        remaining = _advance(problem, state, free[:count], step)
        settled = remaining == count or remaining == 0
        count = remaining
        length = _update_residual(problem, rows, columns)
    return length


@inner
def _update_residual(problem: LeastSquares, rows: int, columns: int) -> float:
    squares = 0.0
    for r in range(rows):
        rest = problem.target[r]
        for c in range(columns):
            rest -= problem.x[c] * problem.columns[c, r]
        problem.residual[r] = rest
        squares += rest * rest
    return np.sqrt(squares)


@inner
def _most_useful(problem: LeastSquares, state: Ints, rows: int, length: float) -> int:
    """The held unknown that may move, and whose column points most nearly along the residual; or -1."""
    best = -1
    largest = 1e-14 * length * length
    for c in range(len(state)):
        if state[c] != _HELD:
            continue
        along = squares = 0.0
        for r in range(rows):
            along += problem.columns[c, r] * problem.residual[r]
            squares += problem.columns[c, r] * problem.columns[c, r]
        may_move = problem.x[c] < problem.high[c] if along > 0 else problem.x[c] > problem.low[c]
        if may_move and along * along > largest * squares:
            best = c
            largest = along * along / squares
    return best


@inner
def _solve_for_free(problem: LeastSquares, free: Ints, rows: int, step: Floats) -> bool:
    """The free unknowns' best `step`, by Gram–Schmidt. Fails if their columns are dependent."""
    count = len(free)
    basis = np.empty((count, rows))
    triangle = np.empty((count, count))
    for a in range(count):
        before = after = 0.0
        for r in range(rows):
            basis[a, r] = problem.columns[free[a], r]
            before += basis[a, r] * basis[a, r]
        for b in range(a):
            triangle[b, a] = 0.0
            for r in range(rows):
                triangle[b, a] += basis[b, r] * basis[a, r]
            for r in range(rows):
                basis[a, r] -= triangle[b, a] * basis[b, r]
        for r in range(rows):
            after += basis[a, r] * basis[a, r]
        if not after > 1e-14 * before:
            return False
        triangle[a, a] = np.sqrt(after)
        step[a] = 0.0
        for r in range(rows):
            basis[a, r] /= triangle[a, a]
            step[a] += basis[a, r] * problem.residual[r]
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            step[a] -= triangle[a, b] * step[b]
        step[a] /= triangle[a, a]
    return True


@inner
def _advance(problem: LeastSquares, state: Ints, free: Ints, step: Floats) -> int:
    """Take the step up to the first bound, and hold the unknown that meets it. Returns how many stay free."""
    count = len(free)
    share = 1.0
    leaving = -1
    for a in range(count):
        c = free[a]
        room = (problem.high[c] if step[a] > 0 else problem.low[c]) - problem.x[c]
        if abs(room) < share * abs(step[a]):
            share = room / step[a]
            leaving = a
    for a in range(count):
        problem.x[free[a]] += share * step[a]
    if leaving < 0:
        return count
    c = free[leaving]
    problem.x[c] = problem.high[c] if step[leaving] > 0 else problem.low[c]
    state[c] = _HELD
    free[leaving] = free[count - 1]
    return count - 1

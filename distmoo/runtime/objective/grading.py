"""From what an objective returned to points that a method can compare."""

import numpy as np

from distmoo.kernels import kernel
from distmoo.model.arrays import Floats, Ints
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.runtime.objective.answers import Answers

_NO_ROWS = np.empty(0, np.int64)


def grade(spec: Spec, X: Floats, values: Floats, may_have_failed: bool = True) -> Points:
    """Points from values in the user's signs, which are overwritten. Any judged one not finite fails."""
    is_as_given = spec.judged == spec.k and not any(spec.maximised)
    if is_as_given and (not may_have_failed or _all_finite(values.ravel())):
        return Points(X, values, np.zeros(len(X)), spec.k)
    violation = np.empty(len(X))
    _grade(
        values,
        spec.signs,
        spec.k,
        spec.first_equality,
        spec.equality_tolerance,
        spec.violation_weights,
        violation,
    )
    return Points(X, values, violation, spec.k)


def failed_rows(spec: Spec, values: Floats) -> Ints:
    if _all_finite(values.ravel()):
        return _NO_ROWS
    return np.flatnonzero(~np.isfinite(values[:, : spec.judged]).all(axis=1))


def reason(spec: Spec, answers: Answers, row: int) -> str:
    """Why this row failed."""
    if row in answers.errors:
        return answers.errors[row]
    column = int(np.isfinite(answers.values[row]).argmin())
    return f"returned {answers.values[row, column]} for {spec.returned[spec.sources[column]]}"


@kernel
def _all_finite(numbers: Floats) -> bool:
    finite = True
    for value in numbers:
        finite &= abs(value) < np.inf
    return finite


@kernel
def _grade(
    values: Floats,
    signs: Floats,
    k: int,
    first_equality: int,
    tolerance: float,
    weights: Floats,
    violation: Floats,
) -> None:
    for i in range(len(values)):
        finite = True
        excess = 0.0
        for j in range(len(weights)):
            value = values[i, j]
            finite &= abs(value) < np.inf
            if j < k:
                values[i, j] = value * signs[j]
            else:
                excess += weights[j] * max(value if j < first_equality else abs(value) - tolerance, 0.0)
        violation[i] = min(excess, 1e308) if finite else np.inf
        if not finite:
            for j in range(values.shape[1]):
                values[i, j] = np.nan

"""From what an objective returned to points that a method can compare."""

import numpy as np

from distmoo.model.arrays import Floats, Ints
from distmoo.model.kernels import kernel
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.runtime.objective.answers import Answers


def grade(spec: Spec, X: Floats, values: Floats) -> Points:
    """Points from values in the user's signs, which are overwritten. Any value not finite fails its point."""
    violation = np.empty(len(X))
    _grade(values, spec.signs, spec.k, spec.k + len(spec.constraints), spec.equality_tolerance, violation)
    return Points(X, values, violation, spec.k)


def failed_rows(values: Floats) -> Ints:
    return np.empty(0, np.int64) if _all_finite(values) else np.flatnonzero(~np.isfinite(values).all(axis=1))


def reason(spec: Spec, answers: Answers, row: int) -> str:
    """Why this row failed."""
    if row in answers.errors:
        return answers.errors[row]
    column = int(np.isfinite(answers.values[row]).argmin())
    return f"returned {answers.values[row, column]} for {spec.value_names[column]}"


@kernel
def _all_finite(values: Floats) -> bool:
    finite = True
    for value in values.flat:
        finite &= abs(value) < np.inf
    return finite


@kernel
def _grade(
    values: Floats, signs: Floats, k: int, first_equality: int, tolerance: float, violation: Floats
) -> None:
    for i in range(len(values)):
        finite = True
        excess = 0.0
        for j in range(values.shape[1]):
            value = values[i, j]
            finite &= abs(value) < np.inf
            if j < k:
                values[i, j] = value * signs[j]
            else:
                excess += max(value if j < first_equality else abs(value) - tolerance, 0.0)
        violation[i] = min(excess, 1e308) if finite else np.inf
        if not finite:
            for j in range(values.shape[1]):
                values[i, j] = np.nan

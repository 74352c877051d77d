"""Calling a user's function on a batch of points, whatever kind of function it is."""

from typing import Any

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, describe
from distmoo.model.problem import is_compiled
from distmoo.runtime.objective.answers import Answers, BatchFunction, Expected


def batch_function(
    function: Any, expected: Expected, halt: Floats, vectorized: bool = False
) -> BatchFunction:
    """`halt` is a one-element array; a batch is abandoned once it is set."""
    if is_compiled(function):
        from distmoo.runtime.objective import compiled

        if not vectorized:
            return lambda X: compiled.call_each(function, X, expected, halt)
        function = compiled.call_all(function, halt)
    if vectorized:
        return lambda X: _call_all(function, X, expected)
    return lambda X: _call_each(function, X, expected, halt)


def _call_each(function: Any, X: Floats, expected: Expected, halt: Floats) -> Answers:
    values = np.full((len(X), expected.size), np.nan)
    errors = {}
    for i, x in enumerate(X.copy()):  # the function may write to its argument
        if halt[0]:
            break
        try:
            answer = function(x)
            if answer is None:
                errors[i] = "returned None"
                continue
            row = np.asarray(answer, dtype=float)
        except (Exception, SystemExit) as error:
            errors[i] = describe(error)
            continue
        if row.shape != expected.shape:
            if row.size == 1 and not np.isfinite(row).all():  # one NaN may stand for all the values
                row = np.full(expected.shape, row.item())
            elif row.size != expected.size:
                raise expected.mismatch(row.size if row.ndim < 2 else row.shape)
            elif row.ndim == len(expected.shape) == 2 and min(row.shape) > 1:
                raise expected.mismatch(row.shape)
        values[i] = row.ravel()
    return Answers(values, errors)


def _call_all(function: Any, X: Floats, expected: Expected) -> Answers:
    try:
        answer = function(X.copy())
        if answer is None:
            raise ValueError("the function returned None")
        values = np.array(answer, dtype=float, order="C")
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        return by_halves(lambda part: _call_all(function, part, expected), X, expected.size, describe(error))
    if values.shape != (len(X), expected.size) and not (expected.size == 1 and values.shape == (len(X),)):
        if values.ndim == 2 and len(values) == len(X):
            raise expected.mismatch(values.shape[1])
        raise InputError(
            f"The vectorized {expected.role} returned shape {values.shape} for {len(X)} points; return one row "
            f"for each point, shape ({len(X)}, {expected.size}), for instance with numpy.column_stack."
        )
    return Answers(values.reshape(len(X), -1), {})


def by_halves(call: BatchFunction, X: Floats, width: int, error: str) -> Answers:
    """Answer a batch that has failed as a whole, so that only its failing points fail."""
    if len(X) == 1:
        return Answers(np.full((1, width), np.nan), {0: error})
    half = len(X) // 2
    answers = Answers.join([call(X[:half]), call(X[half:])])
    return answers._replace(repeated=answers.repeated + len(X))

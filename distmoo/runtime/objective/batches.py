"""Calling a user's function on a batch of points, whatever kind of function it is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, describe
from distmoo.model.problem import Problem, is_compiled
from distmoo.runtime.objective.answers import Answers, BatchFunction, Expected, Halted
from distmoo.runtime.objective.reading import NotReal, Unnamed, read_row, read_rows


def batch_function(
    function: Any, expected: Expected, halt: Floats, vectorized: bool = False
) -> BatchFunction:
    """`halt` is a one-element array; once it is set, `Halted` is raised in place of the next call."""
    if is_compiled(function):
        from distmoo.runtime.objective import compiled

        if not vectorized:
            return compiled.Loop(function, expected, halt)
        function = compiled.call_all(function, halt)
    if vectorized:
        return lambda X: _call_all(function, X, expected)
    return _PointByPoint(function, expected, halt)


def objective_function(problem: Problem, halt: Floats) -> BatchFunction:
    """From points in the user's units to values as the objective returns them."""
    function = taking_arrays(problem, problem.objective, problem.vectorized)
    return batch_function(function, Expected.of_objective(problem), halt, problem.vectorized)


def taking_arrays(problem: Problem, function: Any, vectorized: bool = False) -> Any:
    """One of the problem's functions, which with `named` is given a dict: of values, or of their arrays."""
    return taking_dicts(problem, function, vectorized) if problem.named else function


def taking_dicts(problem: Problem, function: Any, vectorized: bool = False) -> Callable[[Floats], Any]:
    """A function of a dict by name, as one of an array."""
    readers: dict[str, Callable[[Any], Any]] = {}
    for variable in problem.coordinates.stated.variables:
        if variable.labels:
            values = np.fromiter(problem.choices[variable.name], object)
            readers[variable.name] = lambda x, values=values: values[np.int64(x)]  # type: ignore[misc]
        elif vectorized:
            readers[variable.name] = np.int64 if variable.integer else np.float64
        else:
            readers[variable.name] = int if variable.integer else float
    return lambda x: function({name: read(x[..., j]) for j, (name, read) in enumerate(readers.items())})


class _PointByPoint:
    def __init__(self, function: Any, expected: Expected, halt: Floats) -> None:
        self._function = function
        self._expected = expected
        self._halt = halt
        self._has_answered = False

    def __call__(self, X: Floats) -> Answers:
        values = np.full((len(X), self._expected.size), np.nan)
        errors = {}
        for i, x in enumerate(X.copy()):  # the function may write to its argument
            if self._halt[0]:
                raise Halted
            try:
                answer = self._function(x)
            except (Exception, SystemExit) as error:
                errors[i] = describe(error)
                continue
            if (problem := self._read(answer, values[i])) is not None:
                errors[i] = problem
        return Answers(values, errors)

    def _read(self, answer: Any, row: Floats) -> str | None:
        """Fill the row, or say why the point has failed."""
        if answer is None:
            return "returned None"
        try:
            row[:] = read_row(answer, self._expected).ravel()
        except Unnamed as error:
            if not self._has_answered:  # later it is likelier an answer such as {"error": ...}
                raise InputError(str(error)) from None
            return str(error).partition(", which the problem")[0]
        except NotReal as error:
            return str(error)
        except InputError:
            raise
        except Exception as error:
            return describe(error)
        self._has_answered = self._has_answered or bool(np.isfinite(row[0]))
        return None


def _call_all(function: Any, X: Floats, expected: Expected) -> Answers:
    try:
        answer = function(X.copy())
        if answer is None:
            raise ValueError("the function returned None")
        return read_rows(answer, expected, len(X))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        return by_halves(lambda part: _call_all(function, part, expected), X, expected.size, describe(error))


def by_halves(call: BatchFunction, X: Floats, width: int, error: str) -> Answers:
    """Answer a batch that has failed as a whole, so that only its failing points fail."""
    if len(X) == 1:
        return Answers(np.full((1, width), np.nan), {0: error})
    half = len(X) // 2
    answers = Answers.join([call(X[:half]), call(X[half:])])
    return answers._replace(repeated=answers.repeated + len(X))

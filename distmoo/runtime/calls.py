"""Calling a user's function on a batch of points, whatever kind of function it is."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from distmoo.model.arrays import Floats, stacked_texts
from distmoo.model.errors import InputError, describe
from distmoo.model.problem import Problem, is_compiled


class Answers(NamedTuple):
    """A row of values for each point, as the function gave them. A row with an error is NaN."""

    values: Floats
    errors: dict[int, str]
    repeated: int = 0  # calls that were made again, to find the guilty point of a batch
    folders: Mapping[int, str] = {}  # of a simulator's attempts

    @classmethod
    def join(cls, parts: Sequence["Answers"]) -> "Answers":
        lengths = [len(part.values) for part in parts]
        return cls(
            np.vstack([part.values for part in parts]),
            stacked_texts((part.errors for part in parts), lengths),
            sum(part.repeated for part in parts),
            stacked_texts((part.folders for part in parts), lengths),
        )


Caller = Callable[[Floats], Answers]


@dataclass(frozen=True)
class Expected:
    """The shape of one answer, and the words for a wrong one."""

    role: str
    shape: tuple[int, ...]
    advice: str

    @classmethod
    def of_objective(cls, problem: Problem) -> "Expected":
        spec = problem._spec
        if problem._role:
            return cls(problem._role[0], (spec.width,), problem._role[1])
        kinds = {
            "objectives": spec.objectives,
            "constraints": spec.constraints,
            "equalities": spec.equalities,
        }
        declared = ", ".join(f"{kind}={len(names)}" for kind, names in kinds.items() if names)
        advice = f"the problem declares {spec.width} ({declared}). Change one to match the other"
        return cls("objective", (spec.width,), advice)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def mismatch(self, got: int | tuple[int, ...]) -> InputError:
        what = f"{got} value{'s' * (got != 1)}" if isinstance(got, int) else f"an array of shape {got}"
        return InputError(f"The {self.role} returned {what}, but {self.advice}.")


def make_caller(function: Any, expected: Expected, halt: Floats, vectorized: bool = False) -> Caller:
    """`halt` is a one-element array; a batch is abandoned once it is set."""
    if is_compiled(function):
        from distmoo.runtime import compiled

        if not vectorized:
            return lambda X: compiled.call_each(function, X, expected, halt)
        function = compiled.call_all(function, halt)
    if vectorized:
        return lambda X: _call_all(function, X, expected)
    return lambda X: _call_each(function, X, expected, halt)


def _call_each(function: Any, X: Floats, expected: Expected, halt: Floats) -> Answers:
    values, errors = np.full((len(X), expected.size), np.nan), {}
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


def by_halves(call: Caller, X: Floats, width: int, error: str) -> Answers:
    """Answer a batch that has failed as a whole, so that only its guilty points fail."""
    if len(X) == 1:
        return Answers(np.full((1, width), np.nan), {0: error})
    half = len(X) // 2
    answers = Answers.join([call(X[:half]), call(X[half:])])
    return answers._replace(repeated=answers.repeated + len(X))

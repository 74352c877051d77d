"""Users' functions in the form that the runtime evaluates: from a matrix of reals to another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from distmoo.model.arrays import Floats
from distmoo.model.problem import Problem
from distmoo.runtime.objective.answers import Expected
from distmoo.runtime.objective.batches import batch_function


@dataclass
class Stacked:
    """The values of several problems, side by side."""

    problems: list[Problem]

    def __call__(self, X: Floats) -> Floats:
        functions = (
            batch_function(p.objective, Expected.of_objective(p), np.zeros(1), p.vectorized)
            for p in self.problems
        )
        answers = [call(X) for call in functions]
        for error in (error for answer in answers for error in answer.errors.values()):
            raise ValueError(error)
        return np.hstack([answer.values for answer in answers])


@dataclass
class Planar:
    """Complex functions, on pairs of real and imaginary parts."""

    functions: list[Callable[..., Any]]

    def __call__(self, X: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = [[function(z) for function in self.functions] for z in X.view(complex).ravel().tolist()]
        return np.array(values, complex).view(float)

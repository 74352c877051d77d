"""What a user's function has answered, and what it should have."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Floats, stacked_texts
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem


class Answers(NamedTuple):
    """A row of values for each point, as the function gave them. A row with an error is NaN."""

    values: Floats
    errors: dict[int, str]
    repeated: int = 0  # calls that were made again, to find the failing point of a batch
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


BatchFunction = Callable[[Floats], Answers]


@dataclass(frozen=True)
class Expected:
    """The shape of one answer, and the words for a wrong one."""

    role: str
    shape: tuple[int, ...]
    advice: str

    @classmethod
    def of_objective(cls, problem: Problem) -> "Expected":
        spec = problem.spec
        if problem.role:
            return cls(problem.role[0], (spec.width,), problem.role[1])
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

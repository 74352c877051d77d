"""What a user's function has answered, and what it should have."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distmoo.model.arrays import Floats, Ints, stacked_texts, texts_of_rows
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.model.spec import Spec

_SHORTAGE = re.compile("MemoryError|out of memory|allocate memory|Too many open files|can't start new thread")


class Answers(NamedTuple):
    """A row of values for each point, as the function gave them. A row with an error is NaN."""

    values: Floats
    errors: dict[int, str]
    repeated: int = 0  # calls that were made again, to find the failing point of a batch
    folders: Mapping[int, str] = {}  # of a simulator's attempts
    excerpt: str = ""  # the end of what the first failed one has printed
    notes: tuple[str, ...] = ()  # warnings, which a run shows once

    @classmethod
    def join(cls, parts: Sequence["Answers"]) -> "Answers":
        lengths = [len(part.values) for part in parts]
        return cls(
            np.vstack([part.values for part in parts]),
            stacked_texts((part.errors for part in parts), lengths),
            sum(part.repeated for part in parts),
            stacked_texts((part.folders for part in parts), lengths),
            next((part.excerpt for part in parts if part.excerpt), ""),
            tuple(note for part in parts for note in part.notes),
        )

    @property
    def shortage(self) -> str | None:
        """An error that may come from what earlier calls have leaked in their process, and not from its point."""
        return next(filter(_SHORTAGE.search, self.errors.values()), None)

    def of_rows(self, rows: Ints) -> "Answers":
        errors, folders = (texts_of_rows(texts, rows.tolist()) for texts in (self.errors, self.folders))
        return self._replace(values=self.values[rows], errors=errors, folders=folders)


BatchFunction = Callable[[Floats], Answers]


class Halted(BaseException):
    """The run has ended, and a batch is abandoned before its last call has. It is no failure of a point."""


@dataclass(frozen=True)
class Expected:
    """The shape of one answer, and the words for a wrong one."""

    role: str
    shape: tuple[int, ...]
    advice: str
    names: tuple[str, ...] = ()  # of an objective's values
    numbered: frozenset[str] = frozenset()  # those of them that the user did not choose
    axes: tuple[tuple[str, ...], ...] = ()  # the names along each axis of a derivative
    least_rows: int = 0  # of a derivative, which may leave out the outputs

    @classmethod
    def of_objective(cls, problem: Problem) -> "Expected":
        spec = problem.spec
        if problem.role:
            return cls(problem.role[0], (spec.width,), problem.role[1])
        kinds = {
            "objectives": spec.objectives,
            "constraints": spec.constraints,
            "limits": set(spec.returned)
            - {*spec.objectives, *spec.constraints, *spec.equalities, *spec.outputs},
            "equalities": spec.equalities,
            "outputs": spec.outputs,
        }
        declared = ", ".join(f"{kind}={len(names)}" for kind, names in kinds.items() if names)
        advice = f"the problem declares {len(spec.returned)} ({declared}). Change one to match the other"
        return cls("objective", (len(spec.returned),), advice, spec.returned, frozenset(problem.numbered))

    @classmethod
    def of_derivative(cls, spec: Spec, order: int) -> "Expected":
        axes = spec.returned, *[spec.variable_names] * order
        shape = tuple(map(len, axes))
        role, each = (
            ("jacobian", "a row for each value of the objective, a column for each variable"),
            ("hessian", "a matrix for each value of the objective"),
        )[order - 1]
        needed = int(spec.sources[: spec.judged].max()) + 1
        return cls(role, shape, f"shape {shape} is needed: {each}", axes=axes, least_rows=needed)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    def mismatch(self, got: int | tuple[int, ...]) -> InputError:
        what = f"{got} value{'s' * (got != 1)}" if isinstance(got, int) else f"an array of shape {got}"
        return InputError(f"The {self.role} returned {what}, but {self.advice}.")

"""The state of a population method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from distmoo.local.repair import Jacobians
from distmoo.model.arrays import Arrays, Floats, Ints
from distmoo.model.points import Points
from distmoo.model.spec import Spec
from distmoo.operators.relaxation import Relaxation
from distmoo.operators.survival import survive
from distmoo.operators.variation import box_of


@dataclass
class Population:
    """All of a method's state, in arrays, so that an island can be saved, restored and given migrants."""

    spec: Spec
    members: Points
    stream: Ints
    standing: Floats  # lower is better
    generation: int = 0
    state: Any = None  # whatever else the method keeps: its `state_type`, a dataclass of arrays
    local: Ints | None = None  # local searches, their evaluations, and their improvements
    jacobians: Callable[[Points], Floats] | None = None  # the problem's own, for a local search
    measured: Jacobians | None = None  # of the constraints, where there are equalities to repair
    scouts: "Population | None" = None  # where there are inequalities
    relaxation: Relaxation | None = None  # if these are the scouts

    def __post_init__(self) -> None:
        self.box = box_of(self.spec)

    @classmethod
    def restore(cls, spec: Spec, arrays: Arrays, state_type: type | None) -> "Population":
        rest = {name: array.copy() for name, array in arrays.items()}
        scouts, measured, relaxation = (_taken(rest, part) for part in ("scouts", "measured", "relaxation"))
        population = cls(
            spec,
            members=Points(rest.pop("X"), rest.pop("values"), rest.pop("violation"), spec.k),
            stream=rest.pop("stream"),
            standing=rest.pop("standing"),
            generation=int(rest.pop("generation")[0]),
            local=rest.pop("local", None),
            measured=Jacobians(**measured) if measured else None,
            scouts=cls.restore(spec, scouts, state_type) if scouts else None,
            relaxation=Relaxation(**relaxation) if relaxation else None,
        )
        population.state = state_type(**rest) if state_type and rest else None
        return population

    def arrays(self) -> Arrays:
        arrays = self.members.arrays()
        arrays |= {
            "stream": self.stream,
            "standing": self.standing,
            "generation": np.array([self.generation]),
        }
        if self.local is not None:
            arrays["local"] = self.local
        parts = {
            "scouts": self.scouts.arrays() if self.scouts else {},
            "measured": vars(self.measured) if self.measured else {},
            "relaxation": vars(self.relaxation) if self.relaxation else {},
        }
        for part, own in parts.items():
            arrays |= {f"{part}_{name}": array for name, array in own.items()}
        return arrays | (vars(self.state) if self.state else {})

    def admit(self, new: Points, count: int, even: bool = False) -> None:
        self.members, self.standing = survive(self.members, new, count, even)

    def table(self) -> Arrays:
        return self.members[self.members.valid].table(self.spec)


def _taken(arrays: Arrays, part: str) -> Arrays:
    """Remove the arrays of one part, and return them by their own names."""
    names = [name for name in arrays if name.startswith(f"{part}_")]
    return {name.removeprefix(f"{part}_"): arrays.pop(name) for name in names}

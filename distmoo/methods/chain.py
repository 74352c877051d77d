"""Methods one after another."""

from dataclasses import dataclass
from typing import Any

from distmoo.methods.base import Method, Staged, advice_on
from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.problem import Problem


@dataclass(frozen=True, init=False)
class Chain(Staged):
    """Run methods in turn; each starts from the boxes, cells or best points of those before it.

    A stage is a method, or `(method, evaluations)`. It must be the latter if the method has no end of its
    own, unless it is the last. The result holds the best of all stages.

    Examples:
        >>> method = dm.Chain((dm.NSGA2(20), 400), dm.DMS())
        >>> result = dm.minimize(dm.problems.get("zdt1", n=5), method, budget=600)
    """

    stages: tuple[tuple[Method, int | None], ...]

    method_name = "chain"

    def __init__(self, *stages: Method | tuple[Method, int | None]) -> None:
        if not stages:
            raise InputError("A Chain has no stage; give the methods to run in turn.")
        object.__setattr__(self, "stages", tuple(map(_read_stage, stages)))
        for method, evaluations in self.stages[:-1]:
            if evaluations is None and not method.has_own_end():
                raise InputError(
                    f"{type(method).__name__} has no end of its own; give it as (method, evaluations)."
                )

    @property
    def revision(self) -> int:  # type: ignore[override]
        return sum(method.revision for method, _ in self.stages)

    def resolved(self, problem: Problem, budget: int | None) -> "Chain":
        return Chain(
            *(
                (method.resolved(problem, evaluations or budget), evaluations)
                for method, evaluations in self.stages
            )
        )

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        for method, evaluations in self.stages:
            budget = min(filter(None, (evaluations, limits.budget)), default=limits.budget)
            method.check_problem(problem, limits._replace(budget=budget))
            limits = limits._replace(has_starts=True, has_boxes=method.leaves_boxes())

    def has_own_end(self) -> bool:
        return self.stages[-1][1] is not None or self.stages[-1][0].has_own_end()

    def leaves_boxes(self) -> bool:
        return self.stages[-1][0].leaves_boxes()

    def wants_cache(self) -> bool | None:
        return self.stages[0][0].wants_cache()

    def proposes_points(self) -> bool:
        return all(method.proposes_points() for method, _ in self.stages)

    def stages_for(self, problem: Problem) -> tuple[tuple[Method, int | None], ...]:
        return self.stages


def _read_stage(stage: Any) -> tuple[Method, int | None]:
    method, evaluations = stage if checks.is_sequence(stage) and len(stage) == 2 else (stage, None)
    if isinstance(method, type):
        raise InputError(f"A stage of the Chain is {method!r}; {advice_on(method)}.")
    if not isinstance(method, Method) or isinstance(evaluations, Method):
        raise InputError(f"A stage of the Chain is {stage!r}; give a method, or (method, evaluations).")
    return method, None if evaluations is None else checks.whole("A stage's evaluations", evaluations)

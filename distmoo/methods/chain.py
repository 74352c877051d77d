"""Methods one after another."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from distmoo.methods.base import Method
from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.outcome import Status, Stop
from distmoo.model.problem import Problem
from distmoo.runtime.evaluator import Rounds
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session


@dataclass(frozen=True, init=False)
class Chain(Method):
    """Run methods in turn; each starts from the boxes, cells or best points of those before it.

    A stage is a method, or `(method, evaluations)`. It must be the latter if the method has no end of its
    own, unless it is the last. The result holds the best of all stages.
    """

    stages: tuple[tuple[Method, int | None], ...]

    _name = "chain"

    def __init__(self, *stages: Method | tuple[Method, int | None]) -> None:
        if not stages:
            raise InputError("A Chain has no stage; give the methods to run in turn.")
        object.__setattr__(self, "stages", tuple(map(_read_stage, stages)))
        for method, evaluations in self.stages[:-1]:
            if evaluations is None and not method._ends():
                raise InputError(
                    f"{type(method).__name__} has no end of its own; give it as (method, evaluations)."
                )

    @property
    def _revision(self) -> int:  # type: ignore[override]
        return sum(method._revision for method, _ in self.stages)

    def _for(self, problem: Problem, budget: int | None) -> "Chain":
        return Chain(
            *(
                (method._for(problem, evaluations or budget), evaluations)
                for method, evaluations in self.stages
            )
        )

    def _check(self, problem: Problem, limits: Limits) -> None:
        for method, evaluations in self.stages:
            budget = min(filter(None, (evaluations, limits.budget)), default=limits.budget)
            method._check(problem, limits._replace(budget=budget))
            limits = limits._replace(has_starts=True, has_boxes=method._leaves_boxes())

    def _ends(self) -> bool:
        return self.stages[-1][1] is not None or self.stages[-1][0]._ends()

    def _leaves_boxes(self) -> bool:
        return self.stages[-1][0]._leaves_boxes()

    def _wants_cache(self) -> bool | None:
        return self.stages[0][0]._wants_cache()

    def _proposes_points(self) -> bool:
        return all(method._proposes_points() for method, _ in self.stages)

    def _run(self, session: Session) -> str:
        for number, (method, _) in enumerate(self.stages):
            with self._stage(session, number):
                method._run(session)
        return f"All {len(self.stages)} stages have run."

    def _rounds(self, session: Session) -> Rounds[str]:
        for number, (method, _) in enumerate(self.stages):
            with self._stage(session, number):
                yield from method._rounds(session)
        return f"All {len(self.stages)} stages have run."

    @contextlib.contextmanager
    def _stage(self, session: Session, number: int) -> Iterator[None]:
        (method, evaluations), ledger = self.stages[number], session.ledger
        if number > 0:
            session.next_stage(with_boxes=self.stages[number - 1][0]._leaves_boxes())
            session.use_cache(method._wants_cache())
        outer, own = ledger.allowance, session.tally.calls + (evaluations or math.inf)
        ledger.allowance = min(outer, own)
        try:
            yield
        except Stop as stop:
            used_up = stop.status is Status.BUDGET_SPENT and own <= min(outer, ledger.budget)
            if not (used_up or (stop.status is Status.EXHAUSTED and number + 1 < len(self.stages))):
                raise
        finally:
            ledger.allowance = outer


def _read_stage(stage: Any) -> tuple[Method, int | None]:
    method, evaluations = stage if checks.is_sequence(stage) and len(stage) == 2 else (stage, None)
    if not isinstance(method, Method) or isinstance(evaluations, Method):
        raise InputError(f"A stage of the Chain is {stage!r}; give a method, or (method, evaluations).")
    return method, None if evaluations is None else checks.whole("A stage's evaluations", evaluations)

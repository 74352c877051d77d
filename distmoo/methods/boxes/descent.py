"""What the box methods that follow descent share."""

from dataclasses import KW_ONLY, dataclass

from distmoo.descent.directions import read_direction, uses_unit_gradients
from distmoo.descent.flow import Flow
from distmoo.methods.boxes.collection import BoxMethod
from distmoo.methods.derivatives import flow_of, probes_for_jacobian
from distmoo.model import checks
from distmoo.model.problem import Problem
from distmoo.runtime.evaluate import Evaluate
from distmoo.runtime.machine import Limits
from distmoo.runtime.session import Session
from distmoo.space.boxes import Partition


@dataclass(frozen=True)
class DescentMethod(BoxMethod):
    """A box method that follows the descent of its test points."""

    _: KW_ONLY
    steps: int = 12
    direction: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("steps", checks.whole)
        self._set("direction", read_direction)

    def _check(self, problem: Problem, limits: Limits) -> None:
        super()._check(problem, limits)
        uses_unit_gradients(self.direction, problem._spec.k)

    def _flow(self, evaluate: Evaluate, partition: Partition) -> Flow:
        return flow_of(evaluate, partition.widths, uses_unit_gradients(self.direction, evaluate.spec.k))

    def _most_calls(self, session: Session) -> int:
        return Flow.most_calls(self.steps, probes_for_jacobian(session.problem))

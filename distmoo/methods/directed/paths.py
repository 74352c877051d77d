"""Methods that walk from each of several starts, side by side, and keep their paths."""

from abc import abstractmethod
from collections import deque
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np

from distmoo.local.repair import made_feasible
from distmoo.local.stepper import Stepper
from distmoo.methods.base import PointMethod, valid_starts
from distmoo.methods.derivatives import check_continuous
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats
from distmoo.model.errors import InputError
from distmoo.model.machine import Limits
from distmoo.model.outcome import Status, Stop
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.model.search import Search, recorded, together
from distmoo.model.spec import Spec
from distmoo.stage.context import Context, stage_of

_LATEST = 3  # batches that tell what has ended a path


@dataclass
class Path:
    points: list[Points] = field(default_factory=list)
    status: str = "unfinished"

    @property
    def end(self) -> Points:
        return self.points[-1]


@dataclass(frozen=True)
class Walk(PointMethod):
    """Starts from the run's initial points, or else from `starts` scattered ones."""

    _: KW_ONLY
    starts: int = 10
    steps: int = 1000

    revision = 3
    # The statuses of paths that may have ended too early, and what to do about each.
    doubts: ClassVar[dict[str, str]] = {
        "out-of-steps": "Some may not have arrived; raise steps.",
        "blocked": "Some have met points that fail or are barred, and cannot slide along those; state a constraint.",
        "no-slopes": "Some have ended where there are no slopes; give other initial points, or use the default method.",
    }

    def __post_init__(self) -> None:
        self._set("starts", checks.whole)
        self._set("steps", checks.whole)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        check_continuous(type(self).__name__, problem)

    def propose(self, run: Context) -> Search[str]:
        stage = stage_of(run)
        spec = stage.spec
        paths: list[Path] = []
        stage.findings.tables.paths = partial(_table, paths, spec)
        starts = yield from valid_starts(stage, stage.random(), self.starts)
        paths += [Path([starts[i : i + 1]]) for i in range(len(starts))]
        own = stage.jacobians
        if len(spec.free):
            yield from together(
                [self._finish(Stepper(spec, stage.random(i + 1), own), path) for i, path in enumerate(paths)]
            )
        statuses = [path.status for path in paths]
        counts = ", ".join(f"{statuses.count(status)} {status}" for status in sorted(set(statuses)))
        message = f"The paths have ended: {counts}."
        if advice := [text for status, text in self.doubts.items() if status in statuses]:
            raise Stop(Status.DOUBTFUL, " ".join([message, *advice]))
        return message

    def _finish(self, stepper: Stepper, path: Path) -> Search[None]:
        start = yield from made_feasible(stepper.spec, path.end, partial(self._slopes, stepper))
        if start is not path.end:
            path.points.append(start)
        if not start.feasible[0]:
            path.status = "infeasible"
            return
        latest: deque[Points] = deque(maxlen=_LATEST)
        status = yield from recorded(self._walk(stepper, path), latest)
        is_blocked = status in ("stalled", "nearest") and not all(points.valid.all() for points in latest)
        path.status = "blocked" if is_blocked else status

    def _slopes(self, stepper: Stepper, point: Points) -> Search[Floats | None]:
        return (yield from stepper.slopes(point))

    @abstractmethod
    def _walk(self, stepper: Stepper, path: Path) -> Search[str]:
        """Extend a path that ends in a feasible point, and return its status."""


def read_vector(name: str, value: Any) -> tuple[float, ...]:
    if not checks.is_sequence(value):
        raise InputError(f"{name} is {value!r}; give a number for each objective.")
    return tuple(checks.number(name, entry) for entry in value)


def check_length(name: str, vector: tuple[float, ...] | None, spec: Spec) -> None:
    if vector is not None and len(vector) != spec.k:
        raise InputError(f"{name} is {vector!r}; give one number for each of the {spec.k} objectives.")


def _table(paths: list[Path], spec: Spec) -> Arrays:
    points = Points.join([Points.empty(spec), *(point for path in paths for point in path.points)])
    number = np.repeat(np.arange(len(paths)), [len(path.points) for path in paths])
    return points.table(spec) | {
        "path": number,
        "status": np.array([path.status for path in paths], object)[number],
    }

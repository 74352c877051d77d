"""The Hill Climber with Sidestep."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from distmoo.local.searches import Aim, LocalSearch, line_search
from distmoo.local.stepper import Stepper
from distmoo.methods.directed.paths import Path, Walk
from distmoo.model import checks
from distmoo.model.points import Points
from distmoo.model.search import Search
from distmoo.model.spec import Spec


@dataclass(frozen=True)
class HCS(Walk, LocalSearch):
    """The Hill Climber with Sidestep (Lara, Sánchez, Coello and Schütze 2010), which needs no derivative.

    It climbs along the line to a random neighbour that is better or worse. Where no neighbour is either, it is
    near the front, and steps along that.

    Its result has the way from each start as `paths`.

    Args:
        radius: how far neighbours lie, as a share of each variable's range.
        patience: the neighbours that it tries before a sidestep. The other settings are those of `DS`.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.HCS(starts=3), budget=300)
        >>> ends = result.paths.ends.F
    """

    _: KW_ONLY
    radius: float = 0.02
    patience: int = 5
    steps: int = 100

    method_name = "hcs"
    doubts: ClassVar[dict[str, str]] = {}  # its steps are its only end

    def __post_init__(self) -> None:
        Walk.__post_init__(self)
        LocalSearch.__post_init__(self)
        self._set("radius", checks.number, 1e-9, 1)
        self._set("patience", checks.whole)

    def _walk(self, stepper: Stepper, path: Path) -> Search[str]:
        favourite = int(stepper.rng.integers(stepper.spec.k))
        for _ in range(self.steps):
            if (point := (yield from self._climb(stepper, path.end, favourite))) is not path.end:
                path.points.append(point)
        return "out-of-steps"

    def most_calls(self, spec: Spec) -> int:
        return self.patience + self.trials

    def improve(self, stepper: Stepper, point: Points, aim: Aim, others: Points) -> Search[Points]:
        return (yield from self._climb(stepper, point, int(np.argmin(aim.direction(point) / aim.ray))))

    def _climb(self, stepper: Stepper, point: Points, favourite: int) -> Search[Points]:
        """One climb, or one sidestep towards a lower value of the favourite objective."""
        sideways = np.zeros(stepper.spec.n)
        for _ in range(self.patience):
            neighbour = yield stepper.moved(point, stepper.rng.uniform(-1, 1, len(sideways)) * self.radius)
            offset = stepper.offsets(point, neighbour)[0]
            change = neighbour.F[0] - point.F[0]
            if not neighbour.feasible[0] or not change.any():
                continue
            if (change <= 0).all() or (change >= 0).all():
                sign = -np.sign(change.sum())
                ray = np.maximum(abs(change), np.spacing(abs(point.F[0])) + 1e-150)
                best = yield from line_search(
                    stepper, point, 2 * sign * offset, Aim(point.F[0], ray), self.trials
                )
                return neighbour if best is point and sign > 0 else best
            sideways -= np.sign(change[favourite]) * offset / np.linalg.norm(offset)
        if not sideways.any():
            return point
        aside = yield stepper.moved(point, self.radius * sideways / abs(sideways).max())
        return aside if aside.feasible[0] and aside.F[0, favourite] < point.F[0, favourite] else point

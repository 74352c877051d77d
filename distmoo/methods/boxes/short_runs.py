"""Box methods that judge a box by a short evolutionary run in it (Schütze 2004, §6.6)."""

import itertools
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np

from distmoo.methods.box_collection import (
    ToDepth,
    described,
    keep,
    nearly_optimal_boxes,
    over_boxes,
    promising,
    promising_boxes,
    subdivide,
)
from distmoo.methods.boxes.recover import boxes_to_grow, check_can_grow, check_rounds, grow
from distmoo.methods.evolution.nsga2 import NSGA2
from distmoo.model import checks
from distmoo.model.arrays import Arrays, Floats, Ints
from distmoo.model.machine import Limits
from distmoo.model.points import Points
from distmoo.model.problem import Problem
from distmoo.operators.breeding import breed
from distmoo.operators.survival import survive
from distmoo.pareto.dominance import nondominated
from distmoo.space.boxes import BoxSet, Partition
from distmoo.space.patterns import Pattern
from distmoo.stage.sets import Evaluate, SetStage

_ACTIVE_AT_ONCE = 64  # boxes of an archive's round, so that its gains are built on soon


@dataclass(frozen=True)
class ShortRuns(ToDepth):
    _: KW_ONLY
    population: int = 6
    generations: int = 4

    revision = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("population", checks.whole, 2)
        self._set("generations", checks.whole, 0)

    def _best_of_runs(self, stage: SetStage, boxes: BoxSet, reach: float, size: int = 0) -> Points:
        """The first front of each box's run. The best point known in a box is among its first members."""
        known = stage.best_points.kept()
        seeds = Points.unknown(stage.spec, boxes.centres.copy())
        rows = boxes.find(boxes.partition.keys_of(known.X))
        seeds[rows[rows >= 0]] = known[rows >= 0]
        pattern = Pattern("random", size or self.population, reach)
        streams = stage.random(*stage.stream())
        each = seeds.arrays() | {"stream": streams.integers(2**64, size=len(boxes), dtype=np.uint64)}
        parts = over_boxes(stage, self._evolve, boxes, pattern, 1 + self.generations, reach, each=each)
        return Points.join([Points(**part, k=stage.spec.k) for part in parts] or [seeds[:0]])

    def _evolve(self, evaluate: Evaluate, boxes: BoxSet, X: Floats, reach: float, each: Arrays) -> Arrays:
        """All the boxes' runs go side by side, as one batch."""
        spec = evaluate.spec
        count = len(boxes)
        radii = boxes.partition.widths * reach / 2
        size = len(X) // count
        stream = each["stream"][:1].copy()
        low = np.maximum(boxes.centres - radii, spec.low)
        high = np.minimum(boxes.centres + radii, spec.high)
        universes = np.stack([low, high, 0 * low], axis=1)
        rates = np.array([0.9, 5.0, min(1 / spec.n, 0.5), 5.0, 0.1])
        seeds = Points(each["X"], each["values"], each["violation"], spec.k)
        members, standing = survive(seeds, evaluate(X), size, populations=count)
        for _ in range(self.generations):
            children = evaluate(breed(stream, members.X, standing, universes, rates, size))
            members, standing = survive(members, children, size, populations=count)
        return members[(standing < 1) & members.feasible].arrays()


@dataclass(frozen=True)
class EASubdivision(ShortRuns):
    """`Sampling`, with a short evolutionary run in each box instead of test points.

    Its result has the covering as `boxes`.

    Args:
        depth: bisections of the base grid, cycling through the variables.
        population, generations: the size and length of each run.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.EASubdivision(8))
        >>> centres = result.boxes.centers
    """

    depth: int

    method_name = "ea-subdivision"

    def solve(self, stage: SetStage) -> str:
        def selected(boxes: BoxSet) -> BoxSet:
            self._best_of_runs(stage, boxes, 1.0, max(self.population, 4 * self.population // len(boxes)))
            return promising_boxes(stage, boxes) & boxes

        return subdivide(stage, self.depth, 1, selected)


@dataclass(frozen=True)
class Recovering(ShortRuns):
    depth: int | None = None
    _: KW_ONLY
    reach: float = 3.0
    rounds: int | None = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("reach", checks.number, 1)
        self._set("rounds", checks.whole, optional=True)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits)
        check_can_grow(type(self).__name__, self.depth, limits)


@dataclass(frozen=True)
class StaticRecover(Recovering):
    """Run around each new box, and add the boxes of that run's best points. No box is ever dropped.

    Its result has the covering as `boxes`.

    Args:
        depth: by default that of the boxes or cells given. Points need one.
        reach: a run's universe is its box, enlarged this many times.
        rounds: the most rounds; None for no limit.
        population, generations: as in `EASubdivision`.

    Examples:
        >>> method = dm.Chain((dm.NSGA2(20), 200), dm.StaticRecover(8))
        >>> boxes = dm.minimize(dm.problems.get("convex"), method).boxes
    """

    method_name = "static-recover"

    def solve(self, stage: SetStage) -> str:
        def reached(active: BoxSet) -> BoxSet:
            return BoxSet.around(active.partition, self._best_of_runs(stage, active, self.reach).X)

        return described(grow(stage, boxes_to_grow(stage, self.depth), reached, self.rounds))


@dataclass(frozen=True)
class DynamicRecover(Recovering):
    """Like `StaticRecover`, but it keeps only the boxes whose runs' points are non-dominated among all runs'.

    So boxes that are far from the Pareto set move there.

    Its result has the covering as `boxes`.

    Examples:
        >>> method = dm.Chain((dm.NSGA2(20), 200), dm.DynamicRecover(8))
        >>> boxes = dm.minimize(dm.problems.get("convex"), method).boxes
    """

    method_name = "dynamic-recover"

    def solve(self, stage: SetStage) -> str:
        active = boxes = keep(stage, boxes_to_grow(stage, self.depth))
        best = Points.empty(stage.spec)
        visited = boxes
        for done in itertools.count():
            check_rounds(done, self.rounds, boxes)
            best = Points.join([best, self._best_of_runs(stage, active, self.reach)])
            best = best[nondominated(best.values, best.k)]
            boxes = keep(
                stage,
                BoxSet.around(boxes.partition, best.X) | nearly_optimal_boxes(stage, boxes.partition),
            )
            if len(active := boxes - visited) == 0:
                break
            visited |= active
        return described(boxes)


@dataclass(frozen=True)
class DRA(Recovering):
    """`DynamicRecover` with an archive: the boxes are those of all non-dominated points evaluated.

    Each round runs around boxes that the archive has gained points in. It goes on until the budget is
    spent, unless `rounds` is given.

    Its result has the covering as `boxes`.

    Examples:
        >>> method = dm.Chain((dm.NSGA2(20), 200), dm.DRA(8))
        >>> boxes = dm.minimize(dm.problems.get("convex"), method, budget=1000).boxes
    """

    _: KW_ONLY
    rounds: int | None = None

    method_name = "dra"

    def has_own_end(self) -> bool:
        return self.rounds is not None

    def solve(self, stage: SetStage) -> str:
        return self._archive_rounds(stage, boxes_to_grow(stage, self.depth), itertools.repeat(None))

    def _archive_rounds(self, stage: SetStage, boxes: BoxSet, between: Iterator[None]) -> str:
        waiting = keep(stage, boxes)
        rng = stage.random()
        for _ in itertools.islice(between, self.rounds):
            if len(promising(stage)):
                boxes = keep(stage, BoxSet.around(boxes.partition, promising(stage)))
            waiting = (waiting & boxes) or boxes
            active = waiting[np.sort(rng.permutation(len(waiting))[:_ACTIVE_AT_ONCE])]
            before = stage.calls
            found = self._best_of_runs(stage, active, self.reach)
            gained: Ints = stage.best_points.front_test().survivors(found.values)
            waiting = (waiting - active) | BoxSet.around(boxes.partition, found.X[gained])
            if stage.calls == before:
                break
        return described(keep(stage, BoxSet.around(boxes.partition, promising(stage))))


@dataclass(frozen=True)
class DRA2(DRA):
    """DRA II: `DRA` beside a global NSGA-II, which makes it converge to the whole front. It needs no start.

    Its result has the covering as `boxes`.

    Args:
        explorers: the population of that NSGA-II, which has ten generations before each round.

    Examples:
        >>> problem = dm.problems.get("convex")
        >>> result = dm.minimize(problem, dm.DRA2(8), budget=1500)
        >>> centres = result.boxes.centers
    """

    _: KW_ONLY
    explorers: int = 50

    method_name = "dra2"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("explorers", checks.whole, 4)

    def check_problem(self, problem: Problem, limits: Limits) -> None:
        super().check_problem(problem, limits._replace(has_starts=True))

    def solve(self, stage: SetStage) -> str:
        spec = stage.spec
        method = NSGA2(self.explorers)
        population = method.first_population(spec, stage.random(1), stage.starts, None)

        def explore() -> Iterator[None]:
            while True:
                for _ in range(10):
                    stage.follow(method.plain_generation(population))
                yield

        whole = BoxSet.around(
            Partition(spec.low, spec.high, self.depth or 0), (spec.low + spec.high)[None] / 2
        )
        return self._archive_rounds(stage, boxes_to_grow(stage, self.depth) or whole, explore())

"""Direct MultiSearch as a method."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from distmoo.methods.base import IteratedMethod
from distmoo.methods.direct.confirming import Confirmation
from distmoo.methods.direct.multisearch import Multisearch
from distmoo.methods.direct.settings import MultisearchSettings
from distmoo.model.problem import Problem
from distmoo.model.search import Iterations
from distmoo.model.spec import Spec
from distmoo.stage.context import Context, stage_of


@dataclass(frozen=True, kw_only=True)
class DMS(MultisearchSettings, IteratedMethod):
    """Direct MultiSearch: poll around the points of a non-dominated list. With one objective, pattern search.

    Custódio, Madeira, Vaz and Vicente, "Direct Multisearch for Multiobjective Optimization" (2011).

    Its result has the front of all the points that it evaluated.

    Args:
        start: the first points, unless `initial` gives some: "lhs" (a Latin hypercube), "random",
            "line" (from the lower bounds to the upper) or "centre".
        starts: how many; by default 2n + 4, or n where steps are not scaled.
        step: the first step size.
        scaled: steps are shares of each variable's range, and stop at its bounds. Otherwise they are in
            the variables' own units, and points out of bounds are left out.
        tolerance: a point is not polled once its step is below this. By default 1e-9 with a budget,
            and 1e-3 without.
        expand, contract: the factors on a step after success and failure. `expand` is by default 2 for
            random polls and for a step per direction, which fail more often, and 1 otherwise.
        poll: the directions: "coordinate", "orthogonal" (dense), "random" (n of them) or "winners".
        step_per_direction: each coordinate direction has a step size of its own.
        opportunistic: a poll ends at its first success.
        sufficient_decrease: c > 0 makes a point beat the list by c·step² to enter it.
        select: "all" keeps every non-dominated point, "single" only one that dominates the last.
        order: "spread" polls beside the largest gaps first, "queue" polls in turn.
        centres: how many points are polled at once; by default enough for a batch of 8.
        search: a search step, `(X, F, centre, steps, rng) -> points`, tried before each poll. X and F
            are the list.
        model: spend most evaluations on the proposals of local models, which costs some milliseconds each.
        batch: how many of those are evaluated at once.
        gaussian: with `model`, up to so many evaluations most proposals come from Gaussian processes of the
            whole box. They suit about a hundred, and are left out with equalities or more than three objectives.
        explore: on converging, try scattered points, and then steps along the slopes from each end of the
            list. Go on if either gains.
        cache: never evaluate a point twice.
        asynchronous: keep all workers busy when run times vary. The result then depends on those times.

    Examples:
        >>> problem = dm.problems.get("zdt1", n=5)
        >>> result = dm.minimize(problem, dm.DMS(poll="orthogonal"), budget=200)
        >>> result.n_evaluations
        200
    """

    method_name = "dms"

    @property
    def revision(self) -> int:  # type: ignore[override]
        return 1 + self.model + self.explore + self.asynchronous

    @classmethod
    def paper(cls, **changes: Any) -> "DMS":
        """The published DMS(n, line), which has no cache, with any of its settings changed."""
        published = {"start": "line", "step": 1.0, "scaled": False, "tolerance": 1e-3, "order": "queue"}
        return cls(**{**published, "centres": 1, "explore": False, "cache": False, **changes})

    def resolved(self, problem: Problem, budget: int | None) -> "DMS":
        n = problem.spec.n
        return dataclasses.replace(
            self,
            starts=self.starts or (2 * n + 4 if self.scaled else n),
            tolerance=self.tolerance or (1e-3 if budget is None else 1e-9),
            centres=self.centres or (1 if self.model else -(-4 // n)),
        )

    def wants_cache(self) -> bool:
        return self.cache

    def has_own_end(self) -> bool:
        return True

    def round_size(self, batch: int | None) -> int | None:
        return batch if self.batch == MultisearchSettings.batch or batch is None else self.batch

    def is_asynchronous_on(self, problem: Problem, workers: float) -> bool:
        return self.asynchronous

    def points_at_once(self, spec: Spec) -> int:
        poll = 1 if self.opportunistic else 2 * len(spec.free)
        return self.batch if self.model else poll * (self.centres or 1)

    def overlapping(self, run: Context) -> Iterations:
        stage = stage_of(run)
        confirms = self.explore and not stage.problem.noisy
        confirmation = Confirmation(stage.spec, run.rng, stage.jacobians) if confirms else None
        search = Multisearch(self, stage.spec, run.rng, confirmation)
        first = [search.start(run.starts)]
        return Iterations(
            lambda: first.pop() if first else search.begin_in_step(),
            lambda: first.pop() if first else search.begin_eagerly(),
            search.ending,
            search.learn,
        )

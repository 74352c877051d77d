"""The settings of Direct MultiSearch."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from distmoo.methods.base import PointMethod
from distmoo.methods.direct.multisearch import Multisearch
from distmoo.methods.direct.polling import POLLS
from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.runtime.asynchronous import Overlap
from distmoo.runtime.evaluator import Search
from distmoo.runtime.session import Session


@dataclass(frozen=True, kw_only=True)
class DMS(PointMethod):
    """Direct MultiSearch: poll around the points of a non-dominated list. With one objective, pattern search.

    Custódio, Madeira, Vaz and Vicente, "Direct Multisearch for Multiobjective Optimization" (2011).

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
        explore: on converging, try scattered points, and go on if one enters the list.
        cache: never evaluate a point twice.
        asynchronous: keep all workers busy when run times vary. The result then depends on those times.
    """

    start: str = "lhs"
    starts: int | None = None
    step: float = 0.25
    scaled: bool = True
    tolerance: float | None = None
    expand: float | None = None
    contract: float = 0.5
    poll: str = "coordinate"
    step_per_direction: bool = False
    opportunistic: bool = False
    sufficient_decrease: float = 0.0
    select: str = "all"
    order: str = "spread"
    centres: int | None = None
    search: Callable[..., Any] | None = None
    model: bool = False
    batch: int = 4
    explore: bool = True
    cache: bool = True
    asynchronous: bool = False

    _name = "dms"

    @classmethod
    def paper(cls, **changes: Any) -> "DMS":
        """The published DMS(n, line), which has no cache, with any of its settings changed."""
        published = {"start": "line", "step": 1.0, "scaled": False, "tolerance": 1e-3, "order": "queue"}
        return cls(**{**published, "centres": 1, "explore": False, "cache": False, **changes})

    def __post_init__(self) -> None:
        self._set("start", checks.choice, ("lhs", "random", "line", "centre"))
        self._set("poll", checks.choice, POLLS)
        self._set("select", checks.choice, ("all", "single"))
        self._set("order", checks.choice, ("spread", "queue"))
        self._set("step", checks.positive)
        self._set("tolerance", checks.positive, optional=True)
        self._set("expand", checks.number, 1, optional=True)
        self._set("contract", checks.number, 0.01, 0.99)
        self._set("sufficient_decrease", checks.number, 0)
        self._set("search", checks.function, optional=True)
        for name in ("starts", "centres"):
            self._set(name, checks.whole, optional=True)
        self._set("batch", checks.whole)
        for name in (
            "model",
            "scaled",
            "step_per_direction",
            "opportunistic",
            "explore",
            "cache",
            "asynchronous",
        ):
            self._set(name, checks.flag)
        if self.step_per_direction and self.poll != "coordinate":
            raise InputError(
                f"step_per_direction needs fixed directions, not poll={self.poll!r}; use 'coordinate'."
            )

    def _for(self, problem: Problem, budget: int | None) -> "DMS":
        n = problem._spec.n
        return dataclasses.replace(
            self,
            starts=self.starts or (2 * n + 4 if self.scaled else n),
            tolerance=self.tolerance or (1e-3 if budget is None else 1e-9),
            centres=self.centres or (1 if self.model else -(-4 // n)),
        )

    def _wants_cache(self) -> bool:
        return self.cache

    def _search(self, session: Session) -> Search[str]:
        return Multisearch(self, session.spec, session.random()).run(session.starts)

    def _run(self, session: Session) -> str:
        if not self.asynchronous:
            return super()._run(session)
        search = Multisearch(self, session.spec, session.random())
        first = [search.start(session.starts)]
        session.begin_counting()
        Overlap(
            lambda: first.pop() if first else search.begin_eagerly(), session.evaluator, session.callers
        ).run()
        return search.ending()

"""Coverings of sets that are not the answer to an optimisation."""

import os
from collections.abc import Callable
from typing import Any

from distmoo.analysis.manifold import ManifoldCovering
from distmoo.api.dynamics import map_problem
from distmoo.api.request import Request
from distmoo.api.result import Report
from distmoo.api.running import run
from distmoo.api.views import Boxes
from distmoo.model import checks
from distmoo.model.arrays import Floats
from distmoo.model.outcome import Outcome


class Region(Report):
    """A set, covered by boxes."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def boxes(self) -> Boxes | None:
        """The covering."""
        return self._view("boxes", Boxes, self._outcome.details.get("base"))

    @property
    def X(self) -> Floats | None:
        """Points of the set, where the method solves for them."""
        return self._outcome.tables.get("points", {}).get("X")


@checks.suggesting
def manifold(
    H: Callable[..., Any],
    bounds: Any,
    depth: int,
    *,
    equations: int = 1,
    jacobian: Callable[..., Any] | None = None,
    smooth: bool = True,
    starts: int = 100,
    vectorized: bool = False,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Region:
    """Cover the solutions of H(x) = 0 by continuation. H returns `equations` values.

    A piece of the set is found if one of the `starts` scattered points leads to it. With `smooth=False`
    no derivative is used, not even by differences. The other arguments are those of `Problem` and `minimize`.
    """
    problem = map_problem("H", H, bounds, vectorized, jacobian, checks.whole("equations", equations))
    where = {"workers": workers, "cluster": cluster, "run_dir": run_dir, "progress": progress}
    return Region(run(Request(problem, ManifoldCovering(depth, smooth, starts), seed=seed, **where)))

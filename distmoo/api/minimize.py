"""The entry point of optimisation."""

import os
from collections.abc import Sequence

from distmoo.api.result import Result
from distmoo.api.running import run
from distmoo.methods.base import Method
from distmoo.model import checks
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem


@checks.suggesting
def minimize(
    problem: Problem,
    method: Method,
    budget: int | None = None,
    *,
    seed: int = 0,
    epsilon: float | Sequence[float] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the Pareto set of a problem. One seed gives one result, on any number and kind of workers.

    Args:
        problem: what to solve.
        method: how, for instance `CellMapping(cells=200)`.
        budget: a hard limit on calls of the objective, finite differences and retries included.
        seed: fixes every random choice.
        epsilon: a number, or one for each objective: also collect the nearly optimal set.
        workers: how many threads (a compiled objective) or local Ray actors (Python code) to use.
        cluster: "local" for a private Ray; "auto" or "host:port" for a running Ray cluster.
        run_dir: store the run here; the same call again resumes it.
        progress: False for silence. By default a bar on a terminal or in a notebook, sparse lines in a log.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem is {problem!r}; give a Problem(objective, bounds), or problems.get(name).")
    if not isinstance(method, Method):
        raise InputError(f"method is {method!r}; give a method's settings, such as CellMapping(cells=100).")
    where = {"workers": workers, "cluster": cluster, "run_dir": run_dir, "progress": progress}
    return Result(run(problem, method, budget=budget, seed=seed, epsilon=epsilon, **where))

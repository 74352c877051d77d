"""The entry point of optimisation."""

import os
from collections.abc import Callable, Sequence
from typing import Any

from distmoo.api.results.result import Result
from distmoo.api.run.request import Request
from distmoo.api.run.running import run
from distmoo.methods.base import Method
from distmoo.model import checks
from distmoo.model.problem import Problem
from distmoo.pareto.archives import Archive


@checks.suggesting
def minimize(
    problem: Problem,
    method: Method | None = None,
    budget: int | None = None,
    *,
    seed: int = 0,
    epsilon: float | str | Sequence[float | str] | None = None,
    initial: Any = None,
    archive: Archive | None = None,
    workers: int | None = None,
    batch: int | None = None,
    cluster: str | None = None,
    run_dir: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    time_limit: float | str | None = None,
    callback: Callable[[Result], Any] | None = None,
    recheck: bool = True,
) -> Result:
    """Find the Pareto set of a problem.

    On one kind of CPU, one seed gives one result on any number and kind of workers, unless the run is asynchronous.
    The default is, where more than four workers call a command or Python code and there is no `batch`.
    Ctrl-C returns the result so far. SIGTERM and SIGHUP store it, and then end the process as they would have.

    Args:
        problem: what to solve.
        method: how, for instance `CellMapping(cells=200)`. The default suits any problem, and finds families.
        budget: a hard limit on calls of the objective, finite differences and retries included.
        seed: fixes every random choice.
        epsilon: also collect the nearly optimal set. A number, a share of the front's extent such as "5%", or one
            of those for each objective.
        initial: points to start from: a result, a run directory, an array, a frame, or a .csv, .xlsx or .parquet file.
            Those that come with their values cost nothing, if today's model confirms a few of them.
        archive: thin the result as an empty archive with these settings would.
        workers: how many threads (a compiled objective, a command) or local Ray actors (Python code) to use.
        batch: evaluate in rounds of so many points. Then one seed gives one result on any workers.
        cluster: "local" for a private Ray; "auto" or "host:port" for a running Ray cluster.
        run_dir: store the run here; the same call again resumes it.
        progress: False for silence. By default a bar on a terminal or in a notebook, sparse lines in a log.
        time_limit: seconds from this call, or a text such as "90m". No evaluation begins after it.
        callback: gets the result so far after each batch, and ends the run by returning True.
        recheck: False trusts stored values, parallel calls and the `jacobian`, and spends no call on checking them.

    Returns:
        A `Result`, with the front in `X` and `F`. Its `status` says why the run stopped; a run in which nothing
        is feasible, or everything fails, raises no error.

    Examples:
        >>> problem = dm.Problem(lambda x: (x @ x, (x - 1) @ (x - 1)), [(-5, 5)] * 2)
        >>> result = dm.minimize(problem, dm.DMS(), budget=100)
        >>> print(result.status)
        budget_spent
    """
    request = Request(
        problem, method, budget=budget, seed=seed, epsilon=epsilon, initial=initial, archive=archive,
        workers=workers, cluster=cluster, run_dir=run_dir, progress=progress, time_limit=time_limit, callback=callback,
        recheck=recheck, batch=batch,
    )  # fmt: skip
    return Result(run(request))

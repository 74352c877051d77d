"""`distmoo compile`."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from typing import Annotated, Any

import numpy as np
from typer import Argument

from distmoo.host.capacity import allowed_cpus
from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, suggest

_PLATEAU = 6.0


def compile_kernels(
    names: Annotated[
        list[str] | None, Argument(help="Only for these methods, such as cell-mapping, nsga2 or default.")
    ] = None,
) -> None:
    """Compile the methods' kernels now, so that no first run has to wait for them."""
    runs = small_runs()
    for name in names or ():
        if name not in runs:
            raise InputError(f"There is nothing to compile for {name!r}. {suggest(name, runs)}")
    names = names or list(runs)
    processes = min(allowed_cpus(), len(names))  # numba compiles one function at a time in each
    print(f"Compiling on {processes} of {allowed_cpus()} cores. This can take a few minutes.", flush=True)
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        for done in as_completed([pool.submit(_compile_for, name) for name in names]):
            print(f"Compiled for {done.result()}", flush=True)


def _compile_for(name: str) -> str:
    from distmoo.kernels import Kernel

    Kernel.always_compile = True
    small_runs()[name]()
    return name


def small_runs() -> dict[str, Callable[[], None]]:
    """Between them they use every kernel that a usual run does. The slowest to compile come first."""
    import distmoo as dm

    runs: dict[str, list[tuple[Any, int | None]]] = {
        "cell-mapping": [(dm.CellMapping(12), None)],
        "default": [(None, 40), (None, 3000)],
        "explore": [(dm.Explore(), 1000)],
        "dms": [(dm.DMS(), 100)],
        "nsga2": [(dm.NSGA2(), 300), (dm.NSGA2.paper(), 300)],
        "nsga3": [(dm.NSGA3(), 300)],
        "moead": [(dm.MOEAD(10, allocation=True), 600)],
        "mode": [(dm.MODE(), 300)],
        "mopso": [(dm.MOPSO(), 300)],
        "subdivision": [(dm.Subdivision(6), None)],
        "sampling": [(dm.Sampling(6), None)],
        "continuation": [(dm.Continuation(6), None)],
    }

    def run(jobs: list[tuple[Any, int | None]]) -> None:
        for k in (2, 3):
            problem = dm.Problem(
                partial(_distances, k), [(-2, 2)] * 3, objectives=k, constraints=1, vectorized=True
            )
            for method, budget in jobs:
                dm.minimize(problem, method, budget, epsilon=0.1 if k == 2 else None, progress=False)

    return {name: partial(run, jobs) for name, jobs in runs.items()}


def _distances(k: int, X: Floats) -> Floats:
    """Squared, from the first k unit vectors, up to a plateau; and a constraint that cuts a corner off the box."""
    squares = (X**2).sum(axis=1, keepdims=True) - 2 * X[:, :k] + 1
    return np.column_stack([np.minimum(squares, _PLATEAU), X.sum(axis=1) - 3])

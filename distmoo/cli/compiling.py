"""`distmoo compile`."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
from typer import Argument

from distmoo.model.arrays import Floats
from distmoo.model.errors import InputError, suggest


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
    for name in names or runs:
        print(f"Compiling for {name}", flush=True)
        runs[name]()


def small_runs() -> dict[str, Callable[[], None]]:
    """Between them they use every kernel that a usual run does."""
    import distmoo as dm

    budgets_by_method = {
        "default": (None, [40, 3000]),
        "cell-mapping": (dm.CellMapping(12), [None]),
        "explore": (dm.Explore(), [1000]),
        "dms": (dm.DMS(), [100]),
        "nsga2": (dm.NSGA2(), [300]),
        "nsga3": (dm.NSGA3(), [300]),
        "moead": (dm.MOEAD(), [300]),
        "mode": (dm.MODE(), [300]),
        "mopso": (dm.MOPSO(), [300]),
        "subdivision": (dm.Subdivision(6), [None]),
        "sampling": (dm.Sampling(6), [None]),
        "continuation": (dm.Continuation(6), [None]),
    }

    def run(method: object, budgets: list[int | None]) -> None:
        for k in (2, 3):
            problem = dm.Problem(
                partial(_distances, k), [(-2, 2)] * 3, objectives=k, constraints=1, vectorized=True
            )
            for budget in budgets:
                dm.minimize(problem, method, budget, epsilon=0.1 if k == 2 else None, progress=False)  # type: ignore[arg-type]

    return {name: partial(run, *job) for name, job in budgets_by_method.items()}  # type: ignore[arg-type]


def _distances(k: int, X: Floats) -> Floats:
    """Squared, from the first k unit vectors; and a constraint that cuts a corner off the box."""
    return np.column_stack([(X**2).sum(axis=1, keepdims=True) - 2 * X[:, :k] + 1, X.sum(axis=1) - 3])

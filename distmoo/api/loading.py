"""Opening a stored run."""

import os
from typing import Any

from distmoo.api.analysis.dynamics import CellMap
from distmoo.api.analysis.regions import Region
from distmoo.api.analysis.roots import ComplexRoots, Roots
from distmoo.api.results.result import Result
from distmoo.api.run.history import stored_outcome
from distmoo.store.directory import as_path

_KINDS: dict[str, Any] = {
    "cell-map": CellMap,
    "roots": Roots,
    "complex-roots": ComplexRoots,
    **dict.fromkeys(("manifold", "attractor", "set"), Region),
}


def load(run_dir: str | os.PathLike[str]) -> Any:
    """The result stored in a run directory, of the kind that its run returned.

    It needs none of the objective's code. Large tables are read when they are first used. A run that is under
    way, or was killed, gives its result so far.

    Returns:
        A `Result`, or the `Roots`, `ComplexRoots`, `Region` or `CellMap` of an analysis.

    Examples:
        >>> stored = dm.minimize(dm.problems.get("convex"), dm.DMS(), budget=50, run_dir="first.run")
        >>> dm.load("first.run").n_evaluations
        50
    """
    outcome = stored_outcome(as_path("run_dir", run_dir))
    return _KINDS.get(outcome.setup.method["name"], Result)(outcome)

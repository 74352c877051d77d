"""Making, keeping and reading the fronts that a comparison rests on."""

import contextlib
import hashlib
import json
import logging
import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distmoo.api.run.given import read_columns
from distmoo.api.run.minimize import minimize
from distmoo.methods.base import Method
from distmoo.model.arrays import Arrays
from distmoo.model.errors import InputError
from distmoo.model.outcome import Status
from distmoo.model.problem import Problem
from distmoo.model.spec import Spec
from distmoo.pareto.dominance import nondominated
from distmoo.runtime.objective.packing import pickled_with_code
from distmoo.runtime.workers.dispatch import Jobs, dispatch
from distmoo.runtime.workers.placement import Placement
from distmoo.runtime.workers.pool import Worker
from distmoo.runtime.workers.signals import Signals
from distmoo.store.directory import as_path


class Job(NamedTuple):
    method: Method
    budget: int
    seed: int

    def folder(self, out: Path | None, name: str, spec: Spec) -> Path | None:
        """Named by all that decides the result, so that a changed comparison never takes a stale one."""
        key = json.dumps(
            [name, spec.to_json(), self.method.to_json(), self.budget, self.seed], sort_keys=True
        )
        return out and out.resolve() / "runs" / hashlib.sha256(key.encode()).hexdigest()[:16]


def run_fronts(
    problem: Problem, jobs: list[Job], folders: list[Path | None], workers: int | None, cluster: str | None
) -> Iterator[Arrays]:
    """The jobs of one problem. Each has a run directory of its own, so it resumes as any run does."""
    cluster = cluster or ("local" if (workers or 1) > 1 else None)  # a method's own work holds the GIL
    pool = Placement(problem, workers if cluster else 1, cluster, None).start(Signals())
    with contextlib.closing(pool):
        pairs = zip(map(pickled_with_code, jobs), folders, strict=True)
        yield from dispatch(pool, Jobs((_front, job, folder) for job, folder in pairs), lambda: None)


def _front(worker: Worker, pickled: bytes, folder: Path | None) -> Arrays:
    job: Job = pickle.loads(pickled)  # its method may be the user's own
    spec = worker.objective.spec
    with tempfile.TemporaryDirectory() as scratch:
        options = {"seed": job.seed, "workers": 1, "run_dir": folder or scratch}
        result = minimize(worker.objective.problem, job.method, job.budget, progress=False, **options)  # type: ignore[arg-type]
        if result.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        calls = result.evaluations
        listed = calls.X if calls is not None and len(calls) == result.n_evaluations else ()
        first = {x.tobytes(): number for number, x in reversed(list(enumerate(listed, 1)))}
        return {
            "F": result.F * spec.signs[: spec.k],
            "numbers": np.array([first.get(x.tobytes(), result.n_evaluations) for x in result.X], float),
            "evaluations": np.array(result.n_evaluations),
        }


def read_front(source: Any, spec: Spec, budget: int) -> Arrays:
    """Another solver's points, from a column for each objective and optionally "evaluation"."""
    path = as_path("A file of another solver", source)
    columns = read_columns(path, spec.objectives, ["evaluation"]).columns
    if missing := [name for name in spec.objectives if name not in columns]:
        raise InputError(
            f"{path} has no column {missing[0]!r}; give one for each of {list(spec.objectives)}."
        )
    F = np.column_stack([columns[name] for name in spec.objectives]) * spec.signs[: spec.k]
    numbers = np.nan_to_num(columns.get("evaluation", np.full(len(F), budget, float)), nan=budget)
    counted = np.isfinite(F).all(axis=1) & (numbers <= budget)
    if not counted.any():
        logging.getLogger("distmoo").warning("%s has no row with all objectives within the budget.", path)
    F = F[counted]
    numbers = numbers[counted]
    best = nondominated(F, spec.k)
    return {"F": F[best], "numbers": numbers[best], "evaluations": np.array(int(numbers.max(initial=0)))}

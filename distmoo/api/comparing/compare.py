"""The entry point of comparisons."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from distmoo import problems as built_in
from distmoo.api.comparing.comparison import Comparison
from distmoo.api.comparing.runs import Job, read_front, run_fronts
from distmoo.api.run.request import Request
from distmoo.methods.catalogue import make_method
from distmoo.model import checks
from distmoo.model.arrays import Arrays
from distmoo.model.errors import InputError
from distmoo.model.problem import Problem
from distmoo.pareto.profiles import joint_front, scores
from distmoo.runtime.workers.progress import open_progress
from distmoo.store.directory import as_path
from distmoo.store.files import writing

_ACCURACY = 0.05  # ε of the data profiles


@checks.suggesting
def compare(
    methods: Mapping[str, Any] | Sequence[Any],
    problems: Mapping[str, Any] | Sequence[Any],
    budget: int | Callable[[Problem], int],
    *,
    seeds: int = 3,
    others: Mapping[str, Mapping[str, Any]] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Run every method on every problem, and score the fronts against their union.

    Args:
        methods, problems: objects or built-in names, in a list or under labels of your own.
        budget: of each run, or a function that gives it for a problem.
        seeds: how many runs of each pair.
        others: other solvers' fronts, as {solver: {problem: a CSV or Parquet file, or one for each seed}}.
        workers, cluster: the runs go side by side. On a cluster, `out` must be on a shared file system.
        out: keep the runs and `table.parquet` here; the same call again resumes.
        progress: as in `minimize`.

    Returns:
        A `Comparison`, with a row of scores for each problem, seed and method.

    Examples:
        >>> comparison = dm.compare(["dms", "nsga2"], ["convex"], budget=200, seeds=2)
        >>> len(comparison.table["hypervolume"])
        4
    """
    chosen = _labelled("methods", methods, lambda name: make_method(name, {}))
    stated = _labelled("problems", problems, built_in.get)
    seeds = checks.whole("seeds", seeds)
    folder = None if out is None else as_path("out", out)
    if clash := set(chosen) & set(others or ()):
        raise InputError(f"{clash.pop()!r} labels both a method and another solver; rename one.")
    plans = {}
    for name, problem in stated.items():  # all mistakes show before the first run
        calls = checks.whole("budget", budget(problem) if callable(budget) else budget)
        for method in chosen.values():
            Request(problem, method, budget=calls, seed=0, workers=1, run_dir=None, progress=False)
        jobs = [Job(method, calls, seed) for seed in range(seeds) for method in chosen.values()]
        plans[name] = (
            jobs,
            {
                solver: _given(solver, files, name, problem, calls, seeds)
                for solver, files in (others or {}).items()
            },
        )
    rows = []
    bar = open_progress(None if progress is None else checks.flag("progress", progress))
    try:
        bar.begin("Runs", len(stated) * len(chosen) * seeds, 0)
        for name, (jobs, given) in plans.items():
            fronts = []
            problem = stated[name]
            folders = [job.folder(folder, name, problem.coordinates.stated) for job in jobs]
            for front in run_fronts(problem, jobs, folders, workers, cluster):
                fronts.append(front)
                bar.advance(1)
                bar.show()
            rows += _scored(name, {label: fronts[i :: len(chosen)] for i, label in enumerate(chosen)} | given)
    finally:
        bar.close()
    table = {
        key: np.array([row[key] for row in rows], object if key in ("problem", "method") else None)
        for key in rows[0]
    }
    if folder:
        from distmoo.store import export, parquet

        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        export.export(parquet.to_arrow(table, problem.spec), folder / "table.parquet")
    return Comparison(table)


def _labelled(what: str, given: Any, find: Callable[[str], Any]) -> dict[str, Any]:
    if not (isinstance(given, Mapping) or checks.is_sequence(given)) or len(given) == 0:
        raise InputError(f"{what} is {given!r}; give a list or a dict with at least one entry.")
    entries = list(given.values() if isinstance(given, Mapping) else given)
    own = (entry if isinstance(entry, str) else getattr(entry, "method_name", None) for entry in entries)
    labels = [str(label) for label in (given if isinstance(given, Mapping) else own)]
    if len(set(labels)) < len(labels):
        raise InputError(f"The {what} have the names {labels}; give them in a dict, under different labels.")
    return {
        label: find(entry) if isinstance(entry, str) else entry
        for label, entry in zip(labels, entries, strict=True)
    }


def _given(solver: str, files: Any, name: str, problem: Problem, budget: int, seeds: int) -> list[Arrays]:
    sources = files.get(name, []) if isinstance(files, Mapping) else []
    sources = sources if checks.is_sequence(sources) else [sources]
    if len(sources) not in (1, seeds):
        raise InputError(
            f"{solver} has {len(sources)} files for {name}; give one, or one for each of {seeds} seeds."
        )
    return [read_front(source, problem.spec, budget) for source in sources] * (seeds // len(sources))


def _scored(problem: str, fronts: dict[str, list[Arrays]]) -> list[dict[str, Any]]:
    best = joint_front([front["F"] for runs in fronts.values() for front in runs])
    rows = []
    for seed, rivals in enumerate(zip(*fronts.values(), strict=True)):
        for method, front in zip(fronts, rivals, strict=True):
            counts = {"evaluations": int(front["evaluations"]), "points": len(front["F"])}
            scored = scores(front["F"], front["numbers"], [rival["F"] for rival in rivals], best, _ACCURACY)
            rows.append({"problem": problem, "seed": seed, "method": method, **counts, **scored})
    return rows

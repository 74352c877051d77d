"""`distmoo run`."""

import signal
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import distmoo
from distmoo.cli.output import check_plot, save_plot
from distmoo.cli.values import read_named, read_pairs, read_value
from distmoo.model.outcome import Status

_EXIT_CODES = {
    Status.FAILED: 1,
    Status.NO_WORKERS: 1,
    Status.OUTAGE: 1,
    Status.INTERRUPTED: 128 + signal.SIGINT,
}


def run(
    context: typer.Context,
    problem: Annotated[
        str, Argument(metavar="PROBLEM", help="A built-in name, model.py:problem, or study.toml.")
    ],
    method: Annotated[
        str | None, Option(help="The method's name, or file.py:Name; several, with commas, make a chain.")
    ] = None,
    cells: Annotated[str | None, Option(help="Cells along each variable: 200, or 200,50.")] = None,
    depth: Annotated[str | None, Option(help="Bisections of a box method.")] = None,
    population: Annotated[str | None, Option(help="Members of an evolutionary method.")] = None,
    islands: Annotated[int | None, Option(help="Run the method on this many islands.")] = None,
    settings: Annotated[
        list[str] | None, Option("--set", help="Any setting of the method, as NAME=VALUE.")
    ] = None,
    options: Annotated[
        list[str] | None, Option("--option", help="An option of the problem, such as n=5.")
    ] = None,
    budget: Annotated[str | None, Option(help="A hard limit on calls of the objective.")] = None,
    time_limit: Annotated[
        str | None, Option(help="Begin no evaluation after this: seconds, 90m or 12h.")
    ] = None,
    seed: Annotated[int | None, Option(help="Fixes every random choice; 0 by default.")] = None,
    epsilon: Annotated[
        str | None, Option(help="Also collect the nearly optimal set: 0.1, 5%, or 0.1,5%.")
    ] = None,
    initial: Annotated[
        Path | None, Option(help="Earlier points: a run directory, CSV, a workbook or Parquet.")
    ] = None,
    archive: Annotated[
        str | None, Option(help="Thin the result: front, tight:epsilon=0.1, or nearly-optimal:epsilon=0.1.")
    ] = None,
    workers: Annotated[int | None, Option(help="The number of workers.")] = None,
    batch: Annotated[int | None, Option(help="Evaluate in rounds of so many points.")] = None,
    cpus_per_call: Annotated[int | None, Option(help="The cores that one call needs.")] = None,
    gpus_per_call: Annotated[int | None, Option(help="The GPUs that one call needs.")] = None,
    outage_wait: Annotated[str | None, Option(help="How long to wait out an outage; 0 never waits.")] = None,
    cluster: Annotated[str | None, Option(help="local, auto or host:port, to run on Ray.")] = None,
    recheck: Annotated[
        bool | None,
        Option("--recheck/--no-recheck", help="Evaluate a few stored points again, to confirm them."),
    ] = None,
    out: Annotated[
        Path | None,
        Option("--out", "--run-dir", help="Store the run in this directory; the same command resumes it."),
    ] = None,
    plot: Annotated[Path | None, Option(help="Save the figure to this file.")] = None,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Solve a problem, and print a summary. Options given here override a study's."""
    arguments = plan(context.params)
    out = arguments["run_dir"]
    check_plot(plot, out and Path(out))
    terminated: list[int] = []
    before = signal.signal(signal.SIGTERM, _end_now_or_after(terminated))
    try:
        result = distmoo.minimize(**arguments, progress=False if quiet else None)
    finally:
        signal.signal(signal.SIGTERM, before)
    print(result)
    print(f"\nStored in {out}" if out else "\nNothing was stored; add --out DIR to keep a run.")
    save_plot(result, plot)
    raise typer.Exit(max([_EXIT_CODES.get(result.status, 0), *terminated]))


def _end_now_or_after(terminated: list[int]) -> Any:
    """A run passes SIGTERM on without a frame once it is stored; then the summary is still to be printed."""

    def handle(number: int, frame: object) -> None:
        if frame is not None:
            raise SystemExit(128 + number)
        terminated.append(128 + number)

    return handle


def plan(options: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `minimize`, from the options of `run` laid over a study's own."""
    from distmoo.cli.sources import find_study
    from distmoo.methods.catalogue import make_method
    from distmoo.model.problem import with_needs
    from distmoo.pareto.archives import make_archive

    def values(*keys: str) -> dict[str, Any]:
        return {key: read_value(options[key]) for key in keys if options[key] is not None}

    problem = options["problem"]
    method = options["method"]
    settings = values("cells", "depth", "population")
    if options["islands"] is not None:
        settings |= {"count": options["islands"], "method": (method or "nsga2").split(",")}
        method = "islands"
    settings |= read_pairs("--set", options["settings"])
    given = values("budget", "epsilon") | {
        key: options[key]
        for key in ("seed", "time_limit", "initial", "workers", "batch", "cluster", "out", "recheck")
    }
    if options["archive"]:
        given["archive"] = make_archive(*read_named("--archive", options["archive"]))
    study = find_study(problem, read_pairs("--option", options["options"]))
    stated = with_needs(
        study.problem, options["cpus_per_call"], options["gpus_per_call"], options["outage_wait"]
    )
    settings = (study.method if method in (None, study.method.get("name")) else {}) | settings
    name = settings.pop("name", None)
    implied = {"cells": "cell-mapping", "population": "nsga2", "depth": "sampling"}
    name = (
        method
        or name
        or next((implied[key] for key in implied if key in settings), "dms" if settings else None)
    )
    options = study.options | {key: value for key, value in given.items() if value is not None}
    # A simulator's evaluations are too expensive to leave unstored.
    simulated = problem.lower().endswith(".toml") and study.problem.external is not None
    run_dir = options.pop("out", Path(problem).with_suffix(".run") if simulated else None)
    return {
        "problem": stated,
        "method": name and make_method(name, settings),
        "run_dir": run_dir,
        **options,
    }

"""`distmoo run`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import distmoo
from distmoo.cli.values import read_pairs, read_value
from distmoo.model.outcome import Status

_EXIT_CODES = {Status.FAILED: 1, Status.NO_WORKERS: 1}


def run(
    problem: Annotated[str, Argument(metavar="PROBLEM", help="A built-in name, or model.py:problem.")],
    method: Annotated[str, Option(help="The method's name.")] = "cell-mapping",
    cells: Annotated[str | None, Option(help="Cells along each variable: 200, or 200,50.")] = None,
    settings: Annotated[
        list[str] | None, Option("--set", help="Any setting of the method, as NAME=VALUE.")
    ] = None,
    options: Annotated[
        list[str] | None, Option("--option", help="An option of the problem, such as n=5.")
    ] = None,
    budget: Annotated[str | None, Option(help="A hard limit on calls of the objective.")] = None,
    seed: Annotated[int, Option(help="Fixes every random choice.")] = 0,
    epsilon: Annotated[str | None, Option(help="Also collect the nearly optimal set: 0.1, or 0.1,5.")] = None,
    workers: Annotated[int | None, Option(help="The number of workers.")] = None,
    cluster: Annotated[str | None, Option(help="local, auto or host:port, to run on Ray.")] = None,
    out: Annotated[
        Path | None, Option(help="Store the run in this directory; the same command resumes it.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Save the figure to this file.")] = None,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Solve a problem, and print a summary."""
    from distmoo.cli.results import check_plot, save_plot
    from distmoo.cli.sources import find_problem
    from distmoo.methods.catalogue import make_method

    check_plot(plot, out)
    chosen = {"cells": read_value(cells)} if cells is not None else {}
    result = distmoo.minimize(
        find_problem(problem, read_pairs("--option", options)),
        make_method(method, chosen | read_pairs("--set", settings)),
        budget=None if budget is None else read_value(budget),
        seed=seed,
        epsilon=None if epsilon is None else read_value(epsilon),
        workers=workers,
        cluster=cluster,
        run_dir=out,
        progress=False if quiet else None,
    )
    print(result)
    print(f"\nStored in {out}" if out else "\nNothing was stored; add --out DIR to keep a run.")
    save_plot(result, plot)
    raise typer.Exit(_EXIT_CODES.get(result.status, 0))

"""`distmoo compare`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import distmoo
from distmoo.cli.output import check_plot, save_plot
from distmoo.model.errors import InputError


def compare(
    problems: Annotated[
        list[str], Argument(metavar="PROBLEM...", help="As for run; of a study only its problem.")
    ],
    methods: Annotated[
        list[str], Option("--method", help="A name, or NAME:SETTING=VALUE:...; give it for each.")
    ],
    budget: Annotated[int, Option(help="Of each run.")],
    seeds: Annotated[int, Option(help="Runs of each pair.")] = 3,
    others: Annotated[
        list[str] | None,
        Option("--other", help="Another solver's front, as SOLVER=PROBLEM=FILE; repeat it for each seed."),
    ] = None,
    workers: Annotated[int | None, Option(help="Runs at once.")] = None,
    cluster: Annotated[str | None, Option(help="local, auto or host:port, to run on Ray.")] = None,
    out: Annotated[
        Path | None, Option(help="Keep the runs and table.parquet here; the same command resumes.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Save the profiles to this file.")] = None,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Score several methods on several problems and seeds."""
    from distmoo.cli.sources import find_study
    from distmoo.cli.values import read_named
    from distmoo.methods.catalogue import make_method

    check_plot(plot, out)
    files: dict[str, Any] = {}
    for text in others or ():
        if text.count("=") < 2:
            raise InputError(f"--other is {text!r}; write it as SOLVER=PROBLEM=FILE.")
        solver, problem, file = text.split("=", 2)
        files.setdefault(solver, {}).setdefault(problem, []).append(file)
    made = {text: make_method(*read_named("--method", text)) for text in methods}
    stated = {text: find_study(text, {}).problem for text in problems}
    comparison = distmoo.compare(
        made, stated, budget, seeds=seeds, others=files, workers=workers, cluster=cluster, out=out,
        progress=False if quiet else None,
    )  # fmt: skip
    print(comparison)
    save_plot(comparison, plot)

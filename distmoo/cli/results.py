"""The commands that read a stored run."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import distmoo
from distmoo.cli.output import check_plot, save_plot, write_table
from distmoo.model import checks

RunDir = Annotated[Path, Argument(metavar="DIR", help="A run directory.")]


def show(
    directory: RunDir,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    plot: Annotated[Path | None, Option(help="Save the figure to this file.")] = None,
) -> None:
    """Print the summary of a run."""
    from distmoo.api.results.report import outcome_of
    from distmoo.jobs.notes import job_state
    from distmoo.report.summary import facts
    from distmoo.store.record import has_run

    check_plot(plot, None)
    job = job_state(directory)
    line = f"Slurm job {job['id']} is {job['state']}.\n" if job else ""
    if job and not has_run(directory):
        print(json.dumps({"job": job}, indent=2) if as_json else f"{line}Its run has not begun.")
        return
    result = distmoo.load(directory)
    print(json.dumps(facts(outcome_of(result)) | {"job": job}, indent=2) if as_json else f"{line}{result}")
    save_plot(result, plot, quiet=as_json)


def export(
    directory: RunDir,
    file: Annotated[Path, Argument(metavar="FILE", help="A .csv, .xlsx or .parquet file to write.")],
    table: Annotated[
        str | None,
        Option(
            help="front (the default), nearly-optimal, families, family-points, cells, failures, evaluations, …"
        ),
    ] = None,
) -> None:
    """Write one table of a run as CSV, a workbook or Parquet."""
    from distmoo.api.results.report import outcome_of
    from distmoo.report.families import family_table
    from distmoo.store import parquet

    outcome = outcome_of(distmoo.load(directory))
    tables = {kind.name.replace("_", "-"): rows for kind, rows in outcome.tables.items()}
    if families := family_table(outcome):
        tables["families"] = families
    name = checks.choice("For this run, --table", (table or next(iter(tables))).replace("_", "-"), tables)
    write_table(parquet.to_arrow(tables[name], outcome.spec), file, directory)


def report(
    directory: RunDir,
    out: Annotated[Path, Option(help="The file to write.")] = Path("report.html"),
    title: Annotated[str | None, Option(help="Its heading; by default the study's title.")] = None,
) -> None:
    """Write an interactive page about a run, as one HTML file that works offline."""
    distmoo.load(directory).report(out, title)
    print(f"Report in {out}")

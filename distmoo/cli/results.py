"""The commands that read a stored run."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import distmoo
from distmoo.model import checks
from distmoo.model.errors import InputError

RunDir = Annotated[Path, Argument(metavar="DIR", help="A run directory.")]


def show(
    directory: RunDir,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    plot: Annotated[Path | None, Option(help="Save the figure to this file.")] = None,
) -> None:
    """Print the summary of a run."""
    from distmoo.jobs.notes import job_state
    from distmoo.report.summary import facts
    from distmoo.store.record import RECORD

    check_plot(plot, None)
    job = job_state(directory)
    line = f"Slurm job {job['id']} is {job['state']}.\n" if job else ""
    if job and not (directory / RECORD).exists():
        print(json.dumps({"job": job}, indent=2) if as_json else f"{line}Its run has not begun.")
        return
    result = distmoo.load(directory)
    print(json.dumps(facts(result._outcome) | {"job": job}, indent=2) if as_json else f"{line}{result}")
    save_plot(result, plot, quiet=as_json)


def export(
    directory: RunDir,
    file: Annotated[Path, Argument(metavar="FILE", help="A .csv or .parquet file to write.")],
    table: Annotated[
        str | None,
        Option(help="front (the default), nearly-optimal, groups, cells, failures, evaluations, …"),
    ] = None,
) -> None:
    """Write one table of a run as CSV or Parquet."""
    from distmoo.store import parquet

    outcome = distmoo.load(directory)._outcome
    tables = {name.replace("_", "-"): rows for name, rows in outcome.tables.items()}
    name = checks.choice("For this run, --table", (table or next(iter(tables))).replace("_", "-"), tables)
    write_table(parquet.to_arrow(tables[name], outcome.spec), file, directory)


def report(
    directory: RunDir,
    out: Annotated[Path, Option(help="The file to write.")] = Path("report.html"),
) -> None:
    """Write an interactive page about a run, as one HTML file that works offline."""
    distmoo.load(directory).report(out)
    print(f"Report in {out}")


def write_table(arrow: Any, file: Path, directory: Path) -> None:
    from distmoo.store import export

    tables = distmoo.load(directory)._outcome.tables
    if file.resolve() in [(directory / f"{name}.parquet").resolve() for name in tables]:
        raise InputError(f"{file} is part of the run itself; choose another name.")
    export.export(arrow, file)
    print(f"Wrote {arrow.num_rows:,} rows to {file}")


def check_plot(plot: Path | None, out: Path | None) -> None:
    if plot:
        from distmoo.report.canvas import check_figure_path

        check_figure_path(plot)
        if not plot.parent.is_dir() and plot.parent != out:
            raise InputError(f"--plot {plot} lies in a folder that does not exist; create it first.")


def save_plot(result: Any, plot: Path | None, quiet: bool = False) -> None:
    if plot:
        result.plot(plot)
        if not quiet:
            print(f"Figure in {plot}")

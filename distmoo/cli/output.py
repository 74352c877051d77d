"""The tables and figures that commands write."""

from pathlib import Path
from typing import Any

import distmoo
from distmoo.model.errors import InputError


def write_table(arrow: Any, file: Path, directory: Path) -> None:
    from distmoo.api.results.report import outcome_of
    from distmoo.store import export

    tables = outcome_of(distmoo.load(directory)).tables
    if file.resolve() in [(directory / f"{kind.name}.parquet").resolve() for kind, _ in tables.items()]:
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

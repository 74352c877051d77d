"""`distmoo choose`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import distmoo
from distmoo.cli.output import write_table
from distmoo.cli.results import RunDir
from distmoo.cli.values import read_value
from distmoo.model.errors import InputError


def choose(
    directory: RunDir,
    target: Annotated[
        str | None, Option(help="One design from each region near these objectives: 0.2,0.3.")
    ] = None,
    tolerance: Annotated[str | None, Option(help="How near; by default the run's epsilon.")] = None,
    separation: Annotated[
        float | None,
        Option(help="The share of a range that parts two regions. By default families do, or else 0.05."),
    ] = None,
    knee: Annotated[bool, Option("--knee", help="The knee of the front.")] = False,
    subset: Annotated[int | None, Option(help="This many evenly spread points of the front.")] = None,
    out: Annotated[Path | None, Option(help="Also write them to this .csv, .xlsx or .parquet file.")] = None,
) -> None:
    """Pick a few designs from a run."""
    if (target is not None) + knee + (subset is not None) != 1:
        raise InputError("Say what to choose, with one of --target, --knee and --subset.")
    result = distmoo.load(directory)
    if not isinstance(result, distmoo.Result):
        raise InputError(f"{directory} holds an analysis, which has no front; use export.")
    if target is not None:
        near = result.options(read_value(target), tolerance and read_value(tolerance), separation=separation)
        chosen = near.representatives
        print(chosen or "No point is that near. Raise --tolerance, or see the front's ranges with `show`.")
    else:
        print(chosen := result.knee if subset is None else result.subset(subset))  # type: ignore[assignment]
    if out:
        write_table(chosen.to_arrow(), out, directory)

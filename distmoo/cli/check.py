"""`distmoo check`: one call, with all that went into it and came out."""

import shlex
import shutil
import time
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from distmoo.cli.values import read_pairs, read_value
from distmoo.model.errors import InputError

if TYPE_CHECKING:
    from distmoo.api.run.trial import Trial

_MOST_LINES = 60  # of a file that is shown whole


def check(
    problem: Annotated[
        str, Argument(metavar="PROBLEM", help="A built-in name, model.py:problem, or study.toml.")
    ],
    at: Annotated[
        list[str] | None,
        Option(
            "--at",
            "--point",
            help="The point, as NAME=VALUE or as all values with commas; by default the centre.",
        ),
    ] = None,
    options: Annotated[
        list[str] | None, Option("--option", help="An option of the problem, such as n=5.")
    ] = None,
    keep: Annotated[bool, Option("--keep", help="Keep the call's directory, even if it succeeds.")] = False,
) -> None:
    """Make one call, and show its files, its commands, each value with its source, and the time taken."""
    from distmoo.api.run.trial import try_once
    from distmoo.cli.sources import find_study
    from distmoo.model.text import printable

    stated = find_study(problem, read_pairs("--option", options)).problem
    began = time.monotonic()
    trial = try_once(stated, _read_point(at or []))
    print("\n".join(map(printable, _lines(trial))))
    print(f"\n{'It failed after' if trial.failure else 'It took'} {time.monotonic() - began:.2f} s.")
    if trial.folder and (keep or trial.failure or stated.objective.program.keep):
        print(f"Its directory is {trial.folder}")
    elif trial.folder:
        shutil.rmtree(trial.folder, ignore_errors=True)
    raise typer.Exit(1 if trial.failure else 0)


def _read_point(words: list[str]) -> dict[str, str] | list[Any]:
    if len(words) == 1 and "=" not in words[0]:
        values = read_value(words[0])
        return values if isinstance(values, list) else [values]
    pairs = [pair for word in words for pair in (word.split(",") if word.count("=") > 1 else [word])]
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--at {pair!r} has no value; write --at NAME=VALUE.")
    return {name.strip(): text.strip() for name, _, text in (pair.partition("=") for pair in pairs)}


def _lines(trial: "Trial") -> list[str]:
    from distmoo.report.listing import aligned

    lines = ["Point", *(f"  {name} = {value}" for name, value in trial.point.items())]
    for path, (text, template) in trial.files.items():
        lines += ["", f"File {path}", *_numbered(text, template)]
    if trial.commands:
        lines += [
            "",
            "Commands",
            *(f"  {seconds:6.2f} s  {shlex.join(words)}" for words, seconds in trial.commands),
        ]
    if trial.values:
        rows = [[name, f"{value:.10g}", source] for name, (value, source) in trial.values.items()]
        lines += ["", "Values", *(f"  {line}" for line in aligned(rows, str.ljust).split("\n"))]
    for text in (*trial.notes, *([f"Failure: {trial.failure}"] if trial.failure else [])):
        lines += ["", *text.split("\n")]
    return lines


def _numbered(text: str, template: str) -> list[str]:
    """A short file whole, and of a long one the lines that were filled in."""
    lines = list(enumerate(text.splitlines(), start=1))
    unfilled = set(template.splitlines())
    shown = (
        lines if len(lines) <= _MOST_LINES else [entry for entry in lines if entry[1] not in unfilled][:200]
    )
    rest = [f"  … and {len(lines) - len(shown):,} more lines"] * (len(shown) < len(lines))
    return [f"  {number:4}  {line[:200]}" for number, line in shown] + rest

"""The `distmoo` command: its sub-commands, and how it ends."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from distmoo.cli import catalogue, check, choose, compare, compiling, results, run, submit
from distmoo.model.errors import DistmooError, InputError
from distmoo.model.version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    run.run,
    check.check,
    results.show,
    results.export,
    results.report,
    choose.choose,
    compare.compare,
    catalogue.problems,
):
    app.command()(command)
app.command("compile")(compiling.compile_kernels)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(submit.submit)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Multi-objective optimisation that gives the whole picture of a problem."""
    if version or context.invoked_subcommand is None:
        print(__version__ if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 2 for a mistake in the input, and with 1 for a run that could not go on."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a batch job's locale may lack a user's letters
        sys.stdout.reconfigure(errors="replace")
    try:
        code = app(arguments, prog_name="distmoo", standalone_mode=False)
    except DistmooError as error:
        print(f"distmoo: {error}", file=sys.stderr)
        code = 2 if isinstance(error, InputError) else 1
    except typer.TyperException as error:
        print(f"distmoo: {error.format_message().rstrip('.')}. See --help.", file=sys.stderr)
        code = 2
    sys.exit(code or 0)

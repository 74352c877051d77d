"""All that a program can rely on, as plain data.

`python tests/project/surface.py FILE` writes it for the distmoo that Python imports. Do that once for each release,
into `released/`, and never edit the file.
"""

import inspect
import json
import sys
import tempfile
from pathlib import Path

import typer

import distmoo as dm
from distmoo.cli.main import app

BOX = [(-5, 5), (-5, 5)]


def spheres(x):
    return x[0] ** 2 + x[1] ** 2, (x[0] - 2) ** 2 + x[1] ** 2


def jobs():
    """A small run for each kind of result, as a function of its run directory."""
    plain = dm.Problem(spheres, BOX)
    limited = dm.Problem(lambda x: (*spheres(x), x[1] - 3), BOX, constraints=1)
    impossible = dm.Problem(lambda x: (*spheres(x), 1), BOX, constraints=1)

    def solving(problem, method, budget=None, **options):
        return lambda folder: dm.minimize(problem, method, budget, run_dir=folder, **options)

    return {
        "cells": solving(limited, dm.CellMapping(10), epsilon=1),
        "infeasible": solving(impossible, dm.DMS(), 20),
        "subdivision": solving(plain, dm.Subdivision(4)),
        "continuation": solving(plain, dm.Continuation(8)),
        "islands": solving(plain, dm.Islands(dm.NSGA2(6, local_search=dm.HCS()), 2, interval=2), 200),
        "paths": solving(plain, dm.DS(), 100),
        "scalarisation": solving(plain, dm.WeightedSum(3), 200),
        "minimizers": solving(dm.Problem(lambda x: x[0] ** 2, [(-1, 2)], 1), dm.DSBB(4)),
        "cell map": lambda folder: dm.cell_map(lambda x: x / 2, BOX, 4, run_dir=folder),
        "cover": lambda folder: dm.cover(lambda x: x[0] > 1, BOX, 3, run_dir=folder),
        "manifold": lambda folder: dm.manifold(lambda x: x @ x - 9, BOX, 6, run_dir=folder),
        "roots": lambda folder: dm.find_roots(lambda x: x - 1, BOX, run_dir=folder),
        "complex roots": lambda folder: dm.find_complex_roots(lambda z: z - 1, *BOX, run_dir=folder),
    }


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def callables():
    found = {name: getattr(dm, name) for name in public(dm)}
    for module in ("indicators", "problems"):
        found |= {f"{module}.{name}": getattr(found[module], name) for name in found[module].__all__}
    for name, kind in list(found.items()):
        if inspect.isclass(kind):
            members = {member: getattr(kind, member) for member in public(kind)}
            found |= {f"{name}.{member}": f for member, f in members.items() if inspect.isroutine(f)}
    return {name: f for name, f in found.items() if str(getattr(f, "__module__", "")).startswith("distmoo")}


def signatures():
    found = {}
    for name, function in callables().items():
        if not (inspect.isclass(function) and issubclass(function, Exception | str)):
            parameters = inspect.signature(function).parameters.values()
            found[name] = [
                [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
            ]
    return found


def commands():
    top = typer.main.get_command(app)
    return {
        name: sorted(flag for option in command.params for flag in (*option.opts, *option.secondary_opts))
        for name, command in {"distmoo": top, **top.commands}.items()
    }


def results():
    """The attributes of each result and of its parts, and the columns of their tables and stored files."""
    import pyarrow.parquet

    attributes, columns = {}, {}
    for job, run in jobs().items():
        with tempfile.TemporaryDirectory() as folder:
            result = run(folder)
            parts = {job: result} | {f"{job}.{name}": getattr(result, name) for name in public(result)}
            if job == "cells":
                parts["cells.options"] = result.options((1, 1))
            for name, part in parts.items():
                if type(part).__module__.startswith("distmoo.api"):
                    attributes[name] = public(part)
                if hasattr(part, "to_arrow"):
                    columns[name] = part.to_arrow().column_names
            for file in sorted(Path(folder).glob("*.parquet")):
                columns[f"{job}/{file.name}"] = pyarrow.parquet.read_schema(file).names
    return attributes, columns


def surface():
    attributes, columns = results()
    names = {name: public(kind) for name, kind in callables().items() if inspect.isclass(kind)}
    names |= {
        "distmoo": list(dm.__all__),
        "Status": [status.value for status in dm.Status],
        "indicators": dm.indicators.__all__,
        "problems": dm.problems.__all__,
        "problems.names()": list(dm.problems.names()),
        "a problem": public(dm.Problem(spheres, BOX)),
    }
    return {"names": names | attributes, "signatures": signatures(), "columns": columns, "flags": commands()}


if __name__ == "__main__":
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n}"
        for section, rows in surface().items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n")

"""A function and a command whose values can be changed in six ways each. Both give (x, factor / x) + a bowl."""

import textwrap

import numpy as np

import distmoo as dm

BOUNDS = {"x": (0.5, 2), "y": (-1, 1)}
FUNCTION = """
    import numpy as np, pandas as pd
    CONSTANT = {constant}
    FRAME = pd.DataFrame({{"name": ["load"], "value": [{frame}]}})

    def helper():
        return {helper}

    def objective(x):
        calls.append(x)
        data = float((folder / "data.txt").read_text())
        factor = CONSTANT * FRAME.value[0] * helper() * float("{string}") * {literal} * data
        return x[0] + x[1] ** 2 + factor - 1, factor / x[0] + x[1] ** 2
"""
FUNCTION_CHANGES = ("constant", "frame", "helper", "string", "literal", "data")
SCRIPT = """
    echo >> "$(dirname "$0")/calls.log"
    awk -v x=$1 -v y=$2 -v file=$(cat file.txt) -v data=$(cat "$(dirname "$0")/data.txt") -v deck=$(cat deck.txt) \\
        -v program=$3 'BEGIN {{ f = {script} * file * data * deck * program * ENVIRON["FACTOR"]
                                printf "%.12g %.12g", x + y * y + f - 1, f / x + y * y }}'
"""
COMMAND_CHANGES = ("script", "file", "env", "template", "program", "data")


def true_values(X, factor=1.0):
    x, y = X.T
    return np.column_stack([x + y**2 + factor - 1, factor / x + y**2])


def function_problem(folder, calls=None, **changes):
    factors = dict.fromkeys(FUNCTION_CHANGES, 1.0) | changes
    (folder / "data.txt").write_text(str(factors["data"]))
    names = {"__name__": "__main__", "folder": folder, "calls": [] if calls is None else calls}
    exec(textwrap.dedent(FUNCTION).format(**factors), names)
    return dm.Problem(names["objective"], BOUNDS)


def command_problem(folder, **changes):
    factors = dict.fromkeys(COMMAND_CHANGES, 1.0) | changes
    (folder / "sim.sh").write_text(textwrap.dedent(SCRIPT).format(**factors))
    (folder / "solver").write_text(f'#!/bin/sh\nexec sh "$@" {factors["program"]}\n')
    (folder / "solver").chmod(0o755)
    for name, key in (("file.txt", "file"), ("data.txt", "data"), ("deck.txt", "template")):
        (folder / name).write_text(str(factors[key]))
    command = dm.Command(
        ["./solver", "sim.sh", "{x}", "{y}"],
        templates=["deck.txt"], files=["file.txt"], env={"FACTOR": factors["env"]}, directory=folder,
    )  # fmt: skip
    return dm.Problem(command, BOUNDS)


KINDS = [(function_problem, name) for name in FUNCTION_CHANGES]
KINDS += [(command_problem, name) for name in COMMAND_CHANGES]

"""Naive references, and ways to watch an objective from outside."""

import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numba
import numpy as np
import psutil

BOX = [(-5, 5), (-5, 5)]


def two_spheres(x):
    """The Pareto set is x1 = 0, 0 <= x0 <= 2."""
    return x[0] ** 2 + x[1] ** 2, (x[0] - 2) ** 2 + x[1] ** 2


compiled_spheres = numba.njit(two_spheres)


class CallLog:
    """Records calls from inside an objective, in whichever process it runs."""

    def __init__(self, path):
        self.path = Path(path)

    def note(self, x):
        with self.path.open("a") as file:
            file.write(" ".join(repr(float(value)) for value in x) + "\n")

    def around(self, function):
        def logged(x):
            self.note(x)
            return function(x)

        return logged

    @property
    def X(self):
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        return np.array([line.split() for line in lines], dtype=float)

    def __len__(self):
        return self.path.read_bytes().count(b"\n") if self.path.exists() else 0


def undominated(F, epsilon=0.0):
    """The definition itself, pair by pair."""
    moved = F + epsilon
    return np.array([not ((moved <= f).all(axis=1) & (moved != f).any(axis=1)).any() for f in F], dtype=bool)


def centres(bounds, cells):
    counts = np.broadcast_to(cells, len(bounds))
    axes = [
        low + (np.arange(c) + 0.5) * ((high - low) / c) for (low, high), c in zip(bounds, counts, strict=True)
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(bounds))


def naive_orbits(image):
    """Group, period and steps of each cell, by walking from every cell in turn."""
    ends = []
    for cell in range(len(image)):
        seen = {}
        while cell != -1 and cell not in seen:
            seen[cell] = len(seen)
            cell = int(image[cell])
        cycle = [] if cell == -1 else list(seen)[seen[cell] :]
        ends.append((min(cycle, default=-1), max(len(cycle), 1), len(seen) - len(cycle)))
    lowest, period, steps = np.array(ends).T
    return np.searchsorted(np.union1d(lowest, [-1]), lowest), period, steps


def rows(X):
    return sorted(map(tuple, np.asarray(X).tolist()))


def assert_same(first, second):
    """Every table and count of two results is equal."""
    assert (first.status, first.n_evaluations, first.n_failed) == (
        second.status,
        second.n_evaluations,
        second.n_failed,
    )
    tables, others = (
        {kind.name: table for kind, table in r._outcome.tables.items()} for r in (first, second)
    )
    listed = {"evaluations"}  # whether calls are listed singly depends on how a run was made
    assert tables.keys() - listed == others.keys() - listed
    for name, table in tables.items():
        if name in listed and not (
            name in others and len(table["X"]) == len(others[name]["X"]) == first.n_evaluations
        ):
            continue
        for key in table.keys() - {"directory"}:  # whose names are random
            np.testing.assert_array_equal(table[key], others[name][key], err_msg=f"{name}.{key}")


def start_python(code, *arguments, env=None, **options):
    """A fresh Python that can import this module."""
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent), **(env or {})}
    program = [str(code)] if isinstance(code, Path) else ["-c", textwrap.dedent(code)]
    command = [sys.executable, *program, *map(str, arguments)]
    return subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def output_of(process):
    out, err = process.communicate(timeout=240)
    assert process.returncode == 0, err
    return out


def run_python(code, *arguments, **options):
    return output_of(start_python(code, *arguments, **options))


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def command(capsys, *words):
    """Run the command line in this process: its exit code, output and errors."""
    from distmoo.cli.main import main

    try:
        main([str(word) for word in words])
    except SystemExit as end:
        return end.code, *capsys.readouterr()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def is_private(path):
    """Whether it lies within a directory that no other user can enter."""
    return path.exists() and any(folder.stat().st_mode & 0o077 == 0 for folder in path.parents)


def slow_agents(folder, always=False):
    """A PYTHONPATH under which Ray's agent needs 30 s to start: the first of a head and of a node, or all."""
    folder.mkdir()
    code = f"""
        import pathlib, sys, time
        if any(word.endswith("dashboard/agent.py") for word in sys.orig_argv[:4]):
            mark = pathlib.Path(__file__).with_name("head" if "--head" in sys.orig_argv else "node")
            if {always} or not mark.exists():
                mark.touch()
                time.sleep(30)
    """
    (folder / "sitecustomize.py").write_text(textwrap.dedent(code))
    return str(folder)

"""The last release as a baseline: its code comes from git, and runs in processes of its own."""

import atexit
import contextlib
import functools
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numba
import numpy as np

RELEASE = "bd51cdd"
CLONE = Path(__file__).resolve().parent.parent


@functools.cache
def released() -> Path:
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.run(
        ["git", "archive", RELEASE, "distmoo"], cwd=CLONE, stdout=subprocess.PIPE, check=True
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def in_fresh_process(folder: Path, work: Callable[..., Any], *args: object, **environment: str) -> Any:
    """With the distmoo in this folder, for its Ray workers too."""
    environment["PYTHONPATH"] = os.pathsep.join([str(folder), str(CLONE / "benchmarks")])
    with (
        mock.patch.object(sys, "path", [str(folder), *sys.path]),
        mock.patch.dict(os.environ, environment),
        contextlib.chdir(folder),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
    ):
        return process.submit(work, *args).result()


@numba.njit
def quadratics(x: np.ndarray) -> tuple[float, float]:
    """What the comparisons with the release minimise, in any number of variables."""
    first = second = 0.0
    for j in range(len(x)):
        first += (x[j] - 1) ** 2
        second += (x[j] + 1) ** 2
    return first, second

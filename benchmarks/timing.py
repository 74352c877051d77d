"""What the benchmarks share: timing side by side, and one line for each figure."""

import multiprocessing
import os
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def medians(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median time of each piece of work. They take turns, so that noise falls on all alike."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def in_fresh_process(work: Callable[..., Any], *args: object, **environment: str) -> Any:
    with (
        mock.patch.dict(os.environ, environment),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
    ):
        return process.submit(work, *args).result()


def memory(field: str) -> int:
    """This process's bytes: "VmRSS" now, or "VmHWM" at the peak. Unlike ru_maxrss, none are the parent's."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024


def report(
    what: str, figure: float, *, at_most: float | None = None, at_least: float | None = None, note: str = ""
) -> None:
    met = figure <= at_most if at_most is not None else figure >= at_least
    goal = f"at most {at_most:g}" if at_most is not None else f"at least {at_least:g}"
    print(f"{'ok   ' if met else 'SHORT'} {what}: {figure:.3g} ({goal}) {note}", flush=True)

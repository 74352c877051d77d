"""The coordinator's time, bytes and memory on Ray: measured, and fitted for 10^11 cells. Linux only.

Name parts to run only those.
"""

import ctypes
import math
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import ray
from cell_mapping import quadratics
from scipy.optimize import nnls
from timing import in_fresh_process, memory, report, seconds

import distmoo as dm
from distmoo.methods.cells import grids

SIDE = round(1e11 ** (1 / 3))
REFERENCE_BYTES = 200  # of an object's id with its owner's address


@cache
def idling() -> float:
    """The share of a core that Ray's threads take in this process while it only waits."""
    began = time.process_time()
    time.sleep(5)
    return (time.process_time() - began) / 5


def size_of(message: Any) -> int:
    if isinstance(message, list | tuple):
        return sum(map(size_of, message))
    return (
        len(message) if isinstance(message, bytes) else REFERENCE_BYTES * isinstance(message, ray.ObjectRef)
    )


def megabytes(field: str) -> float:
    return memory(field) / 1e6


def measure(job: Callable[[], object]) -> np.ndarray:
    """This process's CPU seconds beyond `idling`, the megabytes through it, and its peak above what it held."""
    traffic = []
    send, get, put = ray.actor.ActorMethod._remote, ray.get, ray.put  # noqa: SLF001

    def counted(message: Any) -> Any:
        traffic.append(size_of(message))
        return message

    rate = idling()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = megabytes("VmRSS")
    began = time.process_time()
    with (
        mock.patch(
            "ray.actor.ActorMethod._remote",
            lambda method, args, *a, **k: send(method, counted(args), *a, **k),
        ),
        mock.patch("ray.get", lambda reference: counted(get(reference))),
        mock.patch("ray.put", lambda value: put(counted(value))),
    ):
        idle = rate * seconds(job)
    return np.array([time.process_time() - began - idle, sum(traffic) / 1e6, megabytes("VmHWM") - before])


def cell_mapping(n: int, side: int, shards: int) -> int:
    """Returns the size of the front."""
    problem = dm.Problem(quadratics, [(-3, 3)] * n)
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(grids, "cut", lambda *_: shards):
        where = {"cluster": "local", "workers": 2, "run_dir": folder, "progress": False}
        return len(dm.minimize(problem, dm.CellMapping(side), **where).X)


def _warm_cost(n: int, side: int) -> np.ndarray:
    for _ in range(2):  # the first compiles
        cell_mapping(n, round(3e5 ** (1 / n)), 4)
    return measure(partial(cell_mapping, n, side, 64))


def shares() -> None:
    """Against the 16 bytes that a cell's values take, which the coordinator must neither move nor hold."""
    for n, side in ((3, 400), (5, 36)):
        _, *costs = in_fresh_process(_warm_cost, n, side)
        for what, cost in zip(("traffic", "peak memory"), costs, strict=True):
            share = cost * 1e6 / (16 * side**n)
            name = f"{side}^{n} cells in 64 shards, {what} against the values"
            report(name, share, at_most=0.25, note=f"{cost:.0f} MB")


def cells() -> None:
    """Fits the cost of a run, a shard and a pair of neighbours in two shards, on cubes. The answer is small."""
    from distmoo.space.blocks import border_share

    def amounts(side: int, shards: int) -> list[float]:
        return [1, shards, border_share(np.full(3, side), shards) * side**3]

    cases = [(60, 256), (120, 8), (120, 512), (300, 2), (300, 64), (400, 256), (560, 8), (560, 256)]
    with mock.patch("distmoo.runtime.sharding.resident._IN_ONE_FILE", 0):
        cell_mapping(3, 60, 8)
        costs = [measure(partial(cell_mapping, 3, *case)) for case in cases]
        with mock.patch.object(Path, "touch"):  # without its token, workers take the folder for another
            unshared = measure(partial(cell_mapping, 3, *cases[4])) - costs[4]
    for (side, shards), cost in zip(cases, costs, strict=True):
        print(
            f"{side}^3 cells, {shards:3} shards:", "{:.2f} s, {:.0f} MB moved, {:.0f} MB peak".format(*cost)
        )
    sizes = np.array([amounts(*case) for case in cases])
    scale = sizes.max(axis=0)
    largest = amounts(SIDE, grids.cut(SIDE**3, np.full(3, SIDE), 1000))
    print(f"For a run, a shard, a border cell. 10^11 cells on 1,000 workers have {np.round(largest)}")
    for name, column in zip(("s", "MB moved", "MB peak"), np.transpose(costs), strict=True):
        weights = 1 / (column + column.max() / 20)  # errors are relative, except those of the smallest
        each = nnls(sizes / scale * weights[:, None], column * weights)[0] / scale
        print(f"{name}: {each}; at 10^11: {math.fsum(each * largest):.0f}")
    print(
        f"With no shared file system, {unshared[1] * 1e6 / cases[4][0] ** 3:.1f} bytes more move for each cell"
    )


def islands() -> None:
    for count in (8, 128):
        method = dm.Islands(dm.NSGA2(), count)
        job = partial(
            dm.minimize, dm.problems.get("zdt1"), method, 3000 * count, cluster="local", progress=False
        )
        job()
        seconds, moved, peak = measure(job) / [3 * count, 3 * count, count]
        print(
            f"{count:3} islands, each: {seconds * 1e3:.1f} ms, {moved * 1e3:.0f} kB a migration; {peak:.2f} MB"
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["shares", "cells", "islands"]:
        globals()[part]()

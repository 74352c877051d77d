"""The coordinator's time, bytes and memory for 2 to 256 shards or islands on Ray, and what follows for 10^11 cells."""

import pickle
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import nnls
from timing import seconds

import distmoo as dm
from distmoo.methods.cells import grids, stretch
from distmoo.runtime.sharding import resident
from distmoo.runtime.workers.ray import pool as ray_pool

COUNTS = (2, 8, 32, 128, 256)
SIDE = round(1e11**0.5)
CONVEX = dm.problems.get("convex")


@cache
def idling() -> float:
    """The share of a core that Ray's threads take in this process while it only waits."""
    began = time.process_time()
    time.sleep(10)
    return (time.process_time() - began) / 10


def working(job: Callable[[], object]) -> float:
    rate, began = idling(), time.process_time()
    idle = rate * seconds(job)
    return time.process_time() - began - idle


def measure(job: Callable[[], object]) -> np.ndarray:
    """CPU seconds of this process beyond `idling`, megabytes through it, and its peak of allocated megabytes."""
    traffic, dumps, opened = [], pickle.dumps, ray_pool.opened

    def counted(message: bytes) -> bytes:
        traffic.append(len(message))
        return message

    with (
        mock.patch.object(ray_pool, "pickle", mock.Mock(dumps=lambda *a, **k: counted(dumps(*a, **k)))),
        mock.patch.object(ray_pool, "opened", lambda outcome: opened(counted(outcome))),
    ):
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return np.array([np.median([working(job) for _ in range(3)]), sum(traffic) / 1e6, peak / 1e6])


def cell_mapping(rows: int, side: int, shards: int) -> int:
    """A grid of square cells, `rows` by `side`, around the origin. Returns the size of the answer."""
    band = dm.Problem(CONVEX.objective, [(-3 * rows / side, 3 * rows / side), (-3, 3)])
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(grids, "cut", lambda *_: shards):
        where = {"cluster": "local", "workers": 2, "run_dir": folder, "progress": False}
        return len(dm.minimize(band, dm.CellMapping((rows, side)), epsilon=1e-12, **where).nearly_optimal)


def cells() -> None:
    """Square grids; bands of the very grid of 10^11 cells, for its long borders; and many cells with short ones."""
    cases = [(3000, 3000, count) for count in COUNTS] + [(1000, 1000, 256), (9000, 9000, 8)]
    cases += [(4 * count, SIDE, count) for count in (8, 32, 64)] + [(100_000, 1000, 2)]
    sizes, costs = [], []
    for rows, side, shards in cases:
        job = partial(cell_mapping, rows, side, shards)
        sizes.append([1, shards, shards * side, rows * side, job()])
        costs.append(measure(job))
        figures = "{:.2f} s, {:.0f} MB moved, {:.0f} MB peak".format(*costs[-1])
        print(f"{rows} by {side} cells, {shards:3} shards, answer of {sizes[-1][4]}: {figures}", flush=True)
    shards = stretch.cut(SIDE**2, SIDE + 1, 1000)
    answer = sizes[6][4] * (SIDE / 9000) ** (np.log(sizes[6][4] / sizes[5][4]) / np.log(9))
    print(
        f"For a run, shard, border cell, cell, point of the answer. At 10^11: {shards} shards, {answer:.2g} points"
    )
    for name, column in zip(("s", "MB moved", "MB peak"), np.transpose(costs), strict=True):
        scale = np.max(sizes, axis=0)
        each = nnls(sizes / scale / column[:, None], np.ones(len(column)))[0] / scale  # errors are relative
        print(f"{name}: {each}; at 10^11: {(each * [1, shards, shards * SIDE, SIDE**2, answer]).round()}")
    with mock.patch.object(Path, "touch"):  # without its token, workers take the folder for another
        more = (measure(partial(cell_mapping, 9000, 9000, 8)) - costs[6]) / 9000**2
    print(
        f"With no shared file system, a cell costs {more[0] * 1e9:.1f} ns and {more[1] * 1e6:.1f} bytes more"
    )
    print(f"Waiting takes {idling():.1%} of a core")


def islands() -> None:
    for count in COUNTS:
        method = dm.Islands(dm.NSGA2(), count)
        job = partial(
            dm.minimize, dm.problems.get("zdt1"), method, 3000 * count, cluster="local", progress=False
        )
        seconds, moved, peak = measure(job) / [3 * count, 3 * count, count]
        print(
            f"{count:3} islands, each: {seconds * 1e3:.1f} ms, {moved * 1e3:.0f} kB a migration; {peak:.2f} MB"
        )


if __name__ == "__main__":
    with mock.patch.object(resident, "_IN_ONE_FILE", 0):
        cells()
    islands()

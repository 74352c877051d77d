"""The coordinator's time, bytes and memory for 2 to 256 shards or islands on Ray, and what follows for 10^11 cells."""

import pickle
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np
from scipy.optimize import nnls

import distmoo as dm
from distmoo.methods.cells import grids, stretch
from distmoo.runtime import ray_pool

COUNTS = (2, 8, 32, 128, 256)
CONVEX = dm.problems.get("convex")


def measure(job: Callable[[], object]) -> np.ndarray:
    """CPU seconds of this process, megabytes through it, and its peak of allocated megabytes."""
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
    began = time.process_time()
    job()
    return np.array([time.process_time() - began, sum(traffic) / 1e6, peak / 1e6])


def cell_mapping(side: int, shards: int) -> None:
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(grids, "cut", lambda *_: shards):
        dm.minimize(CONVEX, dm.CellMapping(side), cluster="local", workers=2, run_dir=folder, progress=False)


def cells() -> None:
    rows, costs = [], []
    cell_mapping(3000, 2)
    for side, shards in [(3000, count) for count in COUNTS] + [(1000, 256), (6000, 32), (6000, 256)]:
        rows.append([shards, shards * side, side**2])
        costs.append(measure(partial(cell_mapping, side, shards)))
        print(
            "{}² cells, {:3} shards: {:.2f} s, {:.0f} MB moved, {:.0f} MB peak".format(
                side, shards, *costs[-1]
            )
        )
    side = round(1e11**0.5)
    shards = stretch.cut(side**2, side + 1, 1000)
    for name, column in zip(("s", "MB moved", "MB peak"), np.transpose(costs), strict=True):
        scale = np.max(rows, axis=0)
        each = nnls(rows / scale, column)[0] / scale
        parts = each * [shards, shards * side, side**2]
        print(
            f"{name}: {each} for a shard, a border cell, a cell; 10^11 cells in {shards} shards: {parts.round()}"
        )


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
    with mock.patch.object(grids, "_IN_ONE_FILE", 0):
        cells()
    islands()

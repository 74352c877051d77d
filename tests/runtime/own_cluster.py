"""Runs on a Ray of the caller's own, with two CPUs and two logical GPUs. It fails by an assertion."""

import json
import os
import sys
import time

import pytest

import distmoo as dm
from distmoo.runtime.objective.environment import short_private_directory, silent_ray

home = short_private_directory()
os.environ |= silent_ray(home) | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "CUDA_VISIBLE_DEVICES": "3,5"}

import shutil  # noqa: E402

import ray  # noqa: E402
from ray.experimental.internal_kv import _internal_kv_get  # noqa: E402


class SlowToLoad:
    def __call__(self, x):
        return x[0], -x[0]

    def __reduce__(self):
        return lambda: (time.sleep(12), SlowToLoad())[1], ()


try:
    ray.init(num_cpus=2, num_gpus=2, include_dashboard=False, _temp_dir=str(home))
    holding = dm.Command(["sh", "-c", sys.argv[2], sys.argv[1], "{x0}"])
    demands = []

    def watch(_):
        demands.append(json.loads(_internal_kv_get(b"autoscaler_resource_request")))

    result = dm.minimize(
        dm.Problem(holding, [(0, 1)], gpus=1), dm.NSGA2(40), 80, cluster="auto", workers=5, callback=watch
    )
    assert result.n_failed == 0 and set(result.evaluations.F[:, 0]) == {3, 5}
    assert (demands[0], demands[-1]) == ([{"CPU": 1, "GPU": 1}] * 5, [])

    with pytest.raises(dm.InputError, match="no node of the cluster has"):
        dm.minimize(dm.Problem(holding, [(0, 1)], cpus=3), dm.DMS(), 9, cluster="auto")

    os.environ["DISTMOO_WORKER_SECONDS"] = "9"
    assert (
        dm.minimize(
            dm.Problem(SlowToLoad(), [(0, 1)]), dm.NSGA2(4), 4, cluster="auto", workers=1
        ).n_evaluations
        == 4
    )
finally:
    ray.shutdown()
    shutil.rmtree(home, ignore_errors=True)

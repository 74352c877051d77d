"""Run by test_ray.py: three Ray nodes on loopback, of which one is killed in mid-run."""

import os
import sys
import threading
import time
from pathlib import Path

from distmoo.runtime.objective.environment import silent_ray

scratch = Path(sys.argv[1])
os.environ.update(silent_ray(scratch), RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")

import numpy as np  # noqa: E402
import ray  # noqa: E402
from ray.cluster_utils import Cluster  # noqa: E402
from support import BOX, assert_same, two_spheres, wait_until  # noqa: E402

import distmoo as dm  # noqa: E402


def objective(X):
    if "RAY_RAYLET_PID" in os.environ:
        (scratch / f"node-{ray.get_runtime_context().get_node_id()}").touch()
        time.sleep(0.2)
    return np.column_stack(two_spheres(X.T))


def kill_once_it_works(node):
    wait_until((scratch / f"node-{node.node_id}").exists)
    time.sleep(0.3)
    cluster.remove_node(node, allow_graceful=False)


cluster = Cluster()
try:
    nodes = [
        cluster.add_node(num_cpus=1, object_store_memory=10**8, include_dashboard=False) for _ in range(3)
    ]
    job = dm.Problem(objective, BOX, vectorized=True), dm.CellMapping(300)
    threading.Thread(target=kill_once_it_works, args=(nodes[2],), daemon=True).start()
    result = dm.minimize(*job, epsilon=0.2, cluster=cluster.address)
    assert result.n_repeated > 0 and len(list(scratch.glob("node-*"))) == 3
    assert_same(result, dm.minimize(*job, epsilon=0.2))

    ray.shutdown()
    ray.init(cluster.address)  # the caller's own connection is used, and left as it is
    assert_same(result, dm.minimize(*job, epsilon=0.2, workers=2))
    assert ray.get(ray.put(1)) == 1
finally:
    ray.shutdown()
    cluster.shutdown()

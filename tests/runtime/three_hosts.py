"""Run by test_hosts.py in a network namespace of its own: a head here, and three hosts on a bridge.

The hosts cannot see the working directory. Host b is killed and host c cut off while four methods have
work on them. Then a host joins a run that had no worker left.
"""

import contextlib
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import BOX, assert_same, wait_until

import distmoo as dm
from distmoo.host.reaper import Child
from distmoo.jobs.node import head_address, ray_node
from distmoo.runtime.objective.environment import short_private_directory
from distmoo.runtime.sharding import steps

scratch = Path(sys.argv[1])
os.environ |= {"RAY_AUTH_TOKEN": os.urandom(16).hex(), "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"}
checking = {"initial_delay_ms": "3000", "period_ms": "1000", "timeout_ms": "3000", "failure_threshold": "3"}
os.environ |= {f"RAY_health_check_{name}": value for name, value in checking.items()}
(work := scratch / "work").mkdir()
(work / "formulas.py").write_text("def spheres(X): return (X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)")
(work / "sim.sh").write_text('test -e "$3/formulas.py" || echo $1 $2')
(work / "helpers.py").write_text("")
sys.path.insert(0, str(work))
import helpers  # noqa: E402, F401  (makes its folder one of the model's)


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


def start_host(name, number, cpus):
    """Waits for its link, hides the working directory, and becomes a Ray node."""
    steps = [
        f"mount -t tmpfs none {work}", "ip link set lo up",
        f"until ip link set in-{name} up 2>/dev/null; do sleep 0.1; done",
        f"ip address add 10.77.0.{number}/24 dev in-{name}", f"mount -t tmpfs none {folder}",
        f"exec {sys.executable} -m ray.scripts.scripts start --block --address={address} --num-cpus={cpus} "
        f"--node-ip-address=10.77.0.{number} --object-store-memory=80000000",
    ]  # fmt: skip
    host = Child(["unshare", "--net", "--mount", "sh", "-ec", "\n".join(steps)], {"HOST_NAME": name}, cwd="/")
    stack.callback(host.end)
    wait_until(lambda: os.readlink(f"/proc/{host.process.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
    ip(f"link add name out-{name} master hub up type veth peer name in-{name} netns {host.process.pid}")
    return host


def problem(method):
    def objective(X):
        import formulas

        if os.environ.get("HOST_NAME") in ("b", "c"):
            (scratch / f"busy-{method}-{os.environ['HOST_NAME']}").touch()
            time.sleep(600)
        return np.column_stack(formulas.spheres(X))

    return dm.Problem(objective, BOX, vectorized=True)


JOBS = {
    "cells": (dm.CellMapping(90), None),
    "boxes": (dm.Subdivision(8, bisections=4, count=32), None),
    "islands": (dm.Islands(dm.NSGA2(12), 3), 900),
    "dms": (dm.DMS(), 150),
}
steps._FEW = 0  # shard even these small steps

with contextlib.ExitStack() as stack:
    for words in ("link set lo up", "link add name hub up type bridge", "address add 10.77.0.1/24 dev hub"):
        ip(words)
    folder = short_private_directory()
    stack.callback(subprocess.run, ["rm", "-rf", folder])
    stack.enter_context(ray_node(folder, None, "10.77.0.1"))
    address = head_address(folder)
    hosts = {name: start_host(name, number, 4) for number, name in enumerate("abc", 2)}

    from distmoo.runtime.workers.ray import connection, demand
    from distmoo.runtime.workers.ray import pool as ray_pool

    assert 3 in connection.nodes_joining(address, 60)
    ray_pool._GATHERING = 60
    pools, start_pool = threading.Lock(), ray_pool.RayPool.__init__

    def one_pool_at_a_time(*arguments):  # so that Ray spreads each run's three actors over the three hosts
        with pools:
            start_pool(*arguments)

    ray_pool.RayPool.__init__ = one_pool_at_a_time
    with ThreadPoolExecutor(4) as threads:
        runs = {
            name: threads.submit(dm.minimize, problem(name), *job, workers=3, cluster=address)
            for name, job in JOBS.items()
        }
        wait_until(
            lambda: len(list(scratch.glob("busy-*"))) == 8 or any(run.done() for run in runs.values()), 150
        )
        hosts["b"].end()
        ip("link set out-c down")
        for name, run in runs.items():
            assert_same(run.result(), dm.minimize(problem(name), *JOBS[name]))
            assert run.result().n_repeated > 0 and len(list(scratch.glob(f"busy-{name}-*"))) == 2

    simulator = dm.Problem(dm.Command(["sh", work / "sim.sh", "{x}", work]), BOX)
    assert dm.minimize(simulator, dm.CellMapping(2), cluster=address, workers=1).F.tolist() == [[-2.5, -2.5]]
    with pytest.raises(dm.InputError, match="cannot be run on"):
        dm.minimize(dm.Problem(dm.Command("no-such-program {x}"), BOX), dm.DMS(), cluster=address, workers=1)

    hosts["a"].end()
    wait_until(lambda: 0 in [next(connection.nodes_joining(address, 0))])
    os.environ["DISTMOO_WORKER_SECONDS"], job = "1", (problem("late"), dm.DMS(), 30)
    assert dm.minimize(*job, cluster=address, run_dir=scratch / "run").status == "no_workers"
    del os.environ["DISTMOO_WORKER_SECONDS"]
    demand._LATER_WAIT = 1  # which the first worker outlasts
    threading.Timer(1, start_host, ("d", 5, 1)).start()
    assert dm.minimize(*job, cluster=address, run_dir=scratch / "run").n_evaluations == 30
    connection.disconnect()

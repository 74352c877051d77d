"""Separate hosts, the Ray Jobs API, and the limits of a machine."""

import contextlib
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from support import (
    BOX,
    assert_same,
    command,
    compiled_spheres,
    output_of,
    run_python,
    start_python,
    two_spheres,
    wait_until,
)

import distmoo as dm
from distmoo.host import capacity
from distmoo.host.reaper import Child
from distmoo.jobs.node import _free_port
from distmoo.runtime.objective.environment import short_private_directory, silent_ray
from distmoo.runtime.sharding import resident
from distmoo.runtime.workers.ray import pool as ray_pool
from distmoo.store.parts import PartsSink

ROOT = Path(__file__).parents[2]
MAIN = "from distmoo.cli.main import main; main()"
FIRST_POLL_FAILS = """
from ray.job_submission import JobSubmissionClient as Client
def fail(*_, working=Client.get_job_info):
    Client.get_job_info = working
    raise ConnectionResetError
Client.get_job_info = fail
"""
needs_namespaces = pytest.mark.skipif(
    subprocess.run(
        "unshare --net --mount ip link add name hub type bridge", shell=True, capture_output=True
    ).returncode
    != 0,
    reason="needs the right to make network namespaces",
)


@needs_namespaces
def test_four_methods_survive_a_killed_host_and_one_cut_off(tmp_path):
    words = ["unshare", "--net", sys.executable, Path(__file__).with_name("three_hosts.py"), tmp_path]
    with (tmp_path / "log").open("w") as log:
        code = subprocess.run(
            words, stdout=log, stderr=log, timeout=280, env=os.environ | {"PYTHONPATH": str(ROOT / "tests")}
        ).returncode
    assert code == 0, (tmp_path / "log").read_text()[-3000:]


def test_a_job_goes_through_a_ray_jobs_server_but_not_without_the_token(tmp_path):
    (model := tmp_path / "my model").mkdir()
    (model / "formulas.py").write_text(
        "import os\nos.write(1, b'caf\\xe9')\ndef f(x): return x[0] ** 2, (x[0] - 1) ** 2"
    )
    (model / "model.py").write_text(
        "import distmoo, formulas, os\nproblem = distmoo.Problem(formulas.f, [(0, 1)])\n"
        "assert os.listdir('case/empty') == [] and open('case/mesh/points').read() == 'shared'"
    )
    (model / "case/empty").mkdir(parents=True)
    (tmp_path / "meshes").mkdir()
    (tmp_path / "meshes/points").write_text("shared")
    (model / "case/mesh").symlink_to(tmp_path / "meshes")
    (tmp_path / "earlier.csv").write_text("x0\n0.123\n")
    folder, port = short_private_directory(), _free_port()
    local = {**silent_ray(folder), "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "PYTHONUNBUFFERED": "1"}
    token = {"RAY_AUTH_TOKEN": os.urandom(16).hex()}
    words = [
        sys.executable,
        "-m",
        "ray.scripts.scripts",
        "start",
        "--head",
        "--block",
        "--port=0",
        "--num-cpus=1",
    ]
    words += [
        f"--dashboard-port={port}",
        f"--temp-dir={folder}",
        f"--dashboard-agent-listen-port={_free_port()}",
    ]
    with contextlib.ExitStack() as stack:
        stack.callback(subprocess.run, ["rm", "-rf", folder])
        log = stack.enter_context((tmp_path / "log").open("w"))
        stack.callback(Child(words, local | token, stdout=log, stderr=log).end)
        wait_until(lambda: "Ray runtime started" in (tmp_path / "log").read_text(), 120)
        job = "submit", f"{model}/model.py:problem", "--cells", 7, "--initial", tmp_path / "earlier.csv"
        job += (
            "--out",
            tmp_path / "it's out",
            "--ray",
            f"http://127.0.0.1:{port}",
            "--python",
            sys.executable,
            "--wait",
        )
        elsewhere = {"RAY_ADDRESS": f"http://127.0.0.1:{_free_port()}"}
        stranger, member = (
            start_python(FIRST_POLL_FAILS + MAIN, *job, "--no-check", env=local | elsewhere | extra)
            for extra in ({}, token)
        )
        assert "RAY_AUTH_TOKEN" in stranger.communicate()[1] and stranger.returncode == 2
        log_text = output_of(member)
        assert (
            "caf\ufffd" in log_text and "8 points" in log_text and len(dm.load(tmp_path / "it's out").X) == 8
        )


def test_a_worker_with_another_version_or_without_a_module_is_reported(calls, monkeypatch):
    class Missing:
        def __reduce__(self):
            return __import__, ("not_installed_there",)

    held = Missing()
    with pytest.raises(dm.InputError, match=r"not_installed_there.*Install"):
        dm.minimize(dm.Problem(calls.around(lambda x: held and two_spheres(x)), BOX), dm.DMS(), workers=2)
    monkeypatch.setattr(ray_pool, "__version__", "0.0.1")
    with pytest.raises(dm.InputError, match=r"0\.0\.1.*same version"):
        dm.minimize(dm.Problem(calls.around(two_spheres), BOX), dm.DMS(), workers=2)
    assert len(calls) == 0


@pytest.mark.parametrize("shared", [True, False])
def test_workers_write_the_parts_of_a_large_table_if_they_see_its_folder(shared, tmp_path, monkeypatch):
    relayed, append = [], PartsSink.append
    monkeypatch.setattr(resident, "_IN_ONE_FILE", 100)
    monkeypatch.setattr(PartsSink, "append", lambda sink, part: (relayed.append(part), append(sink, part)))
    if not shared:  # the workers find a folder of that name, but not the token
        monkeypatch.setattr(Path, "touch", lambda path: None)
    job = dm.Problem(compiled_spheres, BOX), dm.CellMapping((300, 9))
    result = dm.minimize(*job, cluster="local", workers=2, run_dir=tmp_path)
    assert {isinstance(part, int) for part in relayed} == {shared} and not list(tmp_path.glob("*/.*"))
    assert_same(dm.load(tmp_path), dm.minimize(*job))
    assert pd.read_parquet(tmp_path / "cells.parquet").image.tolist() == result.cells.image.tolist()


def test_two_runs_at_once_fit_their_allowance_and_leave_each_other_alone(tmp_path):
    code = """
        import json, os, pathlib, sys, time, distmoo as dm
        folder, role = pathlib.Path(sys.argv[1]), sys.argv[2]
        def objective(x):
            (folder / role).touch()
            while not (folder / {"first": "second", "second": "first has ended"}[role]).exists():
                time.sleep(0.05)
            return int(os.environ["OPENBLAS_NUM_THREADS"]), int(os.environ["NUMBA_NUM_THREADS"])
        result = dm.minimize(dm.Problem(objective, [(0, 1)]), dm.CellMapping(4), cluster="local")
        import ray
        print(json.dumps([result.F.max(), result.n_repeated, ray.cluster_resources()]))
    """
    allowance = {"SLURM_CPUS_PER_TASK": "1", "SLURM_MEM_PER_NODE": "2000"}
    first, second = (start_python(code, tmp_path, role, env=allowance) for role in ("first", "second"))
    outputs = [output_of(first), (tmp_path / "first has ended").touch() or output_of(second)]
    for threads, repeated, resources in map(json.loads, outputs):
        assert (threads, repeated, resources["CPU"]) == (1, 0, 1) and resources["object_store_memory"] < 4e8


def test_a_control_group_limits_cpus_and_memory(tmp_path, monkeypatch):
    (tmp_path / "job/step").mkdir(parents=True)
    for name, text in {
        "self": "0::/job/step",
        "job/cpu.max": "100000 100000",
        "job/memory.max": "9000000000",
        "job/step/memory.max": "max",
    }.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(capacity, "_CGROUPS", tmp_path)
    monkeypatch.setattr(capacity, "_MEMBERSHIP", tmp_path / "self")
    for name in ("_cgroup_cpus", "_cgroup_memory"):
        monkeypatch.setattr(capacity, name, getattr(capacity, name).__wrapped__)
    assert capacity.allowed_cpus() == 1 and capacity.available_memory() < 9e9


COLD = """
import distmoo as dm
from distmoo.kernels import Kernel
Kernel.always_compile = True
print(dm.minimize(dm.Problem(lambda x: (x @ x, x[0]), [(-1, 1)] * 2), dm.DMS(), 50).F.sum())
"""


def test_four_cold_starts_share_one_cache(tmp_path):
    starts = [start_python(COLD, env={"NUMBA_CACHE_DIR": str(tmp_path)}) for _ in range(4)]
    assert len({*map(output_of, starts), run_python(COLD, env={"NUMBA_CACHE_DIR": str(tmp_path)})}) == 1


@needs_namespaces
def test_a_read_only_install_and_home_work(tmp_path):
    mounts = [
        f"mount --bind -o ro {shlex.quote(str(path))} {shlex.quote(str(path))}"
        for path in (Path(dm.__file__).parent, tmp_path)
    ]
    line = "; ".join([*mounts, "exec " + shlex.join([sys.executable, "-c", COLD])])
    env = {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}
    assert subprocess.check_output(
        ["unshare", "--mount", "sh", "-ec", line], env=env, text=True
    ) == run_python(COLD)


def test_the_files_for_clusters_are_well_formed(capsys):
    from ray.autoscaler._private.util import prepare_config, validate_config

    validate_config(prepare_config(yaml.safe_load((ROOT / "cluster/launcher.yaml").read_text())))
    job = yaml.safe_load((ROOT / "cluster/rayjob.yaml").read_text())["spec"]
    cluster = job["rayClusterSpec"]
    # KubeRay's submitter gets a token only by authOptions, and a container that names its own keeps that.
    assert cluster["authOptions"] == {"mode": "token"} and "RAY_AUTH" not in json.dumps(job)
    assert tuple(map(int, cluster["rayVersion"].split("."))) >= (2, 52)  # or KubeRay refuses authOptions
    words = job["entrypoint"].replace("--cluster auto", "").split()
    assert command(capsys, "submit", *words[2:], "--slurm", "--dry-run")[0] == 0

"""What Ray, Slurm, numba and file systems may do. Where they cannot be made to, a stand-in follows their manuals."""

import errno
import fcntl
import os
import socket
import stat
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import BOX, command, run_python, two_spheres

import distmoo as dm
from distmoo.host import capacity
from distmoo.jobs import slurm
from distmoo.jobs.staging import staged
from distmoo.store import parquet
from distmoo.store.directory import RunDirectory
from distmoo.store.locks import is_live


@pytest.fixture
def unconnected(monkeypatch):
    """As if this process had no Ray yet, while the one that tests share goes on."""
    from distmoo.runtime.workers.ray import connection

    monkeypatch.setattr(connection, "_link", None)
    for name in ("forget_token", "require_token", "reread_settings"):
        monkeypatch.setattr(connection, name, lambda: None)
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    monkeypatch.setattr("ray.shutdown", lambda: None)
    starts = []

    def refusing(**options):
        starts.append(options)
        raise Exception("The current node timed out during startup.")

    monkeypatch.setattr("ray.init", refusing)
    return starts


def on(cluster):
    return dm.minimize(dm.Problem(two_spheres, BOX), dm.DMS(), 9, cluster=cluster)


def test_a_ray_that_does_not_start_is_tried_again_and_then_named(unconnected):
    with pytest.raises(dm.RunError, match="timed out during startup"):
        on("local")
    assert len(unconnected) == 3 and not any(Path(options["_temp_dir"]).exists() for options in unconnected)


def test_a_slow_agent_is_named_and_each_try_leaves_no_process(unconnected, monkeypatch, caplog):
    left = []

    def giving_up(_temp_dir, **_):
        (logs := Path(_temp_dir, "session_latest/logs")).mkdir(parents=True)
        (logs / "raylet.err").write_text(
            "You have likely discovered a bug in Ray. Timed out waiting for file port"
        )
        left.append(
            subprocess.Popen(
                ["sh", "-c", "echo; read line", logs], stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
        )
        left[-1].stdout.readline()
        raise Exception("The current node timed out during startup.")

    monkeypatch.setattr("ray.init", giving_up)
    with pytest.raises(dm.RunError, match="agent needed more than the 15 s"):
        on("local")
    assert [process.wait(10) for process in left] == [-9] * 3 and caplog.text.count("Trying again") == 2


def test_a_ray_whose_insides_have_moved_is_named(unconnected, monkeypatch):
    monkeypatch.delenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", raising=False)
    monkeypatch.delattr("ray._private.ray_constants.ENABLE_RAY_CLUSTER")
    with pytest.raises(dm.RunError, match="Upgrade distmoo"):
        on("local")


def test_a_cluster_that_this_machine_is_no_node_of_points_to_submit(unconnected):
    with socket.create_server(("127.0.0.1", 0)) as head:
        for cluster in (f"ray://127.0.0.1:{head.getsockname()[1]}", f"127.0.0.1:{head.getsockname()[1]}"):
            with pytest.raises(dm.InputError, match="submit PROBLEM --ray"):
                on(cluster)


def test_the_limits_are_rays_own(tmp_path, monkeypatch):
    from ray._private import ray_constants

    monkeypatch.setattr(capacity, "available_memory", lambda: 10**12)
    with monkeypatch.context() as mac:
        mac.setattr(sys, "platform", "darwin")
        assert capacity.object_store_bytes() == ray_constants.MAC_DEGRADED_PERF_MMAP_SIZE_LIMIT
    with (tmp_path / "mesh").open("wb") as file:
        file.truncate(ray_constants.DASHBOARD_CLIENT_MAX_SIZE)
    with pytest.raises(dm.InputError, match="100 MiB"), staged(tmp_path, None):
        pass


def test_without_flock_a_second_run_is_refused_and_a_dead_one_is_not_in_the_way(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    first = RunDirectory(tmp_path)
    with pytest.raises(dm.InputError, match="Another run"):
        RunDirectory(tmp_path)
    assert is_live(tmp_path)
    first.close()
    killed = """
        import errno, fcntl, os, pathlib, sys
        from distmoo.store.directory import RunDirectory
        def unsupported(*_):
            raise OSError(errno.ENOLCK, "No locks available")
        fcntl.flock = unsupported
        RunDirectory(pathlib.Path(sys.argv[1]))
        os._exit(0)
    """
    run_python(killed, tmp_path)
    assert (tmp_path / ".owner").exists() and not is_live(tmp_path)
    RunDirectory(tmp_path).close()


def test_the_directory_is_synced_after_each_replaced_file(tmp_path, monkeypatch):
    events = []
    replace, fsync = os.replace, os.fsync
    monkeypatch.setattr(os, "replace", lambda *paths: (replace(*paths), events.append("replace")))
    monkeypatch.setattr(
        os, "fsync", lambda file: (fsync(file), events.append(stat.S_ISDIR(os.fstat(file).st_mode)))
    )
    dm.minimize(dm.Problem(two_spheres, BOX), dm.NSGA2(4), 4, run_dir=tmp_path)
    following = [events[i + 1] for i, event in enumerate(events) if event == "replace"]
    assert len(following) > 2 and set(following) == {True}


def test_a_job_on_another_cluster_keeps_that_cluster_and_a_stopped_one_is_live(tmp_path, monkeypatch, capsys):
    tools = {
        "sbatch": "echo '77;north'",
        "scontrol": '[ "$1" = --clusters=north ] && echo "JobId=77 JobState=STOPPED Reason=None ExitCode=0:0"',
    }
    for name, line in tools.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    job = "submit", "convex", "--cells", 5, "--slurm", "--out", tmp_path / "run"
    assert "slurm-77.log" in command(capsys, *job)[1]
    assert slurm.is_active("77;north") and "still at work" in command(capsys, *job)[2]

    monkeypatch.setattr(slurm, "_ask", lambda *_: "")  # the controller is down
    monkeypatch.setattr(slurm, "_POLL", 0)
    code, _, errors = command(capsys, *job, "--wait")
    assert code == 75 and "sacct -j 77 -M north" in errors


def test_ctrl_c_while_numba_is_imported_spoils_nothing():
    script = """
        import os, signal, sys
        import distmoo as dm

        def interrupt(event, arguments):
            if event == "import" and arguments[0] == "numba.core.dispatcher" and not sent:
                sent.append(os.kill(os.getpid(), signal.SIGINT))

        sent = []
        sys.addaudithook(interrupt)
        for _ in range(2):
            try:
                print(dm.minimize(dm.Problem(lambda x: x, [(0, 1)] * 2), dm.NSGA2(4), 8).status)
            except KeyboardInterrupt:
                print("interrupted")
    """
    assert run_python(script).split() == ["interrupted", "budget_spent"]


def test_a_wide_table_is_read_in_one_pass(tmp_path, monkeypatch):
    spec = dm.Problem(None, [(0, 1)] * 3000).spec
    X = np.random.default_rng(0).random((3, 3000))
    parquet.pq.write_table(parquet.to_arrow({"X": X}, spec), tmp_path / "wide.parquet")
    schemas = []
    whole = parquet.pq.ParquetFile.schema_arrow
    monkeypatch.setattr(
        parquet.pq.ParquetFile, "schema_arrow", property(lambda file: schemas.append(0) or whole.fget(file))
    )
    np.testing.assert_array_equal(parquet.StoredTable(tmp_path / "wide.parquet")["X"], X)
    assert len(schemas) == 1

"""Jobs on a real Slurm of two nodes, on loopback."""

import contextlib
import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import (
    assert_same,
    command,
    is_private,
    output_of,
    run_python,
    slow_agents,
    start_python,
    wait_until,
)

import distmoo as dm
from distmoo.jobs import slurm as jobs

SETTINGS = {
    "ClusterName": "distmoo", "SlurmctldHost": "localhost(127.0.0.1)", "SlurmUser": "root", "MpiDefault": "none",
    "ProctrackType": "proctrack/linuxproc", "TaskPlugin": "task/none", "SlurmdParameters": "config_overrides",
    "SelectType": "select/cons_tres", "SelectTypeParameters": "CR_CPU", "SchedulerParameters": "batch_sched_delay=0",
    "AuthInfo": "socket={0}/munge,cred_expire=5", "StateSaveLocation": "{0}", "SlurmdSpoolDir": "{0}/%n",
    "SlurmctldPidFile": "{0}/controller.pid", "SlurmdPidFile": "{0}/%n.pid",
}  # fmt: skip


def ask(*words):
    return subprocess.run(words, capture_output=True, text=True).stdout.strip()


@pytest.fixture(scope="module")
def slurm():
    if not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))) or os.geteuid():
        pytest.skip("needs root, and slurmctld, slurmd, slurm-client and munge")
    if [name for _, name in socket.if_nameindex() if psutil.net_if_stats()[name].isup] != ["lo"]:
        pytest.skip("Slurm listens on every address, so run the tests under .ci/isolated")
    with (
        tempfile.TemporaryDirectory() as folder,
        pytest.MonkeyPatch.context() as patch,
        contextlib.ExitStack() as stack,
    ):
        lines = [f"{key}={value.format(folder)}" for key, value in SETTINGS.items()]
        lines += [
            f"NodeName=n{i} NodeHostname=localhost NodeAddr=127.0.0.1 Port={17100 + i} CPUs=2 RealMemory=8000"
            for i in (1, 2)
        ]
        Path(folder, "slurm.conf").write_text(
            "\n".join([*lines, "PartitionName=all Nodes=ALL Default=YES\n"])
        )
        patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        patch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")

        def daemon(*words):
            stack.callback(stack.enter_context(subprocess.Popen(words, stderr=subprocess.DEVNULL)).terminate)

        os.chmod(folder, 0o755)
        ask("mungekey", "--create", f"--keyfile={folder}/key")
        files = (f"--{kind}-file={folder}/{kind}" for kind in ("key", "pid", "log", "seed"))
        daemon("munged", "--foreground", "--force", f"--socket={folder}/munge", *files)
        wait_until(Path(folder, "munge").exists)
        daemon("slurmctld", "-D")
        for node in ("n1", "n2"):
            Path(folder, node).mkdir()
            daemon("slurmd", "-D", "-N", node)
        wait_until(lambda: ask("sinfo", "-h", "-t", "idle", "-o", "%D") == "2")
        yield
        ask("scancel", "--partition=all")
        wait_until(lambda: not ask("squeue", "-h"))


def job_processes():
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            environment = process.environ()
            if "SLURM_JOB_ID" in environment and environment.get("SLURM_CONF") == os.environ["SLURM_CONF"]:
                found.append((process, environment))
    return found


PROGRAM = """
import os, sys, time, pathlib, numpy as np, distmoo as dm
out, cluster = pathlib.Path(sys.argv[1]), sys.argv[2] or None
def problem(name):
    def objective(X):
        (out / f"{name}-{os.environ.get('SLURMD_NODENAME')}").touch()
        return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])
    return dm.Problem(objective, [(-3, 3)] * 2, vectorized=True)
out.mkdir()
dm.minimize(problem("cells"), dm.CellMapping(300), epsilon=0.1, cluster=cluster, run_dir=out / "cells")
dm.minimize(problem("islands"), dm.Islands(dm.NSGA2(20), 4), 2000, cluster=cluster, run_dir=out / "islands")
"""
STUDY = """budget = 120
[variables]
a = [-3, 3]
b = [-3, 3]
[objectives]
near = "min"
far = "min"
[command]
run = ["sh", "sim.sh", "{a}", "{b}"]
[method]
name = "dms"
"""


def test_two_jobs_at_once_of_which_one_is_requeued(slurm, tmp_path, monkeypatch, capsys):
    home = tmp_path / 'it\'s "my" $HOME 100%'
    home.mkdir()
    monkeypatch.chdir(home)
    Path("my program.py").write_text(PROGRAM)
    Path("study.toml").write_text(STUDY)
    calls = tmp_path / "calls"
    Path("sim.sh").write_text(
        f'echo "$SLURMD_NODENAME $1 $2" >> {calls}\n'
        f'while [ -n "$PAUSE" ] && [ $(wc -l < {calls}) -gt 40 ] && [ ! -e {calls}.go ]; do sleep 0.2; done\n'
        'awk "BEGIN { print ($1)^2 + ($2)^2, ($1 - 1)^2 + ($2)^2 }"\n'
    )
    where = "--slurm", "--nodes", "2", "--cpus", "1", "--time", "10", "--wait"
    main = "from distmoo.cli.main import main; main()"
    program = start_python(main, "submit", "my program.py", *where, "--", "on slurm", "auto")
    study = start_python(main, "submit", "study.toml", *where, "--setup", "export PAUSE=1", "--out", "a run")
    wait_until(
        lambda: study.poll() is not None or (calls.exists() and calls.read_text().count("\n") > 40), 200
    )
    job = json.loads(command(capsys, "show", "a run", "--json")[1])["job"]
    assert (
        job["state"] == "RUNNING"
        and "still at work" in command(capsys, "submit", "study.toml", "--slurm", "--out", "a run")[2]
    )
    tokens = {environment.get("RAY_AUTH_TOKEN") for _, environment in job_processes()} - {None}
    assert tokens and not any(
        token in " ".join(p.cmdline()) for token in tokens for p, _ in job_processes() if p.is_running()
    )
    sessions = [
        Path(word.partition("=")[2])
        for process, _ in job_processes()
        if process.is_running() and process.name() == "raylet"
        for word in process.cmdline()
        if word.startswith(("--session_dir=", "--temp_dir="))
    ]
    assert len(sessions) >= 6 and all(map(is_private, sessions))  # of a head and two nodes
    ask("scancel", "--batch", "--signal=USR1", job["id"])
    wait_until(lambda: "PENDING" in command(capsys, "show", "a run")[1])
    calls.with_suffix(".go").touch()  # the simulator has waited, so that the run could not end first
    stored = dm.load("a run")
    assert stored.status == "interrupted" and 25 < len(stored.evaluations) < 120
    ask("scontrol", "update", f"JobId={job['id']}", "StartTime=now+6")
    assert "COMPLETED" in output_of(study) and "COMPLETED" in output_of(program)

    seen = [line.split() for line in calls.read_text().splitlines()]
    assert {node for node, *_ in seen} == {"n1", "n2"} and len(seen) <= 122
    assert all(sum([float(a), float(b)] == x for _, a, b in seen) == 1 for x in stored.evaluations.X.tolist())
    assert command(capsys, "run", "study.toml", "--out", "local")[0] == 0
    np.testing.assert_array_equal(dm.load("a run").F, dm.load("local").F)
    run_python(home / "my program.py", "here", "")
    for name in ("cells", "islands"):
        assert_same(dm.load(f"on slurm/{name}"), dm.load(f"here/{name}"))
        assert all(Path(f"on slurm/{name}-{node}").exists() for node in ("n1", "n2"))
    assert not any(
        token.encode() in path.read_bytes() for token in tokens for path in home.rglob("*") if path.is_file()
    )
    wait_until(lambda: not job_processes(), 15)


def test_the_plain_example_runs_and_a_failure_is_the_exit_code(slurm, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    example = ask("sbatch", "--parsable", Path(__file__).parents[2] / "cluster/example.sbatch")
    assert (
        command(
            capsys, "submit", "convex", "--cells", 5, "--slurm", "--cpus", 1, "--setup", "exit 7", "--wait"
        )[0]
        == 7
    )
    assert (
        "Slurm refused"
        in command(capsys, "submit", "convex", "--cells", 5, "--slurm", "--partition", "none")[2]
    )
    assert jobs.wait(example) == ("COMPLETED", 0) and len(dm.load("rudolph.run").nearly_optimal) == 924


def test_a_job_inherits_nothing_of_the_job_that_submits_it(slurm, tmp_path):
    (tmp_path / "p.py").touch()
    submit = [
        sys.executable,
        "-m",
        "distmoo",
        "submit",
        "p.py",
        "--slurm",
        "--setup",
        "env -0 >a; mv a env; exit",
    ]
    outer = ["srun", "-c1", "--mem-per-cpu=100", "env", "CUDA_VISIBLE_DEVICES=7", "LICENCE=mine"]
    subprocess.run([*outer, *submit], cwd=tmp_path, check=True)
    wait_until((tmp_path / "env").exists)
    seen = dict(entry.split("=", 1) for entry in (tmp_path / "env").read_text().split("\0")[:-1])
    assert (seen["SLURM_CPUS_ON_NODE"], seen["LICENCE"]) == ("2", "mine") and "SLURM_CONF" in seen
    assert not {"SLURM_CPUS_PER_TASK", "SLURM_MEM_PER_CPU", "SLURM_STEP_ID", "CUDA_VISIBLE_DEVICES"} & set(
        seen
    )


@pytest.mark.exhaustive
def test_a_task_of_an_array_of_ones_own_requeues_only_itself(slurm, tmp_path):
    requeue = shlex.join([sys.executable, "-c", "from distmoo.jobs.slurm import requeue; requeue()"])
    script = f'[ "$SLURM_JOB_ID" != "$SLURM_ARRAY_JOB_ID" ] || {requeue}; sleep 60'
    job = ask("sbatch", "--parsable", "--array=0-1", "--requeue", f"--chdir={tmp_path}", f"--wrap={script}")
    wait_until(lambda: "Restarts=1" in ask("scontrol", "show", "job", f"{job}_1"))
    first = ask("scontrol", "show", "job", f"{job}_0")
    ask("scancel", job)
    assert "JobState=RUNNING" in first and "Restarts=0" in first


@pytest.mark.exhaustive  # each try takes Ray's 15 s
@pytest.mark.parametrize("always", [False, True])
def test_a_job_tries_again_where_rays_agent_is_slow_and_then_says_so(
    slurm, tmp_path, monkeypatch, capsys, always
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", slow_agents(tmp_path / "site", always))
    monkeypatch.setenv("DISTMOO_START_SECONDS", "30" if always else "120")
    code = command(capsys, "submit", "convex", "--cells", 5, "--slurm", "--cpus", 1, "--wait")[0]
    log = next(tmp_path.glob("convex.run/slurm-*.log")).read_text()
    assert code == always and log.count("agent needed more than") == 2 and "raylet" not in log, log


ARRAYS = ["--array=0-3", "--array 0-3", "--arr=0-3", "--ar=1", "-a0,3", "-a 0-3", "-va0-3", "-v --array=0-3"]


@pytest.mark.parametrize("option", ARRAYS)
def test_an_array_is_refused(capsys, option):
    code, _, errors = command(capsys, "submit", "convex", "--slurm", f"--sbatch={option}", "--dry-run")
    assert code == 2 and repr(option) in errors and "job array" in errors


def test_so_is_one_from_the_environment_but_no_other_option(slurm, tmp_path, monkeypatch, capsys):
    jobs.Allocation(more=("--account=array", "-Aa", "-Jarray", "-p a", "--comment=-a"))
    monkeypatch.setenv("SBATCH_ARRAY_INX", "0-3")
    code, _, errors = command(capsys, "submit", "convex", "--cells", 5, "--slurm", "--out", tmp_path)
    assert code == 2 and "SBATCH_ARRAY_INX=0-3" in errors


def test_a_dry_run_prints_a_script_in_which_text_stays_text(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    out = 'a\'b "c" $(touch oops)'
    options = ["--nodes", "2", "--memory", "4G", "--time", "1-0", "--sbatch=--qos=long", "--dry-run"]
    code, text, _ = command(
        capsys, "submit", "convex", "--cells", 10**6, "--out", out, "--slurm", "--account", "a b", *options
    )
    assert code == 0 and {'#SBATCH --account="a b"', "#SBATCH --qos=long", "#SBATCH --mem=4G"} <= set(
        text.splitlines()
    )
    assert shlex.split(text.splitlines()[-1])[-1] == str(tmp_path / out) and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("convex --cells 5", "--slurm or --ray"),
        ("convex --cels 5 --slurm", "--cells"),
        ("convex --method nsga2 --slurm", "give a budget"),
        ("convex --cells 5 --slurm --time soon", "--time is 'soon'"),
        ("convex --cells 5 --slurm --account a\nb", "control character"),
    ],
)
def test_a_mistake_is_found_before_the_queue(capsys, words, message):
    code, _, errors = command(capsys, "submit", *words.split(" "), "--dry-run")
    assert code == 2 and message in errors

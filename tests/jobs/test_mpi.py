"""A simulator of two MPI ranks, and one that srun starts."""

import os
import shutil
from pathlib import Path

import pytest
from support import command
from test_slurm import slurm  # noqa: F401

import distmoo as dm
from distmoo.host.capacity import allowed_cpus

pytestmark = [
    pytest.mark.skipif(
        not shutil.which("mpirun") or allowed_cpus() < 2, reason="needs Open MPI and two cores"
    ),
    pytest.mark.xdist_group("clusters"),
]
STUDY = """
budget = 8
cpus = 2
[variables]
a = [0, 1]
[objectives]
low = "min"
high = "max"
[command]
before = {before}
run = ["mpirun", "--allow-run-as-root", "-n", "{{cpus}}", "sh", "note.sh", "mpi", "{{a}}"]
timeout = 60
env = {{ OMPI_MCA_oob_tcp_if_include = "lo" }}
[method]
name = "nsga2"
population = 8
"""


def run_study(capsys, before, *words):
    """The kind, the point and the node of each process that was started."""
    Path("study.toml").write_text(STUDY.format(before=before))
    Path("note.sh").write_text(
        f'echo "$1$OMPI_COMM_WORLD_RANK $2 ${{SLURMD_NODENAME:-here}}" >> {os.getcwd()}/calls\n'
        '[ "$OMPI_COMM_WORLD_RANK" != 0 ] || { sleep 0.5; echo $2 $2; }\n'
    )
    assert command(capsys, *words)[0] == 0
    result = dm.load("study.run")
    assert (result.n_evaluations, result.n_failed) == (8, 0), result.failures.reason
    seen = [line.split() for line in Path("calls").read_text().splitlines()]
    return [
        sorted((kind, node) for kind, a, node in seen if float(a) == x) for x in result.evaluations.X[:, 0]
    ]


def test_each_point_runs_once_on_two_ranks_here(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run_study(capsys, [], "run", "study.toml") == [[("mpi0", "here"), ("mpi1", "here")]] * 8


def test_and_in_a_job_where_srun_stays_on_its_calls_node(slurm, tmp_path, monkeypatch, capsys):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    before = [["srun", "sh", "note.sh", "one", "{a}"], ["srun", "-n", "2", "sh", "note.sh", "two", "{a}"]]
    points = run_study(
        capsys, before, "submit", "study.toml", "--slurm", "--nodes", 2, "--time", 10, "--wait"
    )
    for started in points:
        assert started == [(kind, started[0][1]) for kind in ("mpi0", "mpi1", "one", "two", "two")]
    assert {started[0][1] for started in points} == {"n1", "n2"}

"""Calls with cores and GPUs of their own. The GPUs are only names."""

import os
import shutil
import sys
import time
from pathlib import Path

import pytest
from support import BOX, command, run_python

import distmoo as dm
from distmoo.host.capacity import allowed_cpus

HOLDING = 'gpu=$CUDA_VISIBLE_DEVICES; mkdir "$0/$gpu" || exit 1; sleep 0.05; rmdir "$0/$gpu"; echo $gpu $1'


@pytest.mark.parametrize("kind", ["command", "function", "private Ray"])
def test_no_two_calls_hold_the_same_gpu(tmp_path, monkeypatch, kind):
    def function(x):
        held = tmp_path / os.environ["CUDA_VISIBLE_DEVICES"]
        held.mkdir()
        time.sleep(0.1)
        held.rmdir()
        return int(held.name), x[0]

    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3,5")
    objective = function if kind == "function" else dm.Command(["sh", "-c", HOLDING, tmp_path, "{x0}"])
    where = {"cluster": "local"} if kind == "private Ray" else {"workers": 4}
    result = dm.minimize(dm.Problem(objective, [(0, 1)], gpus=1), dm.NSGA2(24), 24, **where)
    assert result.n_failed == 0 and set(result.evaluations.F[:, 0]) == {3, 5}


def test_cpus_decide_how_many_calls_run_at_once_and_are_named(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "77")
    cores = allowed_cpus()
    alone = [
        "sh",
        "-c",
        'mkdir "$0/busy" || exit 1; sleep 0.05; rmdir "$0/busy"; echo $1 $OMP_NUM_THREADS',
        tmp_path,
        "{cpus}",
    ]
    result = dm.minimize(dm.Problem(dm.Command(alone), BOX, cpus=cores), dm.NSGA2(8), 8, workers=3)
    assert result.evaluations.F.tolist() == [[cores, cores]] * 8


@pytest.mark.parametrize("flag", ["--cpus-per-call", "--gpus-per-call"])
def test_a_call_that_can_never_fit_is_refused(flag, capsys):
    code, _, errors = command(capsys, "run", "convex", "--budget", 9, flag, 9999)
    assert code == 2 and "pus=9999" in errors


def test_submit_asks_slurm_for_what_calls_need(capsys):
    job = (
        "submit",
        "convex",
        "--budget",
        9,
        "--slurm",
        "--dry-run",
        "--cpus-per-call",
        4,
        "--gpus-per-call",
        1,
    )
    assert {"#SBATCH --mincpus=4", "#SBATCH --gres=gpu:1"} <= set(command(capsys, *job)[1].splitlines())
    assert "#SBATCH --gres=gpu:3" in command(capsys, *job, "--cpus", 12)[1]
    assert "gives each node 2" in command(capsys, *job, "--cpus", 2)[2]


POOL = """
import multiprocessing, sys
import distmoo as dm

def square(x):
    return x * x

def objective(x):
    with multiprocessing.Pool(2) as pool:
        return pool.map(square, x)

for options, where in (({}, {}), ({"timeout": 60}, {}), ({}, {"workers": 2})):
    result = dm.minimize(dm.Problem(objective, [(1, 2)] * 2, **options), dm.NSGA2(6), 12, **where)
    print(result.n_failed, (result.F == result.X**2).all())
"""


def test_an_objective_may_open_a_pool_anywhere_and_under_uv(tmp_path):
    (tmp_path / "script.py").write_text(POOL)
    uv = shutil.which("uv", path=Path(sys.executable).parent)
    words = (
        [uv, "run", "--offline", "--no-cache", "--no-project", "--python", sys.executable]
        if uv
        else [sys.executable]
    )
    starter = "import os, sys; os.execv(sys.argv[1], sys.argv[1:])"
    assert run_python(starter, *words, "script.py", cwd=tmp_path) == "0 True\n" * 3

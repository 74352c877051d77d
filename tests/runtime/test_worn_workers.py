"""A worker that freezes, or that earlier calls have worn out, costs no point."""

import os
import resource
import signal
import socket
import time

import numpy as np
import psutil
import pytest
from cases import unless
from support import BOX, assert_same, has_ended, two_spheres

import distmoo as dm

MB = 10**6


def test_the_work_of_a_frozen_worker_moves(tmp_path, monkeypatch, caplog):
    from distmoo.runtime.workers.ray import pool

    monkeypatch.setattr(pool, "_SLACK", 1)
    freeze = f"set -C; {{ echo $PPID > {tmp_path}/frozen; }} 2>/dev/null && kill -STOP $PPID"
    problem = dm.Problem(dm.Command(["sh", "-c", f"{freeze}; echo $0 $1", "{x}"]), BOX, timeout=2)
    try:
        result = dm.minimize(problem, dm.NSGA2(6), 12, workers=3, cluster="local", run_dir=tmp_path / "run")
    finally:
        frozen = int((tmp_path / "frozen").read_text())
        if not has_ended(frozen):
            os.kill(frozen, signal.SIGKILL)
    assert f"process {frozen} on {socket.gethostname()} has not answered" in caplog.text
    assert (result.n_failed, result.n_repeated) == (0, 1) and not any((tmp_path / "run/attempts").iterdir())
    assert_same(result, dm.minimize(problem, dm.NSGA2(6), 12))


@pytest.mark.exhaustive
def test_a_job_that_outlasts_the_time_out_is_not_taken_for_frozen(monkeypatch):
    from distmoo.runtime.workers.ray import pool

    monkeypatch.setattr(pool, "_SLACK", 1.5)

    class SlowToLoad:
        def __call__(self, x):
            return x

        def __reduce__(self):
            return lambda: (time.sleep(1.5 * ("DISTMOO_CHILD" in os.environ)), SlowToLoad())[1], ()

    problem = dm.Problem(SlowToLoad(), BOX, timeout=0.3)
    result = dm.minimize(problem, dm.CellMapping(1), workers=1, cluster="local")
    assert (result.n_evaluations, result.n_repeated) == (1, 0)


def leaking(aborts=False):
    """It leaks 40 MB a call, of 300 MB. The limit holds only in a call, since actors outlive the test."""
    leaked = []

    def objective(x):
        before = resource.getrlimit(resource.RLIMIT_AS)
        limit = psutil.Process().memory_info().vms + (300 - 40 * len(leaked)) * MB
        resource.setrlimit(resource.RLIMIT_AS, (limit, before[1]))
        try:
            np.empty(400 * MB * (x.tolist() == [5, 0]), np.uint8)
            np.empty(100 * MB, np.uint8)  # or a free stretch of the heap could take the leak
            leaked.append(np.empty(40 * MB, np.uint8))
        except MemoryError:
            if aborts:
                os._exit(1)
            raise
        finally:
            resource.setrlimit(resource.RLIMIT_AS, before)
        return two_spheres(x)

    return objective


@pytest.mark.parametrize(
    ("timeout", "aborts"), [(None, False), (60, False), pytest.param(60, True, marks=unless(False))]
)
def test_a_leak_fails_no_point(timeout, aborts):
    problem = dm.Problem(leaking(aborts), BOX, timeout=timeout)
    result = dm.minimize(problem, dm.NSGA2(14), 14, workers=2, recheck=False)
    assert result.n_failed == 0 and result.n_repeated > 0


@pytest.mark.exhaustive
@pytest.mark.parametrize("timeout", [None, 60])
def test_a_point_that_is_too_large_for_a_fresh_process_fails(timeout):
    problem = dm.Problem(leaking(), BOX, timeout=timeout)
    result = dm.minimize(problem, dm.NSGA2(10), 30, workers=2, initial=[[1, 1], [2, 2], [5, 0]])
    assert result.failures.X.tolist() == [[5, 0]] and "MemoryError" in result.failures.reason[0]

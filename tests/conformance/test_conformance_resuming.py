"""Long runs: larger budgets, signals, kills and damaged files."""

import os
import random
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from cases import CASES, every_runtime_path, leading_methods
from support import (
    BOX,
    assert_same,
    command,
    compiled_spheres,
    output_of,
    rows,
    run_python,
    start_python,
    two_spheres,
    wait_until,
)

import distmoo as dm

JOB = Path(__file__).with_name("job.py")
PLAIN = dm.Problem(two_spheres, BOX)


def unbroken(case, tmp_path, problem=PLAIN, **options):
    return case.solve(problem, run_dir=tmp_path / "unbroken", **options)


@leading_methods
@pytest.mark.parametrize("compiled", [False, True])
def test_larger_budgets_go_on_to_the_same_result(case, calls, tmp_path, caplog, compiled):
    problem = dm.Problem(compiled_spheres if compiled else calls.around(two_spheres), BOX)
    for budget in (case.budget, 3 * case.budget // 2, 2 * case.budget):
        result = case.solve(problem, budget=budget, run_dir=tmp_path / "run")
    assert result.n_repeated <= 2 and (compiled or len(calls) == result.n_evaluations + result.n_repeated)
    assert_same(result, unbroken(case, tmp_path, problem, budget=2 * case.budget))
    assert "cannot be replayed" not in caplog.text


@pytest.mark.exhaustive
def test_budgets_in_fresh_processes_add_up(calls, tmp_path):
    for budget in (200, 400, 600):
        run_python(JOB, "dms", tmp_path, budget, 0)
    assert len(calls) == 600 + 2  # a recheck for each resume
    assert_same(dm.load(tmp_path / "run"), unbroken(CASES["dms"], tmp_path, budget=600))
    assert CASES["dms"].solve(PLAIN, budget=10, run_dir=tmp_path / "run").n_evaluations == 600


@leading_methods
def test_ctrl_c_stores_the_result_so_far_and_only_that_call_repeats(case, calls, tmp_path):
    def objective(x):
        if len(calls) == 40:
            os.kill(os.getpid(), signal.SIGINT)
        return two_spheres(x)

    job = lambda: case.solve(dm.Problem(calls.around(objective), BOX), run_dir=tmp_path / "run")
    result = job()
    assert (result.status, result.n_evaluations) == ("interrupted", 39) and len(result.X)
    assert_same(result, dm.load(tmp_path / "run"))
    for _ in range(2):
        result = job()
        assert (len(calls), result.n_repeated) == (result.n_evaluations + 2, 2)  # that call, and a recheck
    assert_same(result, unbroken(case, tmp_path))


@every_runtime_path
def test_sigterm_stores_the_run_and_ends_the_process(name, calls, tmp_path):
    case = CASES[name]
    process = start_python(JOB, name, tmp_path, case.budget, 0.01)
    wait_until(lambda: len(calls) >= 40)
    process.terminate()
    assert process.wait(30) == 143 and "SIGTERM" in dm.load(tmp_path / "run").message
    result = case.solve(dm.Problem(calls.around(two_spheres), BOX), run_dir=tmp_path / "run")
    assert len(calls) <= result.n_evaluations + 1 + 3  # the call in flight, and rechecks of another function
    assert_same(result, unbroken(case, tmp_path))


@pytest.mark.parametrize("kills", [4, pytest.param(20, marks=pytest.mark.exhaustive)])
def test_kills_change_nothing(calls, tmp_path, kills):
    moments = sorted(random.Random(0).sample(range(1, 1400), kills))
    for moment in moments:
        process, before = start_python(JOB, "dms", tmp_path, 3000, 0.0005, "unchecked"), len(calls)
        wait_until(lambda: len(calls) > max(moment, before))  # noqa: B023
        process.kill()
        assert process.wait() == -signal.SIGKILL
    run_python(JOB, "dms", tmp_path, 3000, 0, "unchecked")
    result = dm.load(tmp_path / "run")
    assert len(calls) - 3000 <= result.n_repeated <= kills
    assert_same(result, unbroken(CASES["dms"], tmp_path, budget=3000))


@pytest.mark.parametrize("file", ["journal.bin", "run.json"])
def test_a_live_run_can_be_read_and_a_torn_file_resumed(calls, tmp_path, capsys, caplog, file):
    run = tmp_path / "run"
    process = start_python(JOB, "dms", tmp_path, 400, 0.02)
    wait_until(lambda: len(calls) >= 20)
    assert "running" in command(capsys, "show", run)[1] and len(dm.load(run).X) > 0
    assert command(capsys, "export", run, tmp_path / "all.csv", "--table", "evaluations")[0] == 0
    assert len((tmp_path / "all.csv").read_text().splitlines()) >= 20
    with pytest.raises(dm.InputError, match="Another run is using"):
        CASES["dms"].solve(PLAIN, run_dir=run)
    process.kill()
    process.wait()
    os.truncate(run / file, (run / file).stat().st_size - 30)
    assert dm.load(run).status == "interrupted"
    result = CASES["dms"].solve(dm.Problem(calls.around(two_spheres), BOX), run_dir=run)
    assert "lost" in caplog.text and len(calls) <= 402 + 3  # with the rechecks
    assert_same(result, unbroken(CASES["dms"], tmp_path))


def test_a_full_disk_is_a_clear_error_and_loses_nothing(tmp_path):
    code = """
        import resource, sys, distmoo as dm, support
        problem = dm.Problem(support.two_spheres, support.BOX)
        dm.minimize(problem, dm.DMS(), 30)
        resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))
        try:
            dm.minimize(problem, dm.DMS(), 400, seed=1, run_dir=sys.argv[1])
        except dm.RunError as error:
            print(error)
    """
    assert "journal.bin cannot be written" in run_python(code, tmp_path / "run")
    assert 50 < dm.load(tmp_path / "run").n_evaluations < 400
    assert_same(CASES["dms"].solve(PLAIN, run_dir=tmp_path / "run"), unbroken(CASES["dms"], tmp_path))


def test_cell_mapping_resumes_from_its_finished_shards(tmp_path):
    seen = []

    def objective(X):
        seen.append(len(X))
        if len(seen) == 3:  # the third shard
            raise KeyboardInterrupt
        return np.column_stack(two_spheres(X.T))

    job = dm.Problem(objective, BOX, vectorized=True), dm.CellMapping(300)
    partial = dm.minimize(*job, epsilon=0.1, run_dir=tmp_path)
    assert partial.status == "interrupted" and partial.n_evaluations == sum(seen[:2]) and len(partial.X)
    result = dm.minimize(*job, epsilon=0.1, run_dir=tmp_path)
    assert sum(seen) == 300**2 + seen[2] + 1 and not (tmp_path / "units.bin").exists()
    assert_same(result, dm.minimize(*job, epsilon=0.1))


@pytest.mark.parametrize("change", ["revision", "behaviour"])
def test_a_changed_method_goes_on_from_the_stored_evaluations(calls, tmp_path, monkeypatch, caplog, change):
    from distmoo.methods.direct import iterates

    problem = dm.Problem(calls.around(two_spheres), BOX)
    dm.minimize(problem, dm.DMS(), 100, run_dir=tmp_path / "run")
    if change == "revision":
        monkeypatch.setattr(dm.DMS, "revision", 99)
    else:
        monkeypatch.setattr(iterates, "_RANKED_SHARE", 1)
    for budget in (200, 300):
        result = dm.minimize(problem, dm.DMS(), budget, run_dir=tmp_path / "run")
    assert len(set(rows(calls.X))) == len(calls) - 2 == result.n_evaluations == len(result.evaluations) == 300
    assert caplog.text.count("cannot be replayed") == 1


def test_memory_does_not_grow_with_cheap_evaluations(monkeypatch):
    from distmoo.runtime.evaluation import evaluator

    monkeypatch.setattr(evaluator, "_CACHE_SIZE", 500)
    problem, peaks = dm.problems.get("zdt1", n=100), []
    for budget in (1000, 8000, 24_000):
        tracemalloc.start()
        dm.minimize(problem, dm.DMS(select="single", poll="orthogonal", contract=0.99), budget)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_an_asynchronous_run_resumes_without_paying_twice(calls, tmp_path, caplog):
    def objective(x):
        import time

        time.sleep(random.random() / 200)
        return two_spheres(x) if x[0] < 3 else None

    problem = dm.Problem(calls.around(objective), BOX, retries=1)
    for budget, workers in ((70, 4), (200, 2), (300, 4)):
        result = dm.minimize(
            problem,
            dm.DMS(asynchronous=True),
            budget,
            workers=workers,
            run_dir=tmp_path / "run",
            recheck=False,
        )
        assert len(calls) == result.n_evaluations == budget
    good = rows(calls.X[calls.X[:, 0] < 3])
    assert len(good) == len(set(good)) and len(result.X) > 10 and "cannot be replayed" not in caplog.text


def test_an_asynchronous_run_survives_a_kill(tmp_path):
    code = """
        import sys, time, distmoo as dm, support
        def objective(x):
            time.sleep(0.02)
            return support.two_spheres(x)
        problem = dm.Problem(support.CallLog(sys.argv[1] + "/calls").around(objective), support.BOX, timeout=60)
        dm.minimize(problem, dm.DMS(asynchronous=True), 200, workers=3, run_dir=sys.argv[1], recheck=False)
    """
    process = start_python(code, tmp_path)
    wait_until(lambda: (tmp_path / "calls").exists() and (tmp_path / "calls").read_text().count("\n") > 50)
    process.kill()
    process.wait()
    output_of(start_python(code, tmp_path))
    assert 200 == dm.load(tmp_path).n_evaluations >= (tmp_path / "calls").read_text().count("\n") - 3

import time

import numba
import pytest
from support import BOX, assert_same, command, two_spheres

import distmoo as dm


def slow(x):
    time.sleep(0.002)
    return two_spheres(x)


@pytest.mark.parametrize("method", [dm.DMS(), dm.NSGA2(100), dm.CellMapping(15), dm.Sampling(6, count=4)])
def test_a_run_that_time_stopped_resumes_to_the_unbroken_one(method, tmp_path, calls):
    problem = dm.Problem(calls.around(slow), BOX)
    stops = 0
    while (
        result := dm.minimize(problem, method, 250, time_limit=0.1, run_dir=tmp_path / "run")
    ).status == "time_spent":
        stops += 1
        assert result.n_evaluations + result.n_repeated == len(calls) and stops < 500
    assert 0 < result.n_repeated == len(calls) - result.n_evaluations <= stops  # a recheck for each resume
    assert_same(result, dm.minimize(dm.Problem(two_spheres, BOX), method, 250))


@numba.njit
def laborious(x):
    total = 0.0
    for i in range(2000):
        total += (x[0] + i) ** 0.3 if x[0] > 0 else (i - x[0]) ** 0.3
    return x[0] ** 2 + x[1] ** 2 + 1e-30 * total, (x[0] - 2) ** 2 + x[1] ** 2


@pytest.mark.parametrize("method", [dm.CellMapping(150), dm.Sampling(14)])
def test_so_does_one_whose_workers_evaluate_by_themselves(method, tmp_path):
    problem = dm.Problem(laborious, BOX)
    whole = dm.minimize(problem, method, workers=2)
    assert dm.minimize(problem, method, workers=2, time_limit=0.03, run_dir=tmp_path).status == "time_spent"
    resumed = dm.minimize(problem, method, workers=2, run_dir=tmp_path)
    assert resumed.n_repeated <= 1  # the recheck
    assert_same(resumed, whole)


def test_calls_in_flight_finish():
    problem = dm.Problem(dm.Command(["sh", "-c", "sleep 1.5; echo 1 2"]), BOX)
    result = dm.minimize(problem, dm.NSGA2(20), time_limit="1s", workers=3)
    assert (result.status, result.n_evaluations, result.n_failed) == ("time_spent", 3, 0)


def test_a_callback_sees_each_batch_stops_the_run_and_changes_nothing(tmp_path):
    problem = dm.Problem(two_spheres, BOX)
    seen = []

    def watch(result):
        seen.append((result.n_evaluations, len(result.population or ()), len(result.evaluations)))
        return result.n_evaluations == 60 or result.X  # only True stops

    def run():
        return dm.minimize(problem, dm.NSGA2(20), 100, callback=watch, run_dir=tmp_path)

    assert (run().status, dm.load(tmp_path).status) == ("stopped", "stopped")
    assert_same(run(), dm.minimize(problem, dm.NSGA2(20), 100))
    assert seen == [(count, 20, count) for count in (20, 40, 60, 80, 100)]


@pytest.mark.parametrize(("text", "code"), [("1h30m", 0), ("90", 0), ("0", 2), ("soon", 2), ("12hh", 2)])
def test_the_command_line_reads_a_time(text, code, capsys):
    assert command(capsys, "run", "convex", "--budget", 30, "--time-limit", text)[0] == code

"""A simulator whose licence server goes down, and one that really fails in a region."""

import threading
import time

import numpy as np
import pytest
from support import BOX, assert_same, rows

import distmoo as dm
from distmoo.store.journal import History

SCRIPT = """
cd "$(dirname "$0")"
echo "$1 $2" >> calls
[ "$(wc -l < calls)" -lt 26 ] || [ ! -e armed ] || mv armed down 2>/dev/null
[ "$(wc -l < calls)" -lt 23 ] || ! mv early gone 2>/dev/null || exit 1
[ ! -e down ] || { echo no licence >&2; exit 1; }
[ ! -e half ] || [ "${1#-}" != "$1" ] || exit 2
awk "BEGIN { print ($1)^2 + ($2)^2, ($1 - 2)^2 + ($2)^2 }"
"""
METHODS = {
    "small batches": dm.DMS(),
    "large batches": dm.NSGA2(100),
    "a grid": dm.CellMapping(12),
    "asynchronous": dm.DMS(asynchronous=True),
}


def simulated(folder, mark, **options):
    (folder / "sim.sh").write_text(SCRIPT)
    (folder / mark).touch()
    return dm.Problem(dm.Command(["sh", folder / "sim.sh", "{x}"]), BOX, **options)


def count(folder):
    return len((folder / "calls").read_text().splitlines())


def assert_no_point_stays_bad(result):
    calls = result.evaluations
    failed = calls.reason != ""
    assert failed.any() and set(rows(calls.X[failed])) <= set(rows(calls.X[~failed]))


def assert_no_failure_is_replayed(problem, folder):
    """A point that an asynchronous search chose only because others had failed need not be asked for again."""
    calls = History(folder, problem.spec).replay
    failed = np.isnan(calls.values).any(axis=1)
    assert failed.any() and (calls.number[failed] < 0).all()


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_an_outage_is_waited_out_costs_little_and_replays(tmp_path, method):
    def mend():
        while not (tmp_path / "down").exists():
            time.sleep(0.01)
        time.sleep(1.5)
        (tmp_path / "down").unlink()

    problem = simulated(tmp_path, "armed")
    threading.Thread(target=mend, daemon=True).start()
    result = dm.minimize(problem, method, 200, workers=2, run_dir=tmp_path / "run")
    assert result.n_evaluations == count(tmp_path) <= 200
    assert result.n_failed <= 15 and result.status in ("budget_spent", "finished")
    assert_no_point_stays_bad(result)
    longer = dm.minimize(problem, method, 220, workers=2, run_dir=tmp_path / "run")
    assert longer.n_evaluations + longer.n_repeated == count(tmp_path) and longer.n_failed == result.n_failed
    assert longer.n_repeated == (result.status == "budget_spent")  # the recheck


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_long_outage_stops_the_run_and_the_same_call_finishes_it(tmp_path, method, caplog):
    problem = simulated(tmp_path, "armed", outage_wait=0.3)
    (tmp_path / "early").touch()  # one slow call meets the outage, though later ones are still spared

    def run():
        return dm.minimize(problem, method, 200, workers=2, run_dir=tmp_path / "run")

    first = run()
    assert first.n_evaluations == count(tmp_path) < 60
    for stopped in (first, run()):
        assert stopped.status == "outage" and "no licence" in stopped.message
    rechecks = count(tmp_path) - first.n_evaluations + 1
    (tmp_path / "down").unlink()
    result = run()
    assert result.status in ("budget_spent", "finished") and result.n_evaluations <= 200
    assert result.n_evaluations + rechecks == count(tmp_path)
    assert "cannot be replayed" not in caplog.text
    assert_no_failure_is_replayed(problem, tmp_path / "run")
    if method is not METHODS["asynchronous"]:
        assert_no_point_stays_bad(result)


def test_failures_that_overtake_a_slow_call_of_an_outage_are_tried_again(tmp_path):
    problem = simulated(tmp_path, "armed", outage_wait=0.3)
    slow = SCRIPT.replace("{ echo no licence", "{ ! mkdir slow 2>/dev/null || sleep 0.5; echo no licence")
    (tmp_path / "sim.sh").write_text(slow)

    def run():
        return dm.minimize(problem, METHODS["asynchronous"], 100, workers=2, run_dir=tmp_path / "run")

    assert run().status == "outage"
    (tmp_path / "down").unlink()
    assert run().status == "budget_spent"
    assert_no_failure_is_replayed(problem, tmp_path / "run")


@pytest.mark.parametrize(
    ("method", "budget"),
    [
        (dm.NSGA2(50), 150),
        pytest.param(dm.CellMapping(14), 250, marks=pytest.mark.exhaustive),
        (dm.CellMapping(12), 145),
    ],
)
def test_a_failing_half_is_no_outage_on_any_workers(tmp_path, method, budget, caplog):
    problem = simulated(tmp_path, "half", outage_wait=60)
    one, many = (
        dm.minimize(problem, method, budget, initial=[[-1, 0]], workers=n, run_dir=tmp_path / str(n))
        for n in (1, 5)
    )
    assert_same(one, many)
    assert one.evaluations.probe.mean() <= 0.05 and "outage" not in caplog.text
    assert one.status == ("finished" if isinstance(method, dm.CellMapping) else "budget_spent")
    assert one.evaluations.probe.any() or budget != 250


def test_a_timed_function_waits_too_and_with_no_wait_nothing_does(tmp_path):
    def objective(x):
        with (tmp_path / "calls").open("a+") as file:
            file.write("\n")
            return None if file.tell() > 25 else np.array([x[0], -x[0]])

    for wait, status in ((0.2, "outage"), (0, "budget_spent")):
        (tmp_path / "calls").write_text("")
        assert (
            dm.minimize(dm.Problem(objective, BOX, timeout=30, outage_wait=wait), dm.NSGA2(20), 80).status
            == status
        )

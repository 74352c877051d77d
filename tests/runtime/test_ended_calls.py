"""A run that is broken off keeps every call that has ended, and ends those that have not."""

import contextlib
import os
import signal
from pathlib import Path

import pytest
from support import BOX, CallLog, has_ended, rows, start_python, wait_until

import distmoo as dm
from distmoo.runtime.objective.objective import Objective

PATH = os.pathsep.join(map(str, Path(__file__).parents[:2]))  # for this module and `support`
# Calls 1 to 12 end at once, 13 and 14 once there is a file `go`, and later ones only once there is a file `free`.
SIMULATOR = """
cd "$(dirname "$0")"; set -C; turn=1
until { echo $$ > $turn.pid; } 2>/dev/null; do turn=$((turn + 1)); done
until [ $turn -le 12 ] || [ $turn -le 14 -a -e go ] || [ -e free ]; do sleep 0.02; done
awk "BEGIN { print ($1)^2 + ($2)^2, ($1 - 2)^2 + ($2)^2 }"
echo $1 $2 >> ended
"""
RUN = """
import pathlib, sys, test_ended_calls
result = test_ended_calls.run(pathlib.Path(sys.argv[1]), sys.argv[2])
print(result.status, result.n_evaluations)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sim.sh").write_text(SIMULATOR)
    yield tmp_path
    (tmp_path / "free").touch()


def run(folder, kind, **options):
    command = dm.Command(["sh", str(folder / "sim.sh"), "{x}"])
    problem = dm.Problem(command, BOX, outage_wait=0 if kind == "rounds" else 900)
    method = dm.DMS(asynchronous=True) if kind == "overlap" else dm.NSGA2(20)
    cluster = "local" if kind == "ray" else None
    return dm.minimize(problem, method, 20, workers=4, cluster=cluster, run_dir=folder / "run", **options)


def pids(folder, *turns):
    """Of these calls, once they have begun."""
    files = [folder / f"{turn}.pid" for turn in turns]
    wait_until(lambda: all(file.exists() and file.read_text() for file in files), 120)
    return [int(file.read_text()) for file in files]


def let_two_end(folder):
    ending = pids(folder, 13, 14)
    (folder / "go").touch()
    wait_until(lambda: all(map(has_ended, ending)))


def assert_all_that_ended_is_stored(folder):
    stored = dm.load(folder / "run")
    assert (stored.n_evaluations, stored.n_failed) == (14, 0)
    assert rows(stored.evaluations.X) == rows(CallLog(folder / "ended").X)
    begun = [int(text) for file in folder.glob("*.pid") if (text := file.read_text())]
    wait_until(lambda: all(map(has_ended, begun)))


@pytest.mark.parametrize(
    ("kind", "number"),
    [
        ("rounds", signal.SIGINT),
        ("outages", signal.SIGTERM),
        ("overlap", signal.SIGINT),
        ("ray", signal.SIGINT),
    ],
)
def test_a_signal_to_the_whole_job_loses_no_call_and_fails_no_point(folder, kind, number):
    process = start_python(RUN, folder, kind, env={"PYTHONPATH": PATH}, start_new_session=True)
    killed, _ = pids(folder, 15, 16)
    process.send_signal(signal.SIGSTOP)  # so that it sees the signal before the answers
    try:
        let_two_end(folder)
        os.killpg(process.pid, number)
        os.kill(killed, signal.SIGTERM)
    finally:
        process.send_signal(signal.SIGCONT)
    out, errors = process.communicate(timeout=120)
    assert (process.returncode, out) == ((0, "interrupted 14\n") if number == signal.SIGINT else (143, "")), (
        errors
    )
    assert_all_that_ended_is_stored(folder)

    if kind != "ray":
        (folder / "free").touch()
        assert run(folder, kind).n_evaluations == 20
        assert len(CallLog(folder / "ended")) == 20 + 1  # one stored point is rechecked


@pytest.mark.parametrize("fails", [False, True])
def test_nor_does_a_callback_that_stops_or_raises(folder, fails):
    def callback(result):
        if result.n_evaluations == 12:
            let_two_end(folder)
            if fails:
                raise ZeroDivisionError
        return result.n_evaluations == 12

    with pytest.raises(ZeroDivisionError) if fails else contextlib.nullcontext():
        assert run(folder, "overlap", callback=callback).n_evaluations == 14
    assert_all_that_ended_is_stored(folder)


def test_a_call_whose_output_is_being_read_is_kept(tmp_path, monkeypatch):
    halted = []
    halt = Objective.halt
    monkeypatch.setattr(Objective, "halt", lambda objective: halted.append(halt(objective)))

    def read(_):
        os.kill(os.getpid(), signal.SIGINT)
        wait_until(lambda: len(halted) >= 2)
        return 1, 2

    problem = dm.Problem(dm.Command(["true"], read=read), BOX, timeout=60)
    result = dm.minimize(problem, dm.DMS(), 1, workers=2, run_dir=tmp_path)
    assert (result.status, dm.load(tmp_path).F.tolist()) == ("interrupted", [[1, 2]])

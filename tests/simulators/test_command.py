"""External programs as objectives."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from cases import CASES, every_runtime_path
from support import BOX, command, has_ended, start_python, two_spheres, wait_until

import distmoo as dm
from distmoo.simulators import attempt

SPHERES = """awk '{ printf "%.17g %.17g\\n", $1*$1 + $2*$2, ($1-2)*($1-2) + $2*$2 }'"""


def script(path, body):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def once(program, bounds=((1.5, 1.5), (-2, -2)), k=2, **options):
    return dm.minimize(dm.Problem(program, bounds, k, **options), dm.CellMapping(1))


@every_runtime_path
def test_a_program_with_fixed_file_names_that_sometimes_writes_nothing(name, tmp_path):
    program = script(
        tmp_path / "my tools/sim", f"grep -q '^[34]' in.dat && echo sorry >&2 || {SPHERES} in.dat > out.dat"
    )
    (tmp_path / "out.dat").write_text("-1 -1")
    simulator = dm.Command([program], input="in.dat", output="out.dat", files=[tmp_path / "out.dat"])
    result = CASES[name].solve(dm.Problem(simulator, BOX), workers=4, run_dir=tmp_path / "a run")
    np.testing.assert_allclose(result.F, [two_spheres(x) for x in result.X])
    assert set(result.failures.reason) == {"the program wrote no out.dat; its last error line: sorry"}
    assert all(Path(folder, "stderr.txt").read_text() == "sorry\n" for folder in result.failures.directory)
    assert set(result.evaluations.directory) == {"", *result.failures.directory}
    assert len(list((tmp_path / "a run/attempts").iterdir())) == result.n_failed


def test_a_nomad_black_box_works_unchanged_here_and_on_ray(tmp_path):
    problem = dm.Problem(dm.Command(script(tmp_path / "bb.exe", f'{SPHERES} "$1"')), BOX)
    result = dm.minimize(problem, dm.DMS(), 30)
    np.testing.assert_allclose(result.F, [two_spheres(x) for x in result.X])
    np.testing.assert_array_equal(result.F, dm.minimize(problem, dm.DMS(), 30, cluster="local").F)


def test_points_go_in_as_arguments_json_or_a_template(tmp_path):
    assert once(dm.Command("echo {x1} {x0:.0f}")).F.tolist() == [[-2, 2]]
    assert once(dm.Command(["printf", "%s\\n", "{x}"])).F.tolist() == [[1.5, -2]]
    assert once(dm.Command(["sed", "s/x1/f1/; s/x0/f2/", "{input}"], input="x.json")).F.tolist() == [
        [-2, 1.5]
    ]
    (tmp_path / "deck").write_bytes(b"caf\xe9 {keep}\r\nb = {{ x1 }}\r\na = {{x0:8.3f}}\r\n")
    patterns = {"f1": r"a = +(\S+)", "f2": r"b = (\S+)"}
    result = once(dm.Command(["cat", "deck"], template=tmp_path / "deck", patterns=patterns, keep=True))
    folder = Path(result.evaluations.directory[0])
    assert (folder / "deck").read_bytes() == b"caf\xe9 {keep}\r\nb = -2.0\r\na =    1.500\r\n"
    assert result.F.tolist() == [[1.5, -2]]
    shutil.rmtree(folder)


def test_no_shell_reads_the_arguments(tmp_path):
    text = f"$(touch {tmp_path}/run); `touch {tmp_path}/run` ${{HOME}}"
    program = script(tmp_path / "sim", f'printf %s "$1" > {tmp_path}/seen; echo 1 2')
    once(dm.Command([program, text, "{x}"]))
    assert (tmp_path / "seen").read_text() == text and not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5D+02", 150), ("-2.5d-3", -0.0025), ("1.25-101", 1.25e-101), ("step 1\nstep 2\n 7.\n", 7), ("[3]", 3),
        ('log\n{"f1": 4, "other": "x"}', 4), ("********", "'********'"), ("NaN", "nan"), ("", "empty"),
        ("1_0", "'1_0'"),
    ],
)  # fmt: skip
def test_what_simulators_print(tmp_path, text, expected):
    (tmp_path / "text").write_text(text)
    problem = dm.Problem(dm.Command(["cat", tmp_path / "text"], input="unused"), [(0, 0)], 1)
    result = dm.minimize(problem, dm.CellMapping(1), run_dir=tmp_path / "run")
    assert (
        expected in result.failures.reason[0]
        if isinstance(expected, str)
        else result.F.tolist() == [[expected]]
    )


def test_endless_output_is_cut_off(tmp_path):
    result = dm.minimize(dm.Problem(dm.Command("yes {x}"), [(1, 1)], 1), dm.CellMapping(1), run_dir=tmp_path)
    assert "limit of 64 MB" in result.message
    shutil.rmtree(tmp_path / "attempts")


def test_a_failed_call_keeps_both_ends_of_a_flood(tmp_path):
    flood = "echo first; head -c {} /dev/zero; echo; echo last"
    program = script(tmp_path / "sim", f"({flood.format('20M')}); ({flood.format('300M')}) >&2; exit 1")
    result = dm.minimize(dm.Problem(dm.Command(program), [(1, 1)], 1), dm.CellMapping(1), run_dir=tmp_path)
    assert result.failures.reason[0].endswith("its last error line: last")
    for name, size in (("stdout.txt", 20 * 2**20 + 12), ("stderr.txt", 300 * 2**20 + 12)):
        kept = Path(result.failures.directory[0], name).read_bytes()
        note = f"[distmoo has left out {size - 10**7:,} bytes here]".encode()
        assert kept.replace(b"\0", b"").split(b"\n") == [b"first", b"", note, b"", b"last", b""]
        assert len(kept) == 10**7 + len(note) + 2


def test_endless_errors_are_cut_off(tmp_path, monkeypatch):
    monkeypatch.setattr(attempt, "READ_LIMIT", 1)
    problem = dm.Problem(dm.Command(script(tmp_path / "sim", "yes >&2")), [(1, 1)], 1)
    assert "stderr.txt is larger" in dm.minimize(problem, dm.CellMapping(1), run_dir=tmp_path).message


def test_a_detached_child_serves_all_steps_and_ends_with_its_call(tmp_path):
    pids = tmp_path / "pids"
    detach = f"setsid sleep 77 & echo $! >> {pids}"
    server = (
        f"setsid sh -c 'echo $$ > server; exec sleep 77' & echo $! >> {pids}; until [ -s server ]; do :; done"
    )
    program = script(
        tmp_path / "sim", f"grep -q '^State:.[RSD]' /proc/$(cat server)/status && echo 1 2; {detach}"
    )
    problem = dm.Problem(dm.Command(program, before=[[script(tmp_path / "serve", server)]]), BOX)
    assert dm.minimize(problem, dm.NSGA2(12), 12, workers=3).n_failed == 0
    wait_until(lambda: all(has_ended(int(pid)) for pid in pids.read_text().split()), 5)


@pytest.mark.parametrize("end", [signal.SIGHUP, signal.SIGKILL])
def test_no_unfinished_attempt_outlives_a_resume(tmp_path, end):
    """The first call fails, the second works, and the third hangs."""
    turns = "case $(wc -l < pids) in 1) exit 1;; 3) wait;; esac"
    program = script(tmp_path / "sim", f"cd {tmp_path}; setsid sleep 77 & echo $! >> pids; {turns}; echo 1 2")
    code = """
        import sys, distmoo as dm
        problem = dm.Problem(dm.Command(sys.argv[1]), [(0, 1)])
        dm.minimize(problem, dm.NSGA2(4), 4, run_dir=sys.argv[2], recheck=False)
    """
    terminal, device = os.openpty()  # for a progress bar, which cannot be drawn after the hang-up
    words = [sys.executable, "-c", textwrap.dedent(code), program, tmp_path / "run"]
    process = subprocess.Popen(
        words, stderr=device, env=os.environ | {"TERM": "xterm", "PYTHONUNBUFFERED": "1"}
    )
    os.close(device)
    pids = tmp_path / "pids"
    wait_until(lambda: pids.exists() and pids.read_text().count("\n") == 3)
    os.close(terminal)
    process.send_signal(end)
    assert process.wait(60) == (128 + end if end == signal.SIGHUP else -end)
    wait_until(lambda: all(has_ended(int(pid)) for pid in pids.read_text().split()), 5)
    assert ("SIGHUP" in dm.load(tmp_path / "run").message) == (end == signal.SIGHUP)

    problem = dm.Problem(dm.Command(program), [(0, 1)])
    result = dm.minimize(problem, dm.NSGA2(4), 4, run_dir=tmp_path / "run")
    assert os.listdir(tmp_path / "run/attempts") == [Path(result.failures.directory[0]).name]


@pytest.mark.parametrize("end", ["timeout", signal.SIGINT, signal.SIGKILL])
def test_no_child_of_a_wrapper_is_left(tmp_path, end):
    pids = tmp_path / "pids"
    program = script(tmp_path / "wrap", f"sleep 999 & a=$!; setsid sleep 999 & echo $$ $a $! > {pids}; wait")
    code = """
        import sys, distmoo as dm
        problem = dm.Problem(dm.Command([sys.argv[1]]), [(0, 0)], timeout=float(sys.argv[2]))
        dm.minimize(problem, dm.DMS(), 1, workers=2, run_dir=sys.argv[3])
    """
    process = start_python(code, program, 0.5 if end == "timeout" else 999, tmp_path / "run")
    wait_until(lambda: pids.exists() and pids.read_text().endswith("\n"))
    if end != "timeout":
        process.send_signal(end)
    process.wait(60)
    wait_until(lambda: all(has_ended(int(pid)) for pid in pids.read_text().split()), 5)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: once(dm.Command("no-such-simulator {x}")), "'no-such-simulator' cannot be run"),
        (lambda: once(dm.Command("echo {x0}")), "x1 never reaches"),
        (lambda: once(dm.Command("echo {x0} --y={x_1}")), "mean 'x1'"),
        (lambda: once(dm.Command("echo {x} 3")), "returned 3 values"),
        (lambda: once(dm.Command("echo {x}", patterns={"f1": "(.)"})), "none for f2"),
        (lambda: dm.Command("sim {x} > out"), "no shell"),
        (lambda: dm.Command("sim", output="/out"), "attempt's own directory"),
        (lambda: dm.Command("sim", patterns={"f1": "f1"}), "0 groups"),
    ],
)
def test_a_mistake_in_a_command_is_named(mistake, message):
    with pytest.raises(dm.InputError, match=message):
        mistake()


STUDY = f"""budget = 20
[variables]
width = [0, 1]
count = {{ low = 1, high = 3, integer = true }}
[objectives]
a = "min"
b = "max"
[limits]
c = {{ min = 2 }}
[command]
run = ['{sys.executable}', "-S", "sim.py", "{{width}}", "{{count}}"]
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "sim.py").write_text(
        "import sys; w, n = float(sys.argv[1]), int(sys.argv[2]); print(w, w + n, n)"
    )
    return tmp_path / "study.toml"


def test_a_study_saved_on_windows_gives_the_same_run(study, tmp_path, capsys):
    study.write_text(STUDY)
    assert command(capsys, "run", study)[0] == 0
    result = dm.load(tmp_path / "study.run")
    assert (result.X[:, 1] == 3).all() and (result.G == -1).all()
    for encoding in ("utf-8-sig", "utf-16"):
        study.write_text(STUDY, encoding=encoding, newline="\r\n")
        assert command(capsys, "run", study, "--out", tmp_path / encoding)[0] == 0
        np.testing.assert_array_equal(dm.load(tmp_path / encoding).F, result.F)
    study.write_text(STUDY.replace('"-S", ', ""))
    assert "command.run was" in command(capsys, "run", study)[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY.replace("budget", "budgett"), "mean 'budget'"),
        (STUDY.replace("[limits]", "[constraints]"), "call it [limits]"),
        (STUDY + "time_out = 3", "mean 'timeout'"),
        (STUDY + "seed = 3", "top of the file"),
        (STUDY + '[method]\nname = "dms"\npol = "random"', "mean 'poll'"),
        (STUDY + 'template = "decks\\main.cir"', "single quotes"),
        (STUDY.encode("utf-16-le").decode(), "byte-order mark"),
        (STUDY + "#" * 10**6, "limit of 1 MB"),
    ],
    ids=range(8),
)
def test_a_mistake_in_a_study_is_named(study, capsys, text, message):
    study.write_text(text)
    code, _, errors = command(capsys, "run", study)
    assert code == 2 and message in errors


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_amplifier_example(tmp_path, capsys):
    example = Path(__file__).parents[2] / "examples/amplifier/study.toml"
    assert command(capsys, "run", example, "--budget", 100, "--out", tmp_path)[0] == 0
    result = dm.load(tmp_path)
    assert len(result.X) > 3 and (result.G <= 0).all()
    # An emitter resistor keeps the gain a little under the ratio of the two resistors.
    assert (abs(result.F[:, 0] + 2 - 20 * np.log10(result.X[:, 0] / result.X[:, 1])) < 3).all()


def test_a_linked_folder_among_the_files_is_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("case", "meshes"):
        (tmp_path / folder).mkdir()
    (tmp_path / "meshes/size").write_text("3 4\n")
    (tmp_path / "case/mesh").symlink_to(tmp_path / "meshes")
    simulator = dm.Command(["sh", "-c", "cat case/mesh/size", "{x}"], files=["case"])
    assert dm.minimize(dm.Problem(simulator, [(0, 1)]), budget=2).F.tolist()[0] == [3, 4]


def test_runs_in_forked_processes_leave_each_others_programs_alone():
    def run(pause):
        problem = dm.Problem(dm.Command(["sh", "-c", f"sleep {pause}; echo $0", "{x}"]), [(0, 1)], 1)
        os._exit(dm.minimize(problem, budget=2).n_failed)

    children = [
        multiprocessing.get_context("fork").Process(target=run, args=(pause,)) for pause in (0.6, 0.05)
    ]
    for child in children:
        child.start()
    assert [child.join() or child.exitcode for child in children] == [0, 0]

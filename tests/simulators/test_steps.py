"""Simulators with a case folder, several steps and hooks, and `distmoo check`."""

import json
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from support import command, start_python, wait_until

import distmoo as dm

STUDY = """
budget = 12
outputs = ["cells"]

[variables]
size = [1, 3]
alloy = { choice = ["tin", "cast iron"] }

[objectives]
cost = "min"
lift = "max"

[limits]
stress = { max = 25 }

[command]
before = [["cp", "case/mesh.geo", "mesh.msh"]]
run = ["sh", "solve.sh", "mesh.msh"]
after = [["sh", "-c", "echo cells: $CELLS"]]
files = ["case"]
templates = ["case/mesh.geo", "case/system/controlDict"]
prepare = "hooks.py:prepare"
read = "hooks.py:read"
env = { CELLS = "{cpus}00" }

[command.values]
stress = { file = "stress.dat", pattern = '^element \\d+ (\\S+)', reduce = "max" }
lift = { file = "case/forces.csv", column = "Cl", last = 2, reduce = "mean" }
cells = { pattern = 'cells: (\\d+)' }
"""
FILES = {
    "study.toml": STUDY,
    "case/mesh.geo": "{{size}}\n",
    "case/system/controlDict": "alloy {{alloy}};\n",
    "case/forces.csv": "t,Cl\n1,999\n",
    "mesh.msh": "999\n",
    "solve.sh": """awk '{ printf "element 1 %.17g\\nelement 2 1\\n", 10 * $1 > "stress.dat"
        printf "t,Cl\\n1,0\\n2,%s\\n3,%s\\n", $1, $1 >> "case/forces.csv" }' "$1"\n""",
    "hooks.py": """
def prepare(x, directory):
    (directory / "price").write_text(str(x["size"] ** 2))

def read(directory):
    is_tin = (directory / "case/system/controlDict").read_text() == "alloy tin;\\n"
    return {"cost": float((directory / "price").read_text()) + is_tin}
""",
}


@pytest.fixture
def study(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path / "study.toml"


@pytest.mark.parametrize("where", [(), ("--cluster", "local")])
def test_a_study_with_steps_templates_and_hooks_needs_no_wrapper_and_reads_nothing_stale(
    study, capsys, where
):
    assert command(capsys, "run", study, *where)[0] == 0
    calls = dm.load(study.with_suffix(".run")).evaluations.to_arrow().to_pandas()
    size = calls["size"]
    expected = [size**2 + (calls.alloy == "tin"), size, 10 * size, 100 + 0 * size]
    np.testing.assert_allclose(calls[["cost", "lift", "stress", "cells"]].T, expected)
    assert len(calls) == 12 and set(calls.directory) == {""}


@pytest.mark.parametrize("mode", [0o644, 0o755])
def test_a_file_from_a_trial_by_hand_is_neither_read_nor_overwritten(tmp_path, mode):
    (tmp_path / "raw.dat").write_text("111 222")
    (tmp_path / "raw.dat").chmod(mode)
    silent = dm.Command(["true", "{x}"], after=["cat raw.dat"], directory=tmp_path)
    writing = dm.Command(
        ["sh", "-c", "echo {x} > $0", "raw.dat"], values={"f1": dm.Read("raw.dat")}, directory=tmp_path
    )
    hooked = dm.Command(
        writing.program.words, read=lambda folder: float((folder / "raw.dat").read_text()), directory=tmp_path
    )
    assert dm.minimize(dm.Problem(silent, [(1, 1)]), run_dir=tmp_path / "run").status == "failed"
    for simulator in (writing, hooked):
        assert dm.minimize(dm.Problem(simulator, [(1, 1)], 1)).F.tolist() == [[1]]
    assert (tmp_path / "raw.dat").read_text() == "111 222"


def test_check_shows_the_files_the_commands_and_the_source_of_each_value(study, capsys):
    code, out, _ = command(capsys, "check", study, "--at", "size=3", "--at", "alloy=cast iron")
    assert code == 0 and not study.with_suffix(".run").exists()
    for text in (
        "1  alloy cast iron;",
        "s  cp case/mesh.geo mesh.msh",
        "stress.dat, line 1, the max of 2",
        "It took",
    ):
        assert text in out
    assert "the mean of 2 in lines 3 to 4" in out and "stress breaks its limit" in out
    assert "size = 2.0" in command(capsys, "check", study)[1]
    assert "from 1 to 3" in command(capsys, "check", study, "--at", "9,tin")[2]
    assert "f2  4" in command(capsys, "check", "convex", "--at", "1,-1")[1]


def test_a_failure_names_its_step_and_shows_both_outputs_at_once_and_in_the_end(tmp_path, caplog):
    broken = ["sh", "-c", "echo '*ERROR in line 7'; echo giving up >&2; exit 3"]
    problem = dm.Problem(dm.Command("echo {x}", before=["true", broken]), [(0, 1)] * 2)
    result = dm.minimize(problem, dm.DMS(), 200, run_dir=tmp_path)
    assert (result.status, result.n_failed) == ("failed", 50)
    for text in (caplog.messages[0], result.message):
        assert "step 2 of before (sh) ended with exit code 3" in text
        assert "| *ERROR in line 7" in text and "| giving up" in text


@pytest.mark.parametrize(
    ("options", "where"),
    [
        ({"before": ["sleep 0.6"], "after": ["sleep 0.6"]}, "step 1 of after (sleep)"),
        ({"read": lambda _: time.sleep(3)}, "read"),
    ],
)
def test_the_time_out_covers_all_the_steps(tmp_path, options, where):
    problem = dm.Problem(dm.Command("echo {x}", **options), [(0, 0)], 1, timeout=1)
    assert dm.minimize(problem, run_dir=tmp_path).failures.reason[0] == f"timed out after 1 s in {where}"


def printing(text, tmp_path, problem=None, **options):
    simulator = dm.Command(["printf", text], input="unused", **options)
    return dm.minimize(
        dm.Problem(simulator, [(0, 0)], **problem or {"objectives": ["cost", "mass"]}), run_dir=tmp_path
    )


@pytest.mark.parametrize(
    "text",
    [
        r"mass,cost\n2,1\n",
        r"# step mass cost\n1 8 9\n2 2 1\n",
        r"Mass [kg];Cost\n---\n2;1",
        r"# columns: mass cost\n2 1",
        r"Computing cost\n1 2",
    ],
)
def test_a_header_decides(tmp_path, text):
    assert printing(text, tmp_path).F.tolist() == [[1, 2]]


def test_a_mistaken_statement_stops_at_the_first_call(tmp_path):
    with pytest.raises(dm.InputError, match="no 'cost'"):
        printing(r"mass,price\n2,1\n", tmp_path)
    with pytest.raises(dm.InputError, match="reduce"):
        printing(r"1\n2\n", tmp_path / "other", {"objectives": 1}, values={"f1": dm.Read()})


def test_patterns_warn_once_that_they_match_different_values(caplog):
    simulator = dm.Command(["printf", r"s = 2357\ns = %s\n", "{x0}"], patterns={"f1": r"s = (\S+)"})
    dm.minimize(dm.Problem(simulator, [(0, 1)], 1), dm.DMS(), 6, workers=2)
    assert caplog.text.count("The pattern of f1 matches different values") == 1


def test_a_nomad_executable_with_outputs_in_its_own_order(tmp_path):
    """BB_OUTPUT_TYPE PB CNT_EVAL OBJ"""
    (tmp_path / "bb.awk").write_text("{ print $1 - 2, 1, ($1 == 0 ? 1e20 : -$1) }")
    values = {"g1": dm.Read(column=0), "f1": dm.Read(column=2)}
    simulator = dm.Command(["awk", "-f", tmp_path / "bb.awk"], values=values, failed_at=1e20)
    result = dm.minimize(dm.Problem(simulator, [dm.Integer(0, 4)], 1, 1), dm.DMS(), run_dir=tmp_path / "run")
    assert (result.X.tolist(), result.failures.X.tolist()) == ([[2]], [[0]])


def test_show_tells_the_time_and_the_budget_of_a_live_run(tmp_path, capsys):
    script = """
        import sys, distmoo as dm
        problem = dm.Problem(dm.Command(["sh", "-c", "sleep 0.3; echo 1 2"]), [(0, 1)])
        dm.minimize(problem, dm.NSGA2(20), 1000, workers=3, run_dir=sys.argv[1])
    """
    with start_python(script, tmp_path) as process:
        try:
            wait_until(lambda: (tmp_path / "run.json").exists() and dm.load(tmp_path).n_evaluations >= 6)
            facts = json.loads(command(capsys, "show", tmp_path, "--json")[1])
            text = command(capsys, "show", tmp_path)[1]
        finally:
            process.terminate()
    assert (
        (facts["n_repeated"], facts["budget"]) == (0, 1000)
        and facts["seconds"] > 0.6
        and facts["seconds_left"] > 60
    )
    assert "of a budget of 1,000" in text and " left" in text


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_the_beam_agrees_with_theory_and_its_front_keeps_its_limits(tmp_path, capsys):
    example = Path(__file__).parents[2] / "examples/beam"
    assert command(capsys, "run", example / "study.toml", "--budget", 80, "--out", tmp_path / "run")[0] == 0
    front = dm.load(tmp_path / "run").to_arrow().to_pylist()
    assert len(front) > 10
    families = dm.load(tmp_path / "run").families
    assert all(f"material = {row['material']}" in families[row["family"]].description for row in front)
    for row in front:
        root, tip = (row["width"] * row[name] ** 3 / 12 for name in ("root_height", "tip_height"))
        modulus = {"steel": 210e3, "aluminium": 70e3, "titanium": 115e3}[row["material"]]
        assert row["deflection"] == pytest.approx(
            1000 / 3 / modulus * (8.75e8 / root + 1.25e8 / tip), rel=0.05
        )
        deck = (example / "beam.inp").read_text().replace("{{", "{").replace("}}", "}").format(**row)
        (tmp_path / "again.inp").write_text(deck)
        subprocess.run(["ccx", "again"], cwd=tmp_path, check=True, capture_output=True)
        nodes = (tmp_path / "again.frd").read_text().partition("STRESS")[2].splitlines()
        assert (
            max(abs(float(line[13:25])) for line in nodes if line.startswith(" -1")) == row["stress"] <= 150
        )
        modes = (tmp_path / "again.dat").read_text().partition("(RAD/TIME)\n")[2].split()
        assert float(modes[3]) == row["hertz"] >= 30

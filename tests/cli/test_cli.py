import json

import numpy as np
import pandas as pd
import pytest
from support import assert_same, command, run_python

import distmoo as dm


def test_run_show_and_export(tmp_path, capsys):
    out = tmp_path / "a run"
    job = "run", "rudolph", "--method", "cell-mapping", "--cells", 200, "--epsilon", 0.15, "--out", out
    code, text, _ = command(capsys, *job, "--plot", out / "figure.png")
    assert code == 0 and "924 points" in text and (out / "figure.png").stat().st_size > 10_000
    assert json.loads(command(capsys, "show", out, "--json")[1])["n_nearly_optimal"] == 924
    assert command(capsys, "export", out, tmp_path / "front.csv")[0] == 0
    assert (
        np.loadtxt(tmp_path / "front.csv", delimiter=",", skiprows=1)[:, :2].tolist()
        == dm.load(out).X.tolist()
    )
    assert command(capsys, "export", out, tmp_path / "near.parquet", "--table", "nearly-optimal")[0] == 0
    assert len(pd.read_parquet(tmp_path / "near.parquet")) == 924


def test_a_model_file_with_a_sibling_runs_on_ray(tmp_path, capsys):
    (tmp_path / "formulas.py").write_text("def f(x): return x[0] ** 2, (x[0] - 1) ** 2")
    (tmp_path / "my_model.py").write_text(
        "import distmoo, formulas\nproblem = distmoo.Problem(formulas.f, [(0, 1)])"
    )
    code, text, _ = command(capsys, "run", f"{tmp_path}/my_model.py:problem", "--cells", 7, "--workers", 2)
    assert code == 0 and "7 points" in text


def test_python_the_command_line_and_a_study_take_the_same_options(tmp_path, capsys):
    method = dm.MOEAD(20, local_search=dm.DDS(interval=4))
    expected = dm.minimize(dm.problems.get("convex"), method, 400, archive=dm.TightArchive(1, spacing=2))
    words = "run convex --method MOEAD --population 20 --budget 400 --archive tight:epsilon=1:spacing=2"
    words += " --set local_search.interval=4 --set local_search=DDS --run-dir"
    (tmp_path / "study.toml").write_text(
        'problem = "convex"\nbudget = 400\nrun_dir = "file"\narchive = { name = "tight", epsilon = 1, spacing = 2 }\n'
        '[method]\nname = "moead"\npopulation = 20\nlocal_search = { name = "dds", interval = 4 }'
    )
    assert command(capsys, *words.split(), tmp_path / "line")[0] == 0
    assert command(capsys, "run", tmp_path / "study.toml")[0] == 0
    for name in ("line", "file"):
        assert_same(dm.load(tmp_path / name), expected)
    assert (
        "Raise --tolerance"
        in command(capsys, "choose", tmp_path / "line", "--target", "99,99", "--tolerance", 1)[1]
    )


def test_a_study_spells_its_senses_freely_and_has_one_run_directory(tmp_path, capsys):
    rest = (
        '[variables]\nx = [0, 1]\n[objectives]\nseed = "MIN"\nb = "Maximize"\n[command]\nrun = "echo {x} {x}"'
    )
    (tmp_path / "study.toml").write_text(f'budget = 3\nout = "a"\nrun_dir = "./a/"\n{rest}')
    assert command(capsys, "run", tmp_path / "study.toml")[0] == 0
    assert dm.load(tmp_path / "a").maximised == (False, True)
    (tmp_path / "study.toml").write_text(f'budget = 3\nout = "b"\nrun_dir = "c"\n{rest}')
    code, *said = command(capsys, "run", tmp_path / "study.toml")
    assert code == 2 and "out is 'b' and run_dir is 'c'" in "".join(said) and not (tmp_path / "c").exists()


def test_a_terminal_is_told_why_a_first_run_pauses(tmp_path):
    code = """
        import sys, distmoo as dm
        sys.stderr = sys.stdout
        sys.stderr.isatty = lambda: True
        from distmoo.kernels import Kernel
        Kernel.always_compile = True
        dm.minimize(dm.Problem(lambda x: x[0], [(0, 1)], 1), dm.DMS(), 3)
    """
    told = [run_python(code, env={"NUMBA_CACHE_DIR": str(tmp_path)}).count("first use") for _ in range(2)]
    assert told == [1, 0]


def test_problems_lists_every_name(capsys):
    assert [
        line.split()[0] for line in command(capsys, "problems")[1].splitlines()[1:]
    ] == dm.problems.names()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run rudolf --cells 5", "mean 'rudolph'"),
        ("run convex --method cell-mapping", "--cells"),
        ("run convex --method control", "--set target="),
        ("run convex --method CellMapping --cells 5 --archive tight", "tight:epsilon="),
        ("run convex --cells many", "cells is 'many'"),
        ("run convex --cels 5", "--cells"),
        ("run convex --cells 5 --set directon=lara", "mean 'direction'"),
        ("run convex --cells 5 --plot figure.txt", ".png"),
        ("run missing.py:problem --cells 5", "missing.py"),
        ("show nowhere", "not a run directory"),
    ],
)
def test_a_mistake_is_one_line_and_exit_code_2(capsys, words, message):
    code, text, errors = command(capsys, *words.split())
    assert (code, text, errors.count("\n")) == (2, "", 1) and message in errors


@pytest.mark.parametrize(("n", "k"), [(1, 1), (3, 3), (2, 5)])
def test_the_figure_copes_with_any_dimensions(tmp_path, n, k):
    problem = dm.Problem(
        lambda x: [((x - i / k) ** 2).sum() for i in range(k)], [(0, 1)] * n, [f"${i}^" for i in range(k)]
    )
    figure = dm.minimize(problem, dm.CellMapping(6), epsilon=0.1).plot(tmp_path / "figure.svg")
    assert len(figure.axes) == 2 and figure.axes[0].get_images()


def test_a_run_in_this_process_loads_neither_ray_nor_a_plotting_library():
    code = """
        import sys, distmoo as dm
        dm.minimize(dm.problems.get("convex"), dm.CellMapping(5))
        print({"ray", "matplotlib", "openpyxl", "pyarrow"} & set(sys.modules))
    """
    assert run_python(code).strip() == "set()"

"""Starting from earlier points."""

import os

import numpy as np
import pandas as pd
import pytest
from cases import every_method
from support import BOX, command, rows, two_spheres

import distmoo as dm
from distmoo.api.run.initial import read_initial

PROBLEM = dm.Problem(None, {"Länge": (-5000, 5000), "x 1": (-5, 5)}, ["cost"])
CLEAN = "Länge,x 1,cost\n1234.5,-0.25,1e-3\n2,3,\n"


@every_method
@pytest.mark.parametrize("size", [1, 7, 500])
def test_complete_rows_cost_nothing_and_the_others_are_evaluated(case, calls, tmp_path, size):
    X = np.random.default_rng(0).uniform(-5, 5, (size, 2))
    frame = pd.DataFrame(
        np.column_stack([X, np.transpose(two_spheres(X.T))]), columns=["x0", "x1", "f1", "f2"]
    )
    frame = pd.concat([frame, frame[:1], pd.DataFrame({"x0": [1.0], "x1": [0.0]})])[["f2", "x1", "f1", "x0"]]
    frame.to_csv(tmp_path / "earlier.csv", index=False)
    result = case.solve(dm.Problem(calls.around(two_spheres), BOX), initial=tmp_path / "earlier.csv")
    rechecks = min(size, 3)
    assert result.n_repeated == rechecks and set(rows(calls.X[:rechecks])) <= set(rows(X))
    assert calls.X[rechecks].tolist() == [1, 0] and [1, 0] in result.X.tolist()
    assert not set(rows(X)) & set(rows(calls.X[rechecks:]))
    assert f"{size} reused, 1 to evaluate, 1 repeated" in str(result)


def test_a_run_directory_a_result_and_parquet_can_be_reused(calls, tmp_path):
    problem = dm.Problem(calls.around(two_spheres), BOX)
    first = dm.minimize(problem, dm.DMS(), 100, run_dir=tmp_path / "run")
    for initial in (tmp_path / "run", first):
        assert (
            dm.minimize(problem, dm.DMS(tolerance=1, explore=False), initial=initial).X.tolist()
            == first.X.tolist()
        )
    assert len(read_initial(tmp_path / "run/front.parquet", problem).X) == len(first.X)
    narrower = dm.Problem(calls.around(two_spheres), [(0, 5), (-5, 5)])
    assert "out of bounds" in str(dm.minimize(narrower, dm.DMS(), 50, initial=tmp_path / "run"))
    assert len(calls) - 3 == len(set(rows(calls.X))) == 150  # one recheck for each start from the run


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        "sep=;\nLÄNGE; X_1 ;Cost;\n1.234,5;-0,25;1,0E-03;\n;;;\n2;3;#N/A;\n".encode(),
        'Results, May\n\nnote,cost,"x 1",Länge\n"a, b",0.001,−0.25,"1,234.5"\n\nc,,3,2\n'.encode(),
        CLEAN.replace("Länge,x 1,cost", "Länge [mm],x 1 (kg/(m s)),cost / EUR").encode(),
        CLEAN.replace("cost\n", "cost\nmm,1,[1/s]\n").encode(),
        "# Länge [mm] x_1 cost time\n1234.5 -0.25 1e-3 7\n2 3 nan 7\n".encode(),
        "Run,Länge,x 1,cost\n1,1234.5,-0.25,1e-3\n2,2,3,failed\n\nMin,2,-0.25,1e-3\nfrom May\n".encode(),
    ],
)
def test_csv_as_people_save_it(tmp_path, data):
    (tmp_path / "earlier.csv").write_bytes(data)
    initial = read_initial(tmp_path / "earlier.csv", PROBLEM)
    np.testing.assert_array_equal(
        np.hstack([initial.X, initial.values]), [[2, 3, np.nan], [1234.5, -0.25, 1e-3]]
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.replace("-0.25", "9").encode(), r"row 2, column x 1: 9.0 is not a number from -5 to 5"),
        (CLEAN.replace("2,3", "NaN,3").encode(), "row 3, column Länge, has no value"),
        (CLEAN.replace("2,3", "2,three").encode(), "'three' is not a number"),
        ("Länge;x 1\n1.234;2\n".encode(), "'1.234' is ambiguous"),
        ("Länge;x 1\n1.5;2,5\n".encode(), "another decimal mark"),
        ("Länge,x 1\n1,5,2,5\n".encode(), "4 cells"),
        ("Länge x_1 cost\n1 2 3\n2 3\n".encode(), "row 3, has 2 cells"),
        ("Länge,x 1\n~1,~2\n".encode(), "'~1' is not a number"),
        (CLEAN.encode("cp1252"), "UTF-8"),
        (CLEAN.replace("x 1", "x 2").encode(), "no column 'x 1'"),
    ],
)
def test_a_bad_row_or_an_ambiguity_is_named(tmp_path, data, message):
    (tmp_path / "earlier.csv").write_bytes(data)
    with pytest.raises(dm.InputError, match=message):
        read_initial(tmp_path / "earlier.csv", PROBLEM)


def test_a_huge_file_is_refused_unread(tmp_path):
    (tmp_path / "huge.csv").touch()
    os.truncate(tmp_path / "huge.csv", 10**10)
    with pytest.raises(dm.InputError, match="limit of 200 MB"):
        read_initial(tmp_path / "huge.csv", PROBLEM)


def test_exported_text_is_no_formula_and_reads_back(tmp_path, capsys):
    problem = dm.Problem(lambda x: (x[0], -x[0]), {"=1+1": (-1, 1)}, ["@sum", "-b"])
    result = dm.minimize(problem, dm.CellMapping(4), run_dir=tmp_path / "run")
    command(capsys, "export", tmp_path / "run", tmp_path / "front.csv")
    assert (tmp_path / "front.csv").read_text().splitlines()[:2] == [
        "'=1+1,'@sum,'-b,family",
        "-0.75,-0.75,0.75,0",
    ]
    np.testing.assert_array_equal(read_initial(tmp_path / "front.csv", problem).values, result.F)


@pytest.mark.parametrize("empty", [None, "", pd.NA, np.nan])
def test_rows_that_lack_a_value_are_evaluated(calls, caplog, empty):
    problem = dm.Problem(calls.around(lambda x: (*two_spheres(x), x[1] - 1)), BOX, constraints=["stress"])
    frame = pd.DataFrame({"x0": [0, 1], "x1": [0, 0], "f1": [0, 1], "f2": [4, 1]})
    dm.minimize(problem, dm.DMS(), 2, initial=frame)
    assert rows(calls.X) == [(0, 0), (1, 0)] and "no column 'stress'" in caplog.text
    dm.minimize(problem, dm.DMS(), 1, initial=frame.assign(stress=[-1, empty]))
    assert calls.X[2:].tolist() == [[0, 0], [1, 0]]  # a recheck, and the row without a value
    with pytest.raises(dm.InputError, match="stres'"):
        dm.minimize(problem, dm.DMS(), 2, initial=frame.assign(stres=-1))

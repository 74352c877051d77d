"""Starting from earlier points."""

import numpy as np
import pandas as pd
import pytest
from cases import leading_methods
from support import BOX, command, rows, two_spheres

import distmoo as dm
from distmoo.api.run.initial import read_initial


@leading_methods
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

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from stored_problems import right_of_a_half
from support import BOX, assert_same, two_spheres

import distmoo as dm

NAMED = {"period": (-5, 5), "a.b": dm.Integer(-3, 3)}


def test_a_stored_run_opens_in_distmoo_and_in_pandas(tmp_path):
    job = dm.Problem(two_spheres, NAMED, {"$cost$": "min", "size": "max"}), dm.CellMapping(30)
    result = dm.minimize(*job, epsilon=1, run_dir=tmp_path / "run")
    front, groups, cells = (
        pd.read_parquet(tmp_path / f"run/{name}.parquet") for name in ("front", "groups", "cells")
    )
    assert list(front) == ["period", "a.b", "$cost$", "size", "family"] == result.to_arrow().column_names
    np.testing.assert_array_equal(front.iloc[:, :-1], np.hstack([result.X, result.F]))
    assert (groups["period_"] == 1).all() and list(cells) == ["image", "group", "period", "steps", "family"]
    loaded = dm.load(tmp_path / "run")
    assert not loaded.cells._table._arrays
    shutil.rmtree(tmp_path / "run")
    assert_same(pickle.loads(pickle.dumps(loaded)), dm.minimize(*job, epsilon=1))


def test_the_same_call_again_costs_nothing_and_another_is_refused(tmp_path, calls):
    problem = dm.Problem(calls.around(two_spheres), BOX)
    assert_same(*(dm.minimize(problem, dm.CellMapping(5), run_dir=tmp_path / "run") for _ in range(2)))
    for job, seed, difference in [
        ((problem, dm.CellMapping(6)), 0, "method.cells was 5 and is now 6"),
        ((problem, dm.CellMapping(5)), 1, "seed was 0 and is now 1"),
        (
            (dm.Problem(two_spheres, [(-5, 5), (0, 5)]), dm.CellMapping(5)),
            0,
            r"x1\].low was -5.0 and is now 0.0",
        ),
    ]:
        with pytest.raises(dm.InputError, match=difference):
            dm.minimize(*job, seed=seed, run_dir=tmp_path / "run")
    assert len(calls) == 25


def test_what_cannot_be_loaded_is_explained(tmp_path):
    with pytest.raises(dm.InputError, match="not a run directory"):
        dm.load(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(dm.InputError, match=r"format 99.*Upgrade"):
        dm.load(tmp_path)


@pytest.mark.parametrize("name", ["cells", "dms"])
def test_runs_of_format_1_still_open_and_go_on(name, tmp_path, calls):
    """Never remake these runs: they stand for what users have stored."""
    folder = shutil.copytree(Path(__file__).parent / "stored/format-1" / name, tmp_path / "run")
    result = dm.load(folder)
    np.testing.assert_array_equal(result.F, [two_spheres(x) for x in result.X])
    assert (
        len(result.evaluations) == result.n_evaluations == 36
        and len(result.nearly_optimal) >= len(result.X) > 0
    )
    assert set(result.failures.reason) == {"returned None"}
    if name == "cells":
        assert result.groups.basin_size.sum() == (result.cells.group > 0).sum() == 30
        assert result.families is None and result.cells.family is None
        result.plot(tmp_path / "figure.png")
        result.report(tmp_path / "report.html")
    else:
        problem = dm.Problem(calls.around(two_spheres), BOX)
        assert (
            dm.minimize(problem, dm.DMS(), 50, epsilon=1, run_dir=folder).n_evaluations
            == 50
            == 36 + len(calls) - 3
        )


def test_an_unfinished_grid_of_format_1_opens_and_starts_again_elsewhere(tmp_path):
    stored = Path(__file__).parent / "stored/format-1/interrupted-cells"
    folder = shutil.copytree(stored, tmp_path / "run")
    result = dm.load(folder)
    assert len(result) and ([two_spheres(x) for x in result.X] == result.F).all()
    with pytest.raises(dm.InputError, match=r"unfinished grid of format 1.*new directory"):
        dm.minimize(dm.Problem(two_spheres, BOX), dm.CellMapping(12), epsilon=1, run_dir=folder)
    assert all(file.read_bytes() == (folder / file.name).read_bytes() for file in stored.iterdir())


def test_a_run_of_format_2_opens_whole():
    """Two wells, of which the second is worse by 0.1."""
    result = dm.load(Path(__file__).parent / "stored/format-2/cells")
    assert [family.gap for family in result.families] == [0, pytest.approx(0.1 / 4, rel=0.1)]
    assert [np.sign(family.X[:, 1]).mean() for family in result.families] == [-1, 1]
    assert np.bincount(result.cells.family).tolist() == [128, 128]
    assert set(result.nearly_optimal.to_arrow()["family"].to_pylist()) == {0, 1}


def test_a_run_of_an_earlier_revision_stays_whole_and_goes_on(tmp_path, calls):
    folder = shutil.copytree(Path(__file__).parent / "stored/format-1/islands", tmp_path / "run")
    job = dm.Problem(calls.around(two_spheres), BOX), dm.Islands(dm.NSGA2(6), 2, interval=2)
    stored = dm.load(folder)
    assert len(stored.migrations) > 0
    assert_same(stored, dm.minimize(*job, 48, run_dir=folder))
    longer = dm.minimize(*job, 96, run_dir=folder)
    assert longer.n_evaluations == 96 == 48 + len(calls) - longer.n_repeated and len(longer.population) == 12
    np.testing.assert_array_equal(longer.evaluations.X[:48], stored.evaluations.X)


def test_a_constrained_evolutionary_run_of_format_1_goes_on(tmp_path, calls):
    folder = shutil.copytree(Path(__file__).parent / "stored/format-1/constrained-nsga2", tmp_path / "run")
    problem = dm.Problem(calls.around(right_of_a_half), BOX, constraints=1)
    longer = dm.minimize(problem, dm.NSGA2(12), 96, run_dir=folder)
    assert longer.n_evaluations == 96 == 48 + len(calls) - longer.n_repeated
    assert len(longer.population) == 12 and longer.X[:, 0].min() >= 0.5

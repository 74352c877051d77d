"""What the runs in `stored/format-2` hold. Never remake them: they stand for what users have stored."""

import json
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
import stored_problems as stored
from support import BOX, assert_same, centres, two_spheres

import distmoo as dm

STORED = Path(__file__).parent / "stored/format-2"


@pytest.mark.parametrize(
    ("name", "function", "calls", "size"),
    [("default", two_spheres, 40, 28), ("explore", stored.two_wells, 300, 69)],
)
def test_point_methods_keep_their_values(name, function, calls, size, caplog):
    result = dm.load(STORED / name)
    assert (result.n_evaluations, len(result.evaluations), len(result.X)) == (calls, calls, size)
    for points in (result, result.evaluations):
        np.testing.assert_array_equal(points.F, [function(x) for x in points.X])
    assert not caplog.records


def test_explore_keeps_its_family_numbers():
    result = dm.load(STORED / "explore")
    assert [(len(family.X), round(family.X[:, 1].mean())) for family in result.families] == [
        (40, -1),
        (21, 1),
    ]
    assert [family.gap for family in result.families] == pytest.approx([0, 0.1], abs=1e-3)
    assert [family.description for family in result.families] == ["x1 below 0", "x1 above 0"]
    assert np.isnan(result.families[0].typical_gap) and "x1 above 0" in str(result)
    near = result.nearly_optimal
    assert near.to_arrow()["family"].to_pylist() == (near.X[:, 1] > 0).tolist()


def test_a_choice_of_rising_numbers_keeps_a_family_for_each_value():
    result = dm.load(STORED / "rising-choice")
    front = result.to_arrow().to_pydict()
    assert list(front) == ["size", "length", "mass", "sag", "family"]
    assert front["size"] == [12] * 6 + [16, 16, 20, 25] and front["family"] == [0] * 6 + [1, 1, 2, 3]
    assert result.cells.family.tolist() == np.repeat(range(4), 6).tolist()


@pytest.mark.parametrize(
    ("name", "excess", "figure"), [("limits", "{}_excess", "{}"), ("command-limits", "{}", "{}_figure")]
)
def test_limits_keep_their_columns(name, excess, figure):
    front = dm.load(STORED / name).to_arrow().to_pydict()
    assert list(front)[4:] == [form.format(limit) for form in (excess, figure) for limit in stored.LIMITS]
    assert list(front.values()) == [
        [1, 2, 4], [5, 5, 3], [1, 2, 4], [13, 12, 8], [-40, -30, -10], [-14, -13, -7], [10, 20, 40], [26, 27, 19]
    ]  # fmt: skip


def test_a_cell_map_keeps_its_images_and_groups():
    found = dm.load(STORED / "cell-map")
    cells = centres([(-1, 1)] * 2, 9)
    images = np.column_stack(stored.spiral(cells.T))
    assert abs(cells[found.image] - images).max() <= 1 / 9 + 1e-12
    groups = found.groups.to_arrow().to_pydict()
    assert (groups["cell"], groups["period"], groups["basin_size"]) == ([40, 41, 49], [1, 1, 1], [41, 20, 20])


def test_a_finished_run_that_is_confirmed_keeps_its_tables_and_gains_checksums(tmp_path):
    folder = shutil.copytree(STORED / "rising-choice", tmp_path / "run")
    assert dm.minimize(stored.sizes(), dm.CellMapping(6), run_dir=folder).n_repeated == 3
    assert_same(dm.load(folder), dm.load(STORED / "rising-choice"))
    record = json.loads((folder / "run.json").read_text())
    assert record["table_checksums"]["cells"] == {
        "cells.parquet": zlib.crc32((folder / "cells.parquet").read_bytes())
    }


@pytest.mark.parametrize(
    ("name", "cells", "options", "done"),
    [("interrupted-cells", 10, {"epsilon": 1}, 59), ("interrupted-shards", 225, {}, 12_600)],
)
def test_an_interrupted_grid_goes_on(name, cells, options, done, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "run")
    assert dm.load(folder).n_evaluations == done
    seen = []
    counted = lambda X: seen.append(len(X)) or stored.spheres_at_once(X)
    job = dm.Problem(counted, BOX, vectorized=True), dm.CellMapping(cells)
    resumed = dm.minimize(*job, **options, run_dir=folder, recheck=False)
    assert sum(seen) == cells**2 - done and resumed.n_evaluations == cells**2
    assert json.loads((folder / "run.json").read_text())["format"] == 3
    assert_same(dm.load(folder), dm.minimize(*job, **options))

"""Families of coverings and chains, and how results show, store and use them."""

import json

import numpy as np
import pandas as pd
import pytest
from landscapes import WELL_GAPS, disc, distances, stated, valleys, wells
from support import BOX, assert_same, command, two_spheres

import distmoo as dm

RUDOLPH = dm.problems.get("rudolph")


@pytest.mark.parametrize(
    "case", [valleys(30, 30), valleys(30, -40), disc()], ids=["valley", "valleys", "disc"]
)
def test_refining_cells_covers_the_set_tightly(case):
    problem, curve = case
    result = dm.minimize(problem, dm.Chain(dm.CellMapping(32), dm.RefineCells(8)))
    width = 2 * result.boxes.radii[0]
    needed = len(np.unique(curve // width, axis=0))
    assert result.boxes.contains(curve).mean() >= 0.99 and len(result.boxes) <= 6 * needed
    (family,) = result.families
    assert distances(curve, family.X).max() < 2 * width[0]


@pytest.mark.parametrize(
    "method",
    [
        dm.RefineCells(14),
        dm.Subdivision(14),
        dm.Chain(dm.Subdivision(12), dm.Recover(14)),
        dm.Continuation(14, starts=100),
    ],
    ids=["refine", "subdivision", "recover", "continuation"],
)
def test_a_covering_has_a_family_for_each_part(method):
    result = dm.minimize(RUDOLPH, method, epsilon=0.15)
    assert [family.gap for family in result.families] == [0] + [pytest.approx(0.1, abs=0.015)] * 8
    for family in result.families:
        np.testing.assert_array_equal(family.F, [RUDOLPH.objective(x) for x in family.X])
        assert np.ptp(family.X[:, 0]) > 0.8 and (np.diff(family.X[:, 0]) > -0.13).all()
        assert family.nearly_optimal and np.isnan([family.basin_share, family.tolerance_loss]).all()
    assert len(result.options((0.3, 0.3)).representatives) == 9


@pytest.mark.parametrize(("cells", "depth"), [(100, 4), (50, 8)])
def test_refining_follows_optima_along_a_bound(cells, depth):
    problem = stated(lambda x, y: [np.sin(3 * x + 4 * y) + 5 * y + 0.1 * x], [(-2, 2), (0, 4)], 1)
    found = dm.minimize(problem, dm.Chain(dm.CellMapping(cells), dm.RefineCells(depth))).families
    np.testing.assert_allclose([family.X[0, 0] for family in found], [-0.53, 1.56, -2], atol=0.02)


def test_a_part_in_which_descent_has_not_settled_is_a_family_too():
    problem = stated(lambda x, y: (x * x + 2 * y * y, 1 - x * x - y * y), [(-2, 2)] * 2, 1, constraints=1)
    found = dm.minimize(problem, dm.Subdivision(12)).families
    assert sorted(round(family.X[0, 0]) for family in found) == [-1, 1]


def test_cells_count_in_the_families_of_a_later_stage(tmp_path):
    chain = dm.Chain(dm.CellMapping(20), dm.Continuation(6))
    result = dm.minimize(RUDOLPH, chain, run_dir=tmp_path)
    (family,) = result.families  # the continuation follows only the front
    assert set(result.cells.family) == {-1, 0} and family.basin_share == (result.cells.family == 0).mean()
    assert_same(dm.load(tmp_path), result)

    refined = dm.minimize(wells(3), dm.Chain(dm.CellMapping(30), dm.RefineCells(3)))
    np.testing.assert_allclose([family.gap for family in refined.families], WELL_GAPS, atol=0.002)
    basins = refined.cells.family.reshape(refined.cells.shape)
    for number, family in enumerate(refined.families):
        cell = (family.X[len(family) // 2] - [-0.5, -3, -3]) / [2, 6, 6] * 30
        assert basins[tuple(cell.astype(int))] == number and family.tolerance_loss > 0


def test_a_later_stage_without_families_keeps_them_and_others_have_none():
    result = dm.minimize(RUDOLPH, dm.Chain(dm.CellMapping(60), dm.NSGA2(20)), 4000)
    assert len(result.families) == 9 and set(result.to_arrow()["family"].to_pylist()) == {0}
    plain = dm.minimize(RUDOLPH, dm.NSGA2(20), 100)
    assert plain.families is None and "family" not in plain.to_arrow().column_names


def test_options_follow_families_unless_a_separation_is_given():
    result = dm.minimize(dm.Problem(two_spheres, BOX), dm.CellMapping(11))
    by_family, by_distance = (result.options((2, 2), 3, **given) for given in ({}, {"separation": 0.05}))
    assert len(by_family.representatives) == 1 and len(by_distance.representatives) == len(by_distance) == 3
    assert sorted(by_family.X.tolist()) == sorted(by_distance.X.tolist())


def test_families_are_a_sequence():
    found = dm.minimize(RUDOLPH, dm.CellMapping(60)).families
    assert len(found[1:]) == 8 and (found[-1].X == found[np.int16(8)].X).all()
    assert found.to_arrow()["gap"].to_pylist() == [family.gap for family in found]
    with pytest.raises(IndexError, match="the run has 9"):
        found[9]


def test_the_command_line_lists_and_exports_them(tmp_path, capsys):
    run = tmp_path / "run"
    _, out, _ = command(capsys, "run", "rudolph", "--cells", 200, "--epsilon", 0.15, "--out", run)
    assert "9, of which 9 nearly optimal" in out and out.count("  0.1      0.1  ") == 8
    assert "x0 between -3 and 3, x1 between -3 and 3" in out
    facts = json.loads(command(capsys, "show", run, "--json")[1])
    assert facts["n_families"] == 9 and facts["families"][0]["ranges"]["x0"] == pytest.approx([-0.52, 0.52])
    command(capsys, "export", run, tmp_path / "families.csv", "--table", "families")
    command(capsys, "export", run, tmp_path / "points.csv", "--table", "family-points")
    table, points = pd.read_csv(tmp_path / "families.csv"), pd.read_csv(tmp_path / "points.csv")
    assert list(table) == [
        "family",
        "gap",
        "typical_gap",
        "nearly_optimal",
        "confirmed",
        "basin_share",
        "tolerance_loss",
        "points",
        "description",
    ]
    assert points.groupby("family").size().tolist() == table.points.tolist()
    command(capsys, "choose", run, "--target", "0.3,0.3", "--out", tmp_path / "chosen.csv")
    assert sorted(pd.read_csv(tmp_path / "chosen.csv").family) == list(range(9))

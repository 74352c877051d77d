"""Options, the knee and even subsets."""

import numpy as np
import pandas as pd
import pytest
from support import command

import distmoo as dm


def test_rudolphs_options_come_from_nine_regions(tmp_path, capsys):
    result = dm.minimize(
        dm.problems.get("rudolph"), dm.CellMapping(200), epsilon=0.15, run_dir=tmp_path / "run"
    )
    options, near = result.options((0.2132, 0.2932)), result.nearly_optimal
    assert len(options) == (abs(near.F - (0.2132, 0.2932)) <= 0.15).all(axis=1).sum()
    assert (
        len(np.unique(np.sign(options.representatives.X.round()), axis=0))
        == len(options.representatives)
        == 9
    )
    assert (np.diff(options.representatives.distance) >= 0).all() and len(result.options((9, 9))) == 0
    words = "choose", tmp_path / "run", "--target", "0.2132,0.2932", "--out", tmp_path / "chosen.csv"
    assert "region" in command(capsys, *words)[1] and len(pd.read_csv(tmp_path / "chosen.csv")) == 9
    assert command(capsys, "choose", tmp_path / "run", "--subset", 4)[1].count("\n") == 5
    assert command(capsys, "choose", tmp_path / "run")[0] == 2
    with pytest.raises(dm.InputError, match="target"):
        result.options((1, 2, 3))


def test_the_knee_and_a_subset_of_a_scaled_and_maximised_front():
    problem = dm.Problem(lambda x: (1000 * x[0], x[0] ** 0.5), [(0, 1)], {"<b>cost": "min", "gain": "max"})
    result = dm.minimize(problem, dm.CellMapping(20_000))
    assert result.knee.X[0, 0] == pytest.approx(0.25, abs=0.01)
    steps = np.linalg.norm(np.diff(result.subset(8).F / [1000, 1], axis=0), axis=1)
    assert len(steps) == 7 and steps.max() < 1.05 * steps.min()
    assert "&lt;b&gt;cost" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_the_knee_and_a_subset_in_three_objectives():
    def bowl(X):
        turn, rise = X.T * np.pi / 2
        return 1 - np.column_stack([np.cos(turn) * np.cos(rise), np.sin(turn) * np.cos(rise), np.sin(rise)])

    result = dm.minimize(dm.Problem(bowl, [(0, 1)] * 2, 3, vectorized=True), dm.CellMapping(80))
    np.testing.assert_allclose(result.knee.F, [[1 - 3**-0.5] * 3], atol=0.03)
    assert (
        len(np.unique(result.subset(30).X, axis=0)) == 30
        and dm.indicators.hausdorff(result.subset(30), result) < 0.25
    )


@pytest.mark.parametrize("k", [3, pytest.param(5, marks=pytest.mark.exhaustive)])
def test_the_knee_of_a_sampled_concave_surface_is_no_corner(k):
    result = dm.minimize(dm.problems.get("dtlz2", k=k), dm.NSGA3(100), 6000)
    assert result.knee.F.max() < 0.8


@pytest.mark.parametrize("k", [3, 4, 6, 8])
@pytest.mark.parametrize("seed", range(4))
def test_the_knee_of_many_convex_objectives_is_a_good_compromise(k, seed):
    centres = np.random.default_rng(seed).normal(size=(k, 7))
    result = dm.minimize(
        dm.Problem(lambda x: ((x - centres) ** 2).sum(axis=1), [(-3, 3)] * 7, k), dm.NSGA2(), 2000
    )
    low, extent = result.F.min(axis=0), np.ptp(result.F, axis=0)
    assert ((result.knee.F - low) / extent).mean() < np.median(((result.F - low) / extent).mean(axis=1))

"""The families of `Explore` where values are rounded, noisy, capped, penalised or kinked, and on surfaces."""

import re

import numpy as np
import pytest
from hard_landscapes import drawn
from landscapes import SPOILED, distances, drug, in_a_disc, omni, stated, valley
from multimodal_suite import SUITE
from support import assert_same

import distmoo as dm
from distmoo.methods.explore.findings import _clusters

CORNERS = 0.7 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def explore(problem, budget, **options):
    return dm.minimize(problem, dm.Explore(), budget, **options)


def unseen(result):
    return float(re.search(r"([\d.]+)% of the box", str(result))[1]) / 100


def labels(result):
    return np.array(result.to_arrow()["family"])


@pytest.mark.parametrize("spoil", SPOILED.values(), ids=SPOILED)
def test_flaws_of_the_values_neither_invent_families_nor_join_them(spoil):
    result = explore(valley(lambda x, y: (y * y - 1) ** 2, spoil), 4000)
    assert sorted(round(family.X[:, 1].mean()) for family in result.families) == [-1, 1]
    assert all(family.confirmed and np.ptp(family.X[:, 0]) > 0.5 for family in result.families)
    assert unseen(result) < 0.1 and labels(result).min() >= 0


def test_a_penalty_gives_the_families_that_failures_do():
    wanted = explore(in_a_disc(np.nan), 12_000)
    assert sorted(family.X[:, 1].mean() > 0.3 for family in wanted.families) == [False, True]
    for penalty in (1e10, np.finfo(float).max):
        found = explore(in_a_disc(penalty), 12_000)
        assert [each.X.tolist() for each in found.families] == [each.X.tolist() for each in wanted.families]
        assert f"{wanted.n_failed:,} have a penalty" in str(found)


def test_the_units_of_the_values_play_no_part():
    usual, huge = (explore(valley(spoil=lambda F, unit=unit: unit * F), 1000) for unit in (1, 2.0**530))
    np.testing.assert_array_equal(usual.families[0].X, huge.families[0].X)
    np.testing.assert_array_equal(2.0**530 * usual.families[0].F, huge.families[0].F)


@pytest.mark.parametrize(
    ("problem", "budget"),
    [
        (
            stated(lambda x, y, z: np.exp(8 * (np.array([x, x - 1]) ** 2 + y * y + z * z)), [(-2, 2)] * 3),
            6000,
        ),
        (stated(lambda x, *y: np.array([x, x - 1]) ** 2 + np.abs(y).sum(axis=0), [(-2, 2)] * 20), 20_000),
    ],
    ids=["dozens of decades", "nineteen kinks"],
)
def test_slow_descents_count_for_the_family_that_they_are_bound_for(problem, budget):
    result = explore(problem, budget)
    assert len(result.families) == 1 and unseen(result) < 0.1


def test_two_solids_of_four_objectives():
    def objectives(X):
        wells = np.minimum((X[:, 3:] - 1) ** 2, (X[:, 3:] + 1) ** 2 + 0.2)
        return ((X[:, None, :3] - CORNERS) ** 2).sum(axis=2) + wells

    families = explore(dm.Problem(objectives, [(-2, 2)] * 4, 4, vectorized=True), 4000).families
    assert sorted(round(family.X[:, 3].mean()) for family in families) == [-1, 1]


@pytest.mark.parametrize("seed", range(3))
def test_both_fits_of_a_drug_are_listed_although_the_budget_cuts_them_short(seed):
    result = explore(drug(2), 2000, seed=seed)
    absorbs_faster = [family.X[0, 0] > family.X[0, 1] for family in result.families]
    assert sorted(absorbs_faster) == [False, True]
    assert (np.array(absorbs_faster)[labels(result)] == (result.X[:, 0] > result.X[:, 1])).all()


def test_four_squares_are_four_equal_families_and_each_is_filled():
    known = SUITE["squares"]
    result = explore(known.problem, 10_000, epsilon=0.5)
    good = [family.X for family in result.families if family.nearly_optimal]
    assert len(good) == 4
    assert all(min(distances(square, X).max() for X in good) < 3 for square in known.best)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.exhaustive)])
def test_the_whole_front_of_a_map_has_the_families_of_its_true_sets(seed):
    known = SUITE["map"]
    result = explore(known.problem, 10_000, seed=seed)
    assert labels(result).min() >= 0
    owners = [np.bincount(labels(result)[distances(result.X, part) < 1]) for part in known.best]
    assert len({counts.argmax() for counts in owners}) == len(known.best)


def test_two_concave_sheets():
    families = explore(SUITE["mmf14"].problem, 15_000).families
    assert sorted(round(np.median(family.X[:, 2]), 2) for family in families) == [0.25, 0.75]


@pytest.mark.parametrize("seed", [1, 11, 12, 13])
def test_drawn_landscapes(seed):
    landscape = drawn(seed)
    families = explore(landscape.problem, 3000 * landscape.problem.spec.n).families
    assert len(families) == landscape.families, landscape.description


def test_families_that_were_cut_short_are_listed_as_such(tmp_path):
    result = explore(omni(4), 2500, run_dir=tmp_path)
    unconfirmed = sum(not family.confirmed for family in result.families)
    assert 0 < unconfirmed < len(result.families) and f"{unconfirmed} not confirmed" in str(result)
    assert labels(result).min() >= 0
    assert_same(dm.load(tmp_path), result)


def test_a_front_that_no_descent_has_reached_is_an_unconfirmed_family():
    result = explore(valley(), 45)
    assert not any(family.confirmed for family in result.families) and labels(result).min() >= 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", [lambda x, y: 0 * x + 1, lambda x, y: np.maximum(x + y - 1.5, 0)])
def test_an_objective_that_is_level_does_not_end_the_descent_of_the_other(level, monkeypatch):
    monkeypatch.setattr("distmoo.methods.explore.exploration._PATIENCE", 40)
    problem = stated(lambda x, y: ((x * x - 1) ** 2 + y * y, level(x, y)), [(-2, 2)] * 2)
    result = explore(problem, None, time_limit=30)
    assert result.status == "finished" and result.n_evaluations < 8000
    assert sorted(round(family.X[:, 0].mean()) for family in result.families) == [-1, 1]


def test_without_a_budget_a_solid_does_not_wait_for_tracing(monkeypatch):
    monkeypatch.setattr("distmoo.methods.explore.exploration._PATIENCE", 20)
    result = explore(stated(lambda x, y, z: (x, y, z, -x - y - z), [(0, 1)] * 3, 4), None)
    assert result.n_evaluations < 3000 and [family.confirmed for family in result.families] == [True]


def test_a_large_front_without_a_family_is_clustered_without_comparing_all_pairs():
    U = 0.1 * np.random.default_rng(0).random((100_000, 3))
    U[60_000:] += 0.8
    assert np.bincount(_clusters(U)).tolist() == [60_000, 40_000]

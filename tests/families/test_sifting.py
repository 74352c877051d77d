"""The test for ridges, and what the box methods make of it."""

import numpy as np
import pytest
from landscapes import SPOILED, stated, valley

import distmoo as dm
from distmoo.families.gauge import gauged
from distmoo.families.ridges import Ridges
from distmoo.local.cube import Cube
from distmoo.local.polling import Poller
from distmoo.model.points import Points
from distmoo.model.search import answered, relayed

BOXES = {
    "subdivision": dm.Subdivision(10),
    "recover": dm.Chain(dm.Subdivision(8), dm.Recover(10)),
    "continuation": dm.Continuation(10, nondominated=False),
}


def evaluation(problem):
    def evaluate(X):
        F = problem.objective(X)
        return Points(X, F, np.where(np.isnan(F).any(axis=1), np.inf, 0.0), F.shape[1])

    return evaluate


def gauge_of(problem, seed=0):
    return answered(gauged(Cube(problem.spec), np.random.default_rng(seed)), evaluation(problem))[0]


def ridge(problem, a, b):
    gauge, evaluate = gauge_of(problem), evaluation(problem)
    ends = [gauge.read(evaluate(np.array([end], float))) for end in (a, b)]
    search = Ridges(Cube(problem.spec), gauge).between(*ends, np.zeros((1, 2)), closely=True)
    return answered(relayed(search, gauge.reading), evaluate).ridge[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_gauge_tells_noise_and_rounding_from_exact_values(seed):
    def noise(spoil):
        gauge = gauge_of(valley(spoil=spoil), seed)
        return gauge.noise * gauge.scales

    assert noise(SPOILED["noisy"]) == pytest.approx([0.01] * 2, rel=0.4)
    assert noise(SPOILED["rounded"]) == pytest.approx([0.1 / 12**0.5] * 2, rel=0.4)
    assert not noise(SPOILED["capped"]).any()


def test_no_line_has_a_ridge_where_the_objectives_are_rising_functions_of_convex_ones():
    problem = valley(lambda x, y: abs(x + y), np.sqrt)
    assert not any(ridge(problem, *ends) for ends in np.random.default_rng(0).uniform(-2, 2, (30, 2, 2)))


def test_a_ridge_counts_only_if_it_is_higher_than_the_noise():
    def wells(height):
        return valley(lambda x, y: height * (y * y - 1) ** 2, SPOILED["noisy"])

    assert ridge(wells(0.3), (0.5, -1), (0.5, 1)) > 0 == ridge(wells(0.02), (0.5, -1), (0.5, 1))


def test_a_line_bows_around_a_hollow_border_but_not_through_a_wall():
    hollow = valley(lambda x, y: np.where(np.hypot(x - 0.5, y + 1) < 1.2, np.nan, 0.1 * y))
    wall = valley(lambda x, y: np.where(abs(x - 0.5) < 0.05, np.nan, 0.1 * y))
    ends = (0.35, 0.192), (0.65, 0.192)
    assert (ridge(hollow, *ends), ridge(wall, *ends)) == (0, np.inf)


def test_a_line_also_bows_if_the_border_is_in_its_way_near_one_end_only():
    hollow = valley(lambda x, y: np.where(np.hypot(x - 0.5, y + 1) < 1.2, np.nan, 0.1 * y))
    assert ridge(hollow, (0.48, 0.2001), (0.7, 0.194)) == 0


def test_polling_slides_along_a_slanted_kink():
    problem = stated(lambda x, y: [5 * abs(x - 0.7 * y) + (x + y - 1.7) ** 2], [(-2, 2)] * 2, 1)
    evaluate = evaluation(problem)
    poller = Poller(
        Cube(problem.spec), evaluate(np.array([[-1.5, -1.0]])), np.zeros(1), np.random.default_rng(0)
    )
    assert answered(poller.converge(1e-4, tries=3), evaluate)
    assert poller.point.F[0, 0] < 0.1  # from 21


@pytest.mark.parametrize("method", BOXES.values(), ids=BOXES)
@pytest.mark.parametrize(
    "problem",
    [
        valley(spoil=SPOILED["capped"]),
        valley(lambda x, y: np.where(abs(y) > 1, np.maximum((abs(y) - 0.5) ** 2, 1), y * y)),
    ],
    ids=["a cap", "a shelf"],
)
def test_box_methods_report_no_place_where_descent_only_stalls(problem, method):
    (family,) = dm.minimize(problem, method).families
    assert family.confirmed and abs(family.X[:, 1]).max() < 0.2


def test_nor_the_edge_of_a_failing_region():
    problem = valley(lambda x, y: np.where(y < 0.3 * x + 0.2, np.nan, y * y))
    assert len(dm.minimize(problem, dm.Subdivision(12)).families) == 1


@pytest.mark.parametrize("spoil", ["rounded", "noisy"])
def test_boxes_that_cover_everything_do_not_join_two_families(spoil):
    families = dm.minimize(valley(lambda x, y: (y * y - 1) ** 2, SPOILED[spoil]), dm.Subdivision(9)).families
    assert sorted(round(family.X[:, 1].mean()) for family in families) == [-1, 1]


def test_parts_that_the_budget_leaves_untested_are_not_confirmed():
    problem = valley(lambda x, y: (y * y - 1) ** 2)
    whole = dm.minimize(problem, dm.Subdivision(8))
    short = dm.minimize(problem, dm.Subdivision(8), budget=whole.n_evaluations - 1)
    assert [family.confirmed for family in whole.families] == [True, True]
    assert not any(family.confirmed for family in short.families)

"""Inputs in odd units, with poles or with close clusters, against closed forms."""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest

import distmoo as dm


def beyond_a_pole(K, delay):
    with np.errstate(invalid="ignore"):
        return delay < np.arccos(1 / K) / np.sqrt(K**2 - 1)


@pytest.mark.parametrize(
    ("characteristic", "bounds", "is_stable"),
    [
        (lambda z, p: 1 + p[0] * np.exp(-p[1] * z) / (z - 1), [(0.05, 3), (0.05, 1.2)], beyond_a_pole),
        (lambda z, p: 1 + p[0] * np.exp(-p[1] * z) / z, [(0.2, 4), (0.1, 2)], lambda a, t: a * t < np.pi / 2),
        (
            lambda z, p: z + p[0] * np.exp(-p[1] * z),
            [(2e9, 4e10), (1e-11, 2e-10)],
            lambda a, t: a * t < np.pi / 2,
        ),
        (
            lambda z, p: z + p[0] * np.exp(-p[1] * z),
            [(2e-9, 4e-8), (1e7, 2e8)],
            lambda a, t: a * t < np.pi / 2,
        ),
        (
            lambda z, p: (z - p[0] * np.exp(-z)) * (z + p[1]),
            [(-3, 1), (1e8, 2e8)],
            lambda b, _: abs(b + np.pi / 4) < np.pi / 4,
        ),
    ],
    ids=["pole", "pole on the axis", "fast", "slow", "stiff"],
)
def test_stability_depends_on_no_pole_and_no_unit(characteristic, bounds, is_stable):
    region = dm.stability_region(characteristic, bounds, 6, count=2)
    boxes = region.boxes
    assert region.status == "finished" and boxes.inner.any()
    assert is_stable(*boxes.centers[boxes.inner].T).all()
    X = np.random.default_rng(0).uniform(*np.transpose(bounds), (500, 2))
    stable = X[is_stable(*X.T)]
    assert (abs(stable[:, None] - boxes.centers) <= boxes.radii).all(axis=2).any(axis=1).mean() > 0.99


@pytest.mark.parametrize(
    ("roots", "real", "error"), [(1 + 0.01 * np.arange(5), (0, 2), 1e-5), (np.arange(1.0, 16), (0, 16), 1e-3)]
)
def test_roots_that_rounding_tells_apart_are_simple(roots, real, error):
    coefficients = np.poly(roots)
    found = dm.find_complex_roots(lambda z: np.polyval(coefficients, z), real, (-1, 1))
    assert found.status == "finished" and set(found.multiplicities) == {1}
    np.testing.assert_allclose(found.roots, roots, atol=error)


def test_a_steep_slope_is_no_root():
    assert len(dm.find_roots(lambda x: np.sqrt(x) + 0.001, [(0, 1)]).X) == 0
    assert pytest.approx(0, abs=1e-9) == dm.find_roots(np.sqrt, [(0, 1)]).X


@pytest.mark.parametrize("bounds", [(0, 2), (-1, 3), (0.5, 1.2)])
def test_rounding_makes_no_twins_of_a_multiple_root_and_close_roots_stay_apart(bounds):
    X = dm.find_roots(lambda x: x**3 - 3 * x**2 + 3 * x - 1, [bounds]).X
    np.testing.assert_allclose(X, [[1]], atol=1e-4)
    X = dm.find_roots(lambda x: x**2 - 2.0001 * x + 1.0001, [bounds]).X
    np.testing.assert_allclose(X, [[1], [1.0001]], atol=1e-8)


@pytest.mark.parametrize("kind", [dm.EpsilonConstraint, dm.Tchebycheff, dm.GoalAttainment, dm.NBI])
def test_scalarisations_keep_a_tiny_constraint_and_the_warning_filters(kind):
    problem = dm.Problem(lambda x: (*x, 1e-11 - x[0] * x[1]), [(1e-6, 1e-5)] * 2, objectives=2, constraints=1)
    dm.minimize(problem, kind(2))  # imports may add filters of their own
    filters = list(warnings.filters)
    result = dm.minimize(problem, kind(9))
    assert result.status == "finished" and warnings.filters == filters
    np.testing.assert_allclose(result.population.X.prod(axis=1), 1e-11, rtol=1e-5)


def spheres(n, reach=2):
    return dm.Problem(
        lambda x: (((x - 1) ** 2).sum(), ((x + 1) ** 2).sum()), [(-reach, reach)] * n, objectives=2
    )


def test_an_unsolved_subproblem_is_reported_and_ends_no_chain():
    hasty = dm.Tchebycheff(9, iterations=1)
    result = dm.minimize(dm.problems.get("zdt2"), hasty)
    assert result.status == "doubtful" and "Raise iterations" in result.message
    chain = dm.Chain(hasty, dm.NSGA2(10))
    assert dm.minimize(dm.problems.get("zdt2"), chain, 3000).status == "budget_spent"


def test_directed_search_starts_where_the_gradients_are_nearly_parallel():
    result = dm.minimize(spheres(3, 500), dm.DS((-1, -1)), initial=[[150, -150, 0]])
    np.testing.assert_allclose(result.F.min(axis=0), 3, rtol=0.01)


def camel(x):
    return (4 - 2.1 * x[0] ** 2 + x[0] ** 4 / 3) * x[0] ** 2 + x[0] * x[1] + (4 * x[1] ** 2 - 4) * x[1] ** 2


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_global_minimisers_are_all_found_in_any_unit(unit):
    waves = dm.Problem(lambda x: unit * np.sin(np.pi * x[0]) ** 2, [(0.5, 100.5)], objectives=1)
    np.testing.assert_allclose(dm.minimize(waves, dm.DSBB()).minimizers.X[:, 0], range(1, 101), atol=1e-3)
    humps = dm.Problem(lambda x: unit * camel(x), [(-3, 3), (-2, 2)], objectives=1)
    X = dm.minimize(humps, dm.DSBB()).minimizers.X
    np.testing.assert_allclose(X, [(-0.0898, 0.7127), (0.0898, -0.7127)], atol=1e-3)


def test_minimisers_that_are_denser_than_the_boxes_are_doubtful():
    waves = dm.Problem(lambda x: np.sin(np.pi * x[0]) ** 2, [(0.5, 400.5)], objectives=1)
    result = dm.minimize(waves, dm.DSBB())
    assert result.status == "doubtful" and "raise depth" in result.message


@pytest.mark.parametrize("stretch", [100, 200, 3000])
def test_an_attractor_is_whole_however_the_map_expands(stretch):
    region = dm.attractor(lambda X: X * (stretch, 0.3), [(-1, 1.1), (-1, 1.2)], 12, vectorized=True)
    boxes = region.boxes
    on_axis = abs(boxes.centers[:, 1]) <= boxes.radii[:, 1]
    assert region.status == "finished" and on_axis.sum() == 64


def test_a_map_that_expands_beyond_the_test_points_is_doubtful():
    region = dm.attractor(lambda X: X * (1e7, 0.3), [(-1, 1.1), (-1, 1.2)], 8, vectorized=True)
    assert region.status == "doubtful" and "Raise count" in region.message


def test_a_hypervolume_that_would_take_hours_is_an_estimate_that_says_so(caplog):
    rng = np.random.default_rng(0)
    F = abs(rng.normal(size=(50, 12)))
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    sample = rng.uniform(0, 1.1, (40_000, 1, 12))
    counted = 1.1**12 * (sample >= F).all(axis=2).any(axis=1).mean()
    assert dm.indicators.hypervolume(F, [1.1] * 12) == pytest.approx(counted, rel=0.03)
    assert "is an estimate" in caplog.text
    caplog.clear()
    exact, estimate = (dm.indicators.hypervolume(F[:9], [1.1] * 12, exact=flag) for flag in (None, False))
    assert estimate == pytest.approx(exact, rel=0.01) and estimate != exact and not caplog.text


@pytest.mark.parametrize("trial", ["polynomial", "delay_equation", "system"])
@pytest.mark.parametrize("seed", range(2))
def test_a_few_of_the_seeded_trials(trial, seed):
    trials = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/known_answers.py"))
    assert trials[trial](np.random.default_rng(seed)) == ("finished", True)


def test_a_resonance_between_the_radii_that_are_tried_is_seen():
    boxes = dm.stability_region(lambda z, p: 1 + p[0] / z * 1e4 / (z * z + 2 * z + 1e4), [(0.5, 5)], 3).boxes
    assert boxes.inner.sum() == 2 and boxes.centers.max() < 2.2  # Routh: stable below a gain of 2


def test_a_root_at_zero_and_many_states_are_judged_rightly():
    consensus = lambda p: ([[-p[0], 0], [0, -0.3]], [([[0, p[0]], [0.3, 0]], 1)])
    assert dm.delay_stability_region(consensus, [(0.1, 3)], 2).status == "empty"
    stiff = lambda p: (-np.diag([1e6] + [1.0] * 59), [(np.eye(60) * p[0] * 0.1, 1)])
    assert dm.delay_stability_region(stiff, [(0, 1)], 0, count=1).boxes.inner.tolist() == [True]


@pytest.mark.parametrize(
    ("g", "count"),
    [(lambda z: (z * z + 1) / (z * z), 2), (lambda z: np.tan(z) - 2 * z, 3), (lambda z: 1 - z**-4, 4)],
)
def test_symmetric_poles_hide_no_roots(g, count):
    found = dm.find_complex_roots(g, (-2, 2), (-2, 2))
    assert found.status == "doubtful" and len(found.roots) == count

"""Trade-offs that users state, against closed forms."""

import numpy as np
import pytest

import distmoo as dm
from distmoo.cli.values import read_pairs
from distmoo.methods.catalogue import make_method

KINDS = [dm.WeightedSum, dm.EpsilonConstraint, dm.Tchebycheff, dm.GoalAttainment, dm.NBI]
# On the front, x0 = x1 = t in [0, 1]: mass = 2e-6 t², and life = 1e9 − 2e5 (1 − t)².
PART = dm.Problem(
    lambda x: (1e-6 * (x @ x), 1e9 - 1e5 * ((x - 1) @ (x - 1))), [(-3, 4)] * 2, {"mass": "min", "life": "max"}
)


@pytest.mark.parametrize(
    ("method", "places"),
    [
        (dm.WeightedSum(weights=(3e11, 1)), [0.25]),
        (dm.WeightedSum(weights=[{"life": 1, "mass": 1e11}, (0, 1)]), [0.5, 1]),
        (dm.EpsilonConstraint(limits={"mass": 0.18e-6}), [0.3]),
        (dm.EpsilonConstraint(limits=[(None, 1e9 - 8e3), (1, None)]), [0.8, 1]),
        (dm.Tchebycheff(weights=(9e11, 1)), [0.25]),
        (dm.Tchebycheff(reference={"mass": 1e-6, "life": 1e9}), [0.75]),
        (dm.Tchebycheff(weights=(1e11, 1), reference=[(3e-6, 1e9 - 2e5), (0, 1e9)]), [0.75, 0.5]),
        (dm.GoalAttainment(goal=(0, 1e9), weights=(1e-11, 9)), [0.25]),
        (dm.GoalAttainment(goal=(0.18e-6, 1e9), weights=(0, 1)), [0.3]),
        (make_method("epsilon-constraint", read_pairs("--set", ["limits.mass=0.5e-6"])), [0.5]),
    ],
)
def test_a_stated_trade_off_is_in_the_objectives_own_units_and_senses(method, places):
    result = dm.minimize(PART, method)
    assert result.status == "finished"
    np.testing.assert_allclose(result.population.X, np.column_stack([places, places]), atol=2e-3)


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        (dm.WeightedSum, {"weights": (1, -1)}, "needs no minus sign"),
        (dm.WeightedSum, {"weights": (1, 2, 3)}, "each of the 2 objectives"),
        (dm.WeightedSum, {"weights": {"mass": 1}}, "no number for life"),
        (dm.WeightedSum, {"weights": 3}, "weights is 3"),
        (dm.Tchebycheff, {"reference": {"mas": 1, "life": 2}}, "mass"),
        (dm.Tchebycheff, {"reference": (1, np.nan)}, "finite"),
        (dm.Tchebycheff, {"reference": [(1, 2)] * 2, "weights": [(1, 2)] * 3}, "as many of each"),
        (dm.EpsilonConstraint, {"limits": (1, 2)}, "leaves 0 objectives free"),
    ],
)
def test_a_trade_off_that_cannot_be_meant_is_refused(kind, settings, message, calls):
    problem = dm.Problem(calls.around(lambda x: x), [(0, 1)] * 2, ["mass", "life"])
    with pytest.raises(dm.InputError, match=message):
        dm.minimize(problem, kind(**settings))
    assert len(calls) == 0


def test_a_run_is_not_resumed_under_another_limit(tmp_path):
    dm.minimize(PART, dm.EpsilonConstraint(limits={"mass": 1e-6}), run_dir=tmp_path)
    assert (
        dm.minimize(PART, dm.EpsilonConstraint(limits={"mass": 1e-6}), run_dir=tmp_path).status == "finished"
    )
    with pytest.raises(dm.InputError, match="another run"):
        dm.minimize(PART, dm.EpsilonConstraint(limits={"life": 1e-6}), run_dir=tmp_path)


def test_a_limit_that_no_point_keeps_is_reported():
    result = dm.minimize(PART, dm.EpsilonConstraint(limits=[{"mass": 1e-6}, {"mass": -1e-6}]))
    assert result.status == "doubtful" and "row 1" in result.message


def test_a_solution_beside_failing_points_is_doubtful():
    def slanted(x):
        return (x @ x, (x - 1) @ (x - 1)) if x[0] + 2 * x[1] < 2 else (np.nan, np.nan)

    result = dm.minimize(dm.Problem(slanted, [(-3, 4)] * 2, objectives=2), dm.WeightedSum(weights=(1, 9)))
    assert result.status == "doubtful" and "as a constraint" in result.message


@pytest.mark.parametrize("kind", KINDS)
def test_the_anchors_of_a_sphere_are_its_three_corners(kind):
    result = dm.minimize(dm.problems.get("dtlz2"), kind(6))
    F = result.population.F
    assert result.status == "finished" and (F.max(axis=0) > 0.99 - 0.3 * (kind is dm.GoalAttainment)).all()
    np.testing.assert_allclose(np.linalg.norm(F, axis=1), 1, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_nbi_ends_on_the_front_of_narrow_valleys_at_the_cost_of_tchebycheff(seed):
    rng = np.random.default_rng(seed)
    n = (2, 4, 10)[seed]
    axes = np.linalg.qr(rng.normal(size=(2, n, n)))[0] * np.geomspace(1, 10, n)
    centres = rng.uniform(-1, 1, (2, 1, n))
    problem = dm.Problem(
        lambda x: (((x - centres) @ axes) ** 2).sum(axis=(1, 2)), [(-4, 4)] * n, objectives=2
    )
    nbi = dm.minimize(problem, dm.NBI(6))
    gradients = [((x - centres) @ axes @ axes.transpose(0, 2, 1))[:, 0] for x in nbi.population.X[1:-1]]
    assert all(a @ b < -0.999 * np.linalg.norm(a) * np.linalg.norm(b) for a, b in gradients)
    assert nbi.n_evaluations <= 3 * dm.minimize(problem, dm.Tchebycheff(6)).n_evaluations


BEAM = dm.Problem(
    lambda x: (7850 * x[0] * x[1], 2e-8 / (x[0] * x[1] ** 3)), [(0.005, 0.2), (0.005, 0.5)], ["mass", "sag"]
)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("method", "last"),
    [
        (dm.EpsilonConstraint(limits={"mass": 200, "sag": None}), (200, 3.14e-6)),
        (dm.EpsilonConstraint(limits={"sag": 3.14e-6}), (200, 3.14e-6)),
        (dm.Tchebycheff(weights=(1, 1e6), reference=(0, 0)), (25.06, 25.06e-6)),
        (dm.GoalAttainment(goal={"mass": 0, "sag": 0}, weights=(1e6, 1)), (25.06, 25.06e-6)),
        (dm.WeightedSum(weights=(1, 1e6)), (25.06, 25.06e-6)),
        (dm.NBI(4), (785, 8e-7)),
    ],
)
def test_a_front_that_spans_many_decades_is_resolved_where_it_is_flat(method, last, seed):
    """Above a mass of 20, mass · sag = 6.28e-4, whereas the lightest beam sags by 32."""
    result = dm.minimize(BEAM, method, seed=seed)
    assert result.status == "finished"
    np.testing.assert_allclose(result.population.F[result.population.F[:, 0].argmax()], last, rtol=2e-3)


def test_a_limit_that_is_missed_by_a_tiny_share_of_the_front_is_reported():
    assert dm.minimize(BEAM, dm.EpsilonConstraint(limits={"sag": 1e-7})).status == "doubtful"

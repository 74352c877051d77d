"""Point methods where values are penalised, huge or tiny."""

import numpy as np
import pytest

import distmoo as dm
from distmoo.methods.portfolio.portfolio import Portfolio

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BOX = [(-5, 5)] * 2
LARGEST = np.finfo(float).max
METHODS = {
    "default": (None, 24),
    "portfolio": (Portfolio(dm.DMS(), 0, 12), 300),
    "asynchronous": (dm.DMS(asynchronous=True), 60),
    "nsga3": (dm.NSGA3(12), 100),
    "islands": (dm.Islands([dm.MOEAD(10), dm.MOPSO(10)]), 100),
    "nbi": (dm.NBI(4), 100),
}


def bowls(X, k=2):
    return ((X[:, None] - [[0, 0], [2, 0], [1, 1.5]][:k]) ** 2).sum(axis=2)


def walled(penalty, k=2, columns=1, **options):
    def objectives(X):
        F = bowls(X, k)
        F[X[:, 0] > 1.9, :columns] = penalty
        return F

    return dm.Problem(objectives, BOX, k, vectorized=True, **options)


def assert_as_with_failures(found, wanted):
    np.testing.assert_array_equal(found.evaluations.X, wanted.evaluations.X)
    assert found.n_failed == 0 and f" {wanted.n_failed:,} have a penalty" in str(found)


@pytest.mark.parametrize(
    ("name", "penalty", "k", "columns"),
    [
        ("default", 1e6, 2, 1),
        ("default", LARGEST, 2, 2),
        ("portfolio", LARGEST, 3, 1),
        ("asynchronous", 1e10, 2, 1),
        ("nsga3", LARGEST, 3, 1),
        ("islands", 1e200, 2, 1),
        ("nbi", 1e10, 3, 3),
    ],
)
def test_a_penalty_gives_the_calls_that_failures_do_and_keeps_its_value(name, penalty, k, columns):
    found, wanted = (dm.minimize(walled(value, k, columns), *METHODS[name]) for value in (penalty, np.nan))
    assert_as_with_failures(found, wanted)
    assert (found.evaluations.F[:, 0] == penalty).sum() == wanted.n_failed


def test_a_penalty_may_vary_and_be_the_least_of_a_maximised_objective():
    def run(penalty):
        def objectives(x):
            first, second = bowls(x[None])[0]
            return -(penalty * x[0] if x[0] > 1.9 else first), second

        return dm.minimize(dm.Problem(objectives, BOX, {"gain": "max", "cost": "min"}), dm.NSGA2(12), 100)

    assert_as_with_failures(run(1e10), run(np.nan))


def test_a_resumed_run_takes_the_same_points_for_penalties(tmp_path):
    for budget in (50, 100):
        resumed = dm.minimize(walled(1e10), dm.NSGA2(12), budget, run_dir=tmp_path / "run")
    assert_as_with_failures(resumed, dm.minimize(walled(np.nan), dm.NSGA2(12), 100))


def test_a_given_point_with_a_penalty_is_no_start():
    given = [[-1, 0], [0, 1], [1, 1], [1, -2], [0, 3], [2, 0]]
    result = dm.minimize(walled(1e10), dm.DS(), 100, initial=given)
    assert result.paths.F.max() < 1e10 and result.F.max() == 1e10


def test_the_summary_of_explore_counts_penalties():
    result = dm.minimize(walled(1e10), dm.Explore(), 200)
    assert f" {(result.evaluations.F[:, 0] == 1e10).sum()} have a penalty" in str(result)


@pytest.mark.parametrize("seed", range(4))
def test_a_steep_objective_has_no_penalty(seed):
    problem = dm.Problem(lambda X: np.exp(8 * bowls(X)), [(-2, 2)] * 2, 2, vectorized=True)
    result = dm.minimize(problem, dm.DMS(), 150, seed=seed)
    assert "penalty" not in str(result) and (result.F.min(axis=0) < 1.5).all()


def test_the_first_step_after_the_probes_for_a_slope_is_no_penalty():
    result = dm.minimize(
        dm.Problem(bowls, BOX, 2, vectorized=True), dm.Control((4, 0), stride=0.2), initial=[[0, 0]]
    )
    assert result.paths.status[-1] == "reached" and result.paths.F[1, 0] > 1


def test_a_dear_material_is_no_penalty():
    def objectives(x):
        first, second = bowls(x[None, :2])[0]
        return first + 1e7 * (x[2] == 2), second + 9 - 4 * x[2]

    result = dm.minimize(
        dm.Problem(objectives, [*BOX, dm.Choice(["tin", "zinc", "gold"])]), dm.NSGA2(20), 300
    )
    assert "penalty" not in str(result) and result.population.F[:, 1].min() < 1.5


def test_penalised_points_lead_to_the_feasible_ones():
    def objectives(x):
        excess = np.hypot(*x) - 0.05
        return (*(bowls(x[None])[0] if excess <= 0 else [LARGEST] * 2), excess)

    assert len(dm.minimize(dm.Problem(objectives, BOX, constraints=1), dm.DMS(), 150).F) > 1


@pytest.mark.parametrize(
    "method", [dm.DS(starts=2), dm.DDS(direction=(-1, -1), starts=2), dm.Control((0, 0), stride=0.2)]
)
def test_directed_methods_end_at_the_same_point_in_extreme_units(method):
    plain, huge, tiny = (
        dm.minimize(dm.Problem(lambda X, u=unit: u * bowls(X), BOX, 2, vectorized=True), method, 100).paths.X[
            -1
        ]
        for unit in (1, 2.0**530, 2.0**-560)
    )
    np.testing.assert_allclose(huge, plain, atol=1e-4)
    np.testing.assert_allclose(tiny, plain, atol=1e-4)

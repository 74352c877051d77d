"""The default, against closed forms: what it chooses, and what it finds with constraints and at any budget."""

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.optimize import approx_fprime
from support import assert_same

import distmoo as dm
from distmoo.methods.default import Default
from distmoo.methods.direct import gaussian
from distmoo.methods.direct.improvement import _undominated_boxes
from distmoo.model.points import Points
from distmoo.pareto.leaders import Leaders


def bowls(n, **options):
    return dm.Problem(lambda x: (x @ x, (x - 1) @ (x - 1)), [(-2, 3)] * n, **options)


def on_a_sphere(n):
    """The nearest points of the unit sphere to two of its points lie on the arc between them."""
    a, b = np.linalg.qr(np.random.default_rng(n).normal(size=(n, 2)))[0].T
    return dm.Problem(lambda x: (-a @ x, -b @ x, x @ x - 1), [(-2, 3)] * n, equalities=1)


def share_of_a_quarter_circle(F):
    return moocore.hypervolume(F, ref=[0, 0]) / (np.pi / 4)


@pytest.mark.parametrize(
    ("problem", "budget", "modelled"),
    [
        (bowls(4), None, None),
        (bowls(4), 30, 1000),
        (bowls(4), 1001, 999),
        (bowls(4), 20_000, 0),
        (bowls(250), 100, 0),
        (on_a_sphere(4), 400, 0),
        (bowls(4, noisy=True), 5000, 800),
        (dm.Problem(None, [(0, 1)] * 4), 3000, 3000),
    ],
)
def test_the_share_of_the_model_step(problem, budget, modelled):
    assert Default().resolved(problem, budget).modelled == modelled


@pytest.mark.parametrize("earlier", [dm.NSGA2(), dm.DMS()])
def test_a_run_of_an_earlier_choice_goes_on_from_its_evaluations(tmp_path, monkeypatch, earlier):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(Default, "resolved", lambda _, *job: earlier.resolved(*job))
        first = dm.minimize(bowls(3), budget=1100, run_dir=tmp_path)
    assert_same(dm.minimize(bowls(3), budget=1100, run_dir=tmp_path), first)
    longer = dm.minimize(bowls(3), budget=1200, run_dir=tmp_path)
    assert longer.n_evaluations == 1200 and "portfolio" in str(longer)
    np.testing.assert_array_equal(longer.evaluations.X[:1100], first.evaluations.X)


def test_there_is_a_population_even_if_the_opening_is_cut_short():
    result = dm.minimize(bowls(2), budget=2500, callback=lambda so_far: True)
    assert result.n_evaluations < 400 and len(result.population.X) > 0


@pytest.mark.parametrize(("budget", "least_share"), [(400, 0.5), (4000, 0.98)])
@pytest.mark.parametrize("n", [4, 15])
def test_a_curved_equality(n, budget, least_share):
    result = dm.minimize(on_a_sphere(n), budget=budget)
    assert len(np.unique(result.F.round(3), axis=0)) >= 10
    np.testing.assert_allclose((result.X**2).sum(axis=1), 1, atol=1e-8)
    assert share_of_a_quarter_circle(result.F) > least_share


@pytest.mark.parametrize("method", [None, dm.NSGA2(30), dm.Islands([dm.MOEAD(15), dm.MOPSO(15)], interval=3)])
def test_shares_that_sum_to_one(method):
    problem = dm.Problem(lambda x: (x @ np.arange(1, 7), x @ x, x.sum() - 1), [(0, 1)] * 6, equalities=1)
    result = dm.minimize(problem, method, 2500)
    assert len(result.X) > 100
    np.testing.assert_allclose(result.F.min(axis=0), (1, 1 / 6), rtol=0.1)


def test_many_whole_numbers_in_narrow_bands():
    i = np.arange(222)
    j = np.arange(54)[:, None]
    A = (7 * i + 11 * j + i * j) % 17 == 0

    def objective(x):
        return np.r_[x.sum(), (i % 5 + 1) @ x**2, abs(A @ (x - i % 4)) - 2]

    result = dm.minimize(dm.Problem(objective, [dm.Integer(0, 5)] * 222, constraints=54), budget=1000)
    assert result.status == "budget_spent" and abs(A @ (result.X - i % 4).T).max() <= 2


@pytest.mark.parametrize("method", [None, dm.NSGA2(40), dm.MOEAD(40)])
def test_infeasible_ground_is_crossed(method):
    """The violation falls towards a feasible region that is far behind the one that holds the front."""

    def objective(X):
        behind = np.linalg.norm(X[:, 1:] - 0.3, axis=1)
        return np.column_stack(
            [X[:, 0] + behind, 1 - X[:, 0] + behind, np.minimum(0.8 - behind, 50 * (behind - 0.05))]
        )

    problem = dm.Problem(objective, [(0, 1)] * 8, constraints=1, vectorized=True)
    F = dm.minimize(problem, method, 12_000).F
    assert np.median(F.sum(axis=1)) < 1.11 and np.ptp(F[:, 0]) > 0.9


def test_a_front_in_narrow_pieces_is_spanned():
    F = dm.minimize(dm.Problem.from_pymoo(get_problem("mw1")), budget=20_000).F
    assert moocore.hypervolume(F, ref=[1.1, 1.1]) > 0.58


def test_one_objective_in_a_slanted_valley_of_many_variables():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(40, 40)))[0]
    problem = dm.Problem(
        lambda X: ((X - 1) @ turn) ** 2 @ np.linspace(1, 50, 40), [(-5, 5)] * 40, 1, vectorized=True
    )
    assert dm.minimize(problem, budget=5000).F[0, 0] < 1e-3


@pytest.mark.parametrize("bounds", [[(1, 1)] * 2, [dm.Integer(0, 3), dm.Choice(["a", "b"])]])
def test_a_large_budget_ends_when_all_points_are_known(bounds):
    result = dm.minimize(dm.Problem(lambda x: (x[0] + x[1], -x[0]), bounds), budget=50_000)
    assert result.n_evaluations <= 8 and result.status == "exhausted"


def test_thirty_evaluations_give_most_of_a_smooth_front():
    problem = dm.Problem(
        lambda x: (-np.cos(x[0]) / x[1] ** x[2], -np.sin(x[0]) / x[1]), [(0, 1.5), (1, 3), (1, 2)]
    )
    assert share_of_a_quarter_circle(dm.minimize(problem, budget=30).F) > 0.92


def test_a_huge_value_for_poor_designs_does_not_spoil_a_tiny_budget():
    def objective(x):
        return (1e9, 1e9) if x[0] > 2 else (x @ x, (x - 1) @ (x - 1))

    F = dm.minimize(dm.Problem(objective, [(-2, 3)] * 3), budget=60).F
    assert np.median(np.sqrt(F / 3).sum(axis=1)) < 1.05  # which is 1 on the front


@pytest.mark.parametrize("unit", [2.0**-600, 2.0**600])
def test_an_equalitys_unit_changes_no_point(unit):
    def solved(unit):
        plain = on_a_sphere(4)
        problem = dm.Problem(
            lambda x: np.multiply(plain.objective(x), (1, 1, unit)),
            plain.bounds,
            equalities=1,
            equality_tolerance=1e-8 * unit,
        )
        return dm.minimize(problem, budget=300).X

    np.testing.assert_allclose(solved(unit), solved(1), atol=1e-9)


def test_equalities_with_one_solution_end_there():
    problem = dm.Problem(lambda x: (*x, x.sum() - 1, x[0] - 2 * x[1]), [(0, 1)] * 2, equalities=2)
    result = dm.minimize(problem, budget=2500)
    assert result.status == "exhausted" and abs(result.X - (2 / 3, 1 / 3)).max() < 1e-7


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_boxes_fill_what_a_front_leaves(k):
    front = np.random.default_rng(k).random((30, k))
    boxes = np.maximum(_undominated_boxes(front, 0.9), 0)
    covered = moocore.hypervolume(front, ref=[0.9] * k) if k > 1 else 0.9 - front.min()
    assert (boxes[:, 1] - boxes[:, 0]).prod(axis=1).sum() == pytest.approx(0.9**k - covered)


def test_the_likelihoods_gradient_is_that_by_differences():
    X = np.random.default_rng(0).random((20, 3))
    arguments = (X[:, None] - X) ** 2, np.sin(5 * X[:, 0]) + X[:, 1], 0.1
    logs = np.array([-1, 0, 1, -5.0])
    numeric = approx_fprime(logs, lambda logs: gaussian._misfit(logs, *arguments)[0], 1e-6)
    np.testing.assert_allclose(gaussian._misfit(logs, *arguments)[1], numeric, atol=1e-3)


def test_the_leaders_gain_is_that_of_the_exact_hypervolume():
    rng = np.random.default_rng(0)
    F = np.vstack([np.eye(3), rng.dirichlet(np.ones(3), 40)])
    points = Points(F, F, np.zeros(len(F)), 3)
    leaders = Leaders(dm.Problem(None, [(0, 1)] * 3, 3).spec, rng)
    leaders.add(points[:5], points)
    before, after = (moocore.hypervolume(part, ref=[1.1] * 3) for part in (F[:5], F))
    assert leaders.add(points[5:], points)[0] == pytest.approx(1 - before / after, abs=0.03)


def test_moead_finds_the_rhythm_of_its_local_search():
    problem = dm.problems.get("uf1")
    front = dm.problems.reference_front(problem)
    plain, memetic = (dm.minimize(problem, dm.MOEAD(300, local_search=s), 50_000) for s in (None, dm.DDS()))
    assert dm.indicators.igd(memetic.population.F, front) < 0.6 * dm.indicators.igd(plain.population.F, front)

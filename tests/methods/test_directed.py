"""Directed search, local search within evolution, control, and the scalarisations."""

import numpy as np
import pytest
from support import command

import distmoo as dm
from distmoo.local.stepper import Stepper
from distmoo.methods.directed.descent import greedy
from distmoo.methods.directed.neighbours import slopes_towards
from distmoo.model.points import Points
from distmoo.model.search import answered


def spheres(n, **options):
    def objective(X):
        return np.column_stack([((X - 1) ** 2).sum(axis=1), ((X + 1) ** 2).sum(axis=1)])

    return dm.Problem(objective, [(-5, 5)] * n, vectorized=True, **options)


def off_the_front(F, n):
    t = np.linspace(-1, 1, 20001)
    return np.hypot(F[0] - n * (t - 1) ** 2, F[1] - n * (t + 1) ** 2).min()


def wavy(x):
    return 1 + 0.1 * np.cos(16 * np.arctan2(x[0], x[1])) - x @ x


def tanaka_jacobian(x):
    turn = -1.6 * np.sin(16 * np.arctan2(x[0], x[1])) / (x @ x)
    return [[1, 0], [0, 1], [turn * x[1] - 2 * x[0], -turn * x[0] - 2 * x[1]]]


TANAKA = dm.Problem(lambda x: (*x, wavy(x)), [(0, np.pi)] * 2, constraints=1, jacobian=tanaka_jacobian)


@pytest.mark.parametrize(
    "method", [dm.DS((-1, -1), condition=1e3), dm.DDS((-1, -1), condition=1e3, neighbours=10)]
)
def test_descent_reaches_the_front_along_its_direction(method):
    start = np.random.default_rng(0).uniform(-5, 5, (1, 100))
    paths = dm.minimize(spheres(100), method, initial=start).paths
    assert paths.ends.status.tolist() == ["boundary"]
    assert off_the_front(paths.F[-1], 100) < 0.01 * off_the_front(paths.F[0], 100)
    assert (np.diff(paths.F, axis=0) < 0).all() and np.ptp(paths.F[:, 0] - paths.F[:, 1]) < 50


def test_n_orthogonal_neighbours_give_the_direction_of_the_jacobian():
    problem, x, d = spheres(12), np.random.default_rng(1).uniform(-4, 4, (1, 12)), np.array([-1.0, -2.0])
    evaluate = lambda X: Points(X, problem.objective(X), np.zeros(len(X)), 2)
    stepper = Stepper(problem.spec, np.random.default_rng(2), None)
    J = answered(dm.DDS(neighbours=12)._slopes(stepper, evaluate(x)), evaluate)
    np.testing.assert_allclose(
        greedy(J, d) * 10, np.linalg.pinv(2 * np.vstack([x - 1, x + 1])) @ d, atol=1e-6
    )
    assert slopes_towards(stepper, evaluate(x), evaluate(x + np.outer([0.1, 0.2, -0.1], np.ones(12)))) is None


def test_descent_slides_along_bounds():
    ends = dm.minimize(
        dm.problems.get("zdt1", n=8), dm.DS((-0.05, -1)), initial=np.full((1, 8), 0.5) ** np.arange(1, 9)
    )
    assert ends.paths.X[-1, 1:].max() == 0


def test_continuation_covers_the_front():
    paths = dm.minimize(spheres(5), dm.DS((-1, -1), starts=1, spacing=1.0)).paths
    on_it = paths.F[[off_the_front(F, 5) < 0.05 for F in paths.F]]
    assert on_it.min(axis=0).max() < 0.5 and np.diff(np.sort(on_it[:, 0] - on_it[:, 1])).max() < 2.5


def test_the_hill_climber_climbs_and_then_steps_aside():
    result = dm.minimize(spheres(3), dm.HCS(starts=4))
    assert max(off_the_front(F, 3) for F in result.paths.ends.F) < 0.3 and len(result.F) > 50


@pytest.mark.parametrize(("entry", "status"), [(np.nan, "no-slopes"), (0.0, "boundary")])
def test_a_useless_jacobian_gives_a_status(entry, status):
    problem = spheres(2, jacobian=lambda x: np.full((2, 2), entry))
    paths = dm.minimize(problem, dm.DS(), recheck=False).paths
    assert set(paths.status) == {status} and np.isfinite(paths.X).all()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: dm.DS((0, 0)), "nowhere"),
        (lambda: dm.DS((1, 2, 3)), "each of the 2"),
        (lambda: dm.NSGA2(local_search=dm.DDS(neighbours=1)), "at least as many"),
        (lambda: dm.NSGA2(local_search="dds"), "give DDS"),
        (lambda: dm.Control((0, 0), fixed="y"), "fixed variable"),
    ],
)
def test_bad_settings_are_refused(make, words):
    with pytest.raises(dm.InputError, match=words):
        dm.minimize(spheres(2), make(), 500)


def test_local_search_speeds_up_nsga2_and_is_accounted_for():
    problem = dm.problems.get("zdt1")
    plain, memetic = (
        dm.minimize(problem, dm.NSGA2(local_search=search), 2000) for search in (None, dm.DDS())
    )
    gap = lambda result: np.mean(result.F[:, 1] - 1 + np.sqrt(result.F[:, 0]))
    used = memetic.local_search
    assert gap(memetic) < 0.8 * gap(plain) and memetic.n_evaluations == 2000 and plain.local_search is None
    assert 0 < used.improvements[0] <= used.searches[0] <= used.evaluations[0] < 1000


def test_a_rare_local_search_goes_deep_and_follows_a_curved_pareto_set():
    problem = dm.problems.get("uf2", n=10)
    plain, memetic = (
        [
            dm.minimize(problem, dm.MOEAD(variation="de", local_search=search), 10_000, seed=s)
            for s in range(3)
        ]
        for search in (None, dm.DDS(interval=10))
    )
    gap = lambda runs: np.mean([dm.indicators.igd(run, dm.problems.reference_front(problem)) for run in runs])
    used = memetic[0].local_search
    assert gap(memetic) < 0.8 * gap(plain) and used.evaluations[0] > 30 * used.searches[0]


def test_local_search_on_islands_from_the_command_line(capsys):
    words = "run dtlz2 --method moead --islands 2 --budget 3000 --set local_search=dds"
    assert "improvements" in command(capsys, *words.split())[1]
    decomposed = dm.MOEAD(local_search=dm.DDS(decomposed=True))
    assert dm.minimize(dm.problems.get("dtlz2"), decomposed, 3000).local_search.improvements[0] > 0


@pytest.mark.parametrize("predictor", ["projection", "away"])
def test_the_walk_around_tanakas_constraint(predictor):
    result = dm.minimize(TANAKA, dm.Control((1.1, 0.1), predictor=predictor), initial=[[0.1, 1.1]])
    X = result.paths.X
    assert result.paths.status[-1] == "reached" and result.n_evaluations < 3142
    assert max(map(wavy, X)) <= 0 and np.linalg.norm(np.diff(X, axis=0), axis=1).max() < 0.15


def test_control_returns_to_the_target_or_its_nearest_point():
    start, fixed = np.array([[-0.6] * 3 + [0.3] * 12]), ["x0", "x1", "x2"]
    reachable = dm.minimize(spheres(15), dm.Control((20, 30), fixed=fixed), initial=start).paths
    assert reachable.status[-1] == "reached" and (reachable.X[:, :3] == -0.6).all()
    target = 15 * np.array([0.7, 1.3]) ** 2
    ends = dm.minimize(spheres(15), dm.Control(target, fixed=fixed), initial=start).paths.ends
    t = np.linspace(-1, 1, 200001)
    best = np.hypot(
        3 * 1.6**2 + 12 * (t - 1) ** 2 - target[0], 3 * 0.4**2 + 12 * (t + 1) ** 2 - target[1]
    ).min()
    assert ends.status[0] == "nearest" and np.linalg.norm(ends.F[0] - target) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    "kind", [dm.WeightedSum, dm.EpsilonConstraint, dm.Tchebycheff, dm.GoalAttainment, dm.NBI]
)
def test_all_but_the_weighted_sum_reach_into_a_concave_front(kind):
    F = dm.minimize(dm.problems.get("zdt2"), kind(11)).population.F
    np.testing.assert_allclose(F[:, 1], 1 - F[:, 0] ** 2, atol=1e-4)
    inside = len(np.unique(F[(F[:, 0] > 0.01) & (F[:, 0] < 0.99), 0].round(3)))
    assert inside == 0 if kind is dm.WeightedSum else inside >= 8


def test_subproblems_keep_constraints_and_the_budget():
    solutions = dm.minimize(TANAKA, dm.Tchebycheff(9)).population
    assert abs(solutions.G).max() < 1e-5
    assert dm.minimize(spheres(4), dm.NBI(), 100).n_evaluations == 100

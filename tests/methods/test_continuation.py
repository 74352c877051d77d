import numpy as np
import pytest
from landscapes import random_quadratics, stated
from pareto_sets import bowls_set, convex_set, hausdorff
from scipy.spatial import cKDTree
from support import BOX, assert_same, two_spheres

import distmoo as dm

get = dm.problems.get


@pytest.mark.parametrize(
    ("name", "n", "k", "sweeps"),
    [("s1", 100, 3, 6), pytest.param("s1", 1000, 3, 6, marks=pytest.mark.exhaustive), ("s2", 10, 4, 5)],
)
def test_many_variables_are_covered(name, n, k, sweeps):
    boxes, true = dm.minimize(get(name, n=n), dm.Continuation(sweeps * n)).boxes, bowls_set(n, k, 1000)
    assert boxes.contains(true).mean() > 0.9
    assert cKDTree(boxes.centers).query(true, p=np.inf)[0].max() <= 3 * boxes.radii.max()


def test_a_coupled_problem_without_a_jacobian_follows_its_closed_form():
    rng, n = np.random.default_rng(0), 30
    A, B = (
        (lambda Q: Q * np.linspace(1, 8, n) @ Q.T)(np.linalg.qr(rng.normal(size=(n, n)))[0]) for _ in range(2)
    )
    a, b = rng.uniform(-1, 1, (2, n))
    objective = lambda X: np.column_stack(
        [((X - a) @ A * (X - a)).sum(axis=1), ((X - b) @ B * (X - b)).sum(axis=1)]
    )
    X = dm.minimize(
        dm.Problem(objective, [(-2, 2)] * n, vectorized=True), dm.Continuation(5 * n, starts=2)
    ).stationary.X
    true = np.array(
        [np.linalg.solve(w * A + (1 - w) * B, w * A @ a + (1 - w) * B @ b) for w in np.linspace(0, 1, 3000)]
    )
    assert cKDTree(true).query(X, p=np.inf)[0].max() < 2e-3 and hausdorff(X, true, np.inf) < 0.125


def test_an_equality_holds_and_nd_cont_drops_the_local_pieces():
    best, every = (dm.minimize(get("s4"), dm.Continuation(18, nondominated=flag)) for flag in (True, False))
    for X in (best.X, best.stationary.X, every.stationary.X):
        assert abs(0.09 - X[:, 2] ** 2 - (np.hypot(X[:, 0], X[:, 1]) - 0.5) ** 2).max() <= 1e-8
    assert len(best.boxes) < 0.8 * len(every.boxes)
    u, v = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 20_000))
    torus = np.column_stack(
        [(0.5 + 0.3 * np.cos(v)) * np.cos(u), (0.5 + 0.3 * np.cos(v)) * np.sin(u), 0.3 * np.sin(v)]
    )
    F = np.array([get("s4").objective(x)[:3] for x in torus])
    assert max((best.F - f).max(axis=1).min() for f in F[::20]) < 0.1  # no point of the torus is much better


def test_the_set_slides_along_a_bound_and_a_constraint():
    tilted = lambda x: (x[0] ** 2 + x[1] ** 2, (x[0] - 2) ** 2 + (x[1] - 2) ** 2, x[1] - 1)
    t = np.linspace(0, 2, 500)
    for problem in (
        dm.Problem(tilted, BOX, constraints=1),
        dm.Problem(lambda x: tilted(x)[:2], [(-5, 5), (-5, 1)]),
    ):
        X = dm.minimize(problem, dm.Continuation(14)).stationary.X
        assert hausdorff(X, np.column_stack([t, np.minimum(t, 1)]), np.inf) < 10 / 128  # one box


def test_the_knee_and_the_adaptive_boxes():
    points = dm.minimize(get("quartic"), dm.Continuation(22)).stationary
    np.testing.assert_allclose(points.X[points.sensitivity.argmin()], 0.165, atol=1.5e-3)
    adaptive = dm.minimize(get("quartic"), dm.Continuation(22, tolerance=0.5))
    steep, gentle = (
        adaptive.boxes.radii[abs(adaptive.boxes.centers[:, 0] - x).argmin(), 0] for x in (-1, 0.165)
    )
    assert gentle >= 4 * steep and len(adaptive.stationary) < len(points) / 4
    assert abs(np.diff(np.sort(adaptive.stationary.F, axis=0), axis=0)).max() <= 2 * 0.5  # neighbouring boxes


def test_a_family_holds_each_members_set():
    result = dm.minimize(get("s5"), dm.Continuation(15, parameters="lambda"))
    t = np.linspace(-1, 1, 200)
    assert result.boxes.contains(np.column_stack([t, t + 1e-3, np.full(200, 0.999)])).mean() > 0.9
    assert result.boxes.contains(np.column_stack([convex_set(200)[:, ::-1], np.zeros(200)])).mean() > 0.9


def test_a_given_hessian_is_used(calls):
    jacobian = lambda x: [[2 * x[0], 2 * x[1]], [2 * x[0] - 4, 2 * x[1]]]
    problem = dm.Problem(
        two_spheres, BOX, jacobian=jacobian, hessian=calls.around(lambda x: [2 * np.eye(2)] * 2)
    )
    X = dm.minimize(problem, dm.Continuation(12)).stationary.X
    assert len(calls) and abs(X[:, 1]).max() < 1e-4 and np.ptp(X[:, 0]) > 1.99


def torus(X):
    return 0.09 - X[..., 2] ** 2 - (np.hypot(X[..., 0], X[..., 1]) - 0.5) ** 2


def test_an_implicit_manifold_is_covered(tmp_path):
    region = dm.manifold(torus, [(-1, 1)] * 3, 15, vectorized=True, run_dir=tmp_path)
    u, v = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 5000))
    X = np.column_stack(
        [(0.5 + 0.3 * np.cos(v)) * np.cos(u), (0.5 + 0.3 * np.cos(v)) * np.sin(u), 0.3 * np.sin(v)]
    )
    assert region.boxes.contains(X).mean() > 0.95 and abs(torus(region.X)).max() < 1e-4
    assert_same(dm.load(tmp_path), dm.manifold(torus, [(-1, 1)] * 3, 15, vectorized=True, workers=2))


def test_a_manifold_with_corners_needs_no_derivative():
    region = dm.manifold(
        lambda X: abs(X).max(axis=1) - 0.6, [(-1, 1)] * 2, 10, smooth=False, starts=1, vectorized=True
    )
    t, side = np.linspace(-0.6, 0.6, 100), np.full(100, 0.6)
    square = np.vstack([np.column_stack(pair) for pair in ((t, side), (t, -side), (side, t), (-side, t))])
    assert region.boxes.contains(square).mean() > 0.97 and hausdorff(region.X, square) < 0.07
    for smooth in (True, False):
        assert dm.manifold(lambda x: x @ x + 1, BOX, 8, smooth=smooth, starts=5).status == "empty"


@pytest.mark.parametrize("seed", range(3))
def test_the_boxes_whose_corners_a_curve_clips_are_covered(seed):
    problem, curve = random_quadratics(np.random.default_rng(seed), 3, condition=100)
    boxes = dm.minimize(problem, dm.Continuation(21)).boxes
    lengths = np.linalg.norm(np.diff(curve, axis=0), axis=1)
    assert np.average(boxes.contains(curve[1:]), weights=lengths) > 0.995


def test_a_large_constant_leaves_the_covering_as_it_is():
    plain, raised = (
        dm.minimize(
            stated(lambda *x, c=constant: np.add(two_spheres(x), c), [(-5, 5.1), (-5, 5.3)]),
            dm.Continuation(14),
        ).boxes
        for constant in (0, 1e7)
    )
    np.testing.assert_array_equal(raised.centers, plain.centers)
    assert raised.contains(np.linspace([0, 0], [2, 0], 500)).all()

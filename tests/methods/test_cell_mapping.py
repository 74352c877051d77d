import shutil

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal
from scipy.spatial import cKDTree
from support import BOX, assert_same, centres, compiled_spheres, naive_orbits, rows, two_spheres, undominated

import distmoo as dm
from distmoo.methods.cells import grids, stepping


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 4), st.integers(1, 9), st.booleans())
def test_random_landscapes_equal_brute_force(seed, n, k, shards, constrained):
    rng = np.random.default_rng(seed)
    cells, bounds = rng.integers(1, [60, 18, 7, 5][n - 1], n), [(-1.0, 2.0)] * n
    waves, signs, epsilon = rng.normal(size=(n, k + 1)) * 2, rng.choice([1, -1], k), rng.random(k) / 2

    def landscape(x):
        values = np.sin(x @ waves + 1).round(2)  # rounding makes ties
        return None if values[k] < -0.95 else np.append(values[:k], [values[k] - 0.7] * constrained)

    senses = {f"f{i}": "min" if sign > 0 else "max" for i, sign in enumerate(signs)}
    problem = dm.Problem(landscape, bounds, senses, constraints=int(constrained))
    method = dm.CellMapping(cells, direction=["auto", "schaeffler"][seed % 2])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("distmoo.runtime.sharding.steps._FEW", 0)
        usual = dm.minimize(problem, method, epsilon=epsilon)
        patch.setattr(grids, "cut", lambda size, *_: min(shards, size))
        result = dm.minimize(problem, method, epsilon=epsilon)
    assert_same(result, usual)

    X = centres(bounds, cells)
    values = np.array([np.full(k + constrained, np.nan) if (v := landscape(x)) is None else v for x in X])
    good = ~np.isnan(values[:, 0]) & (values[:, k:] <= 0).all(axis=1)
    F = values[:, :k] * signs
    optimal = np.flatnonzero(good)[undominated(F[good])]
    assert np.hstack([result.F, result.X]).tolist() == [
        list(r) for r in rows(np.hstack([values[:, :k], X])[optimal])
    ]
    np.testing.assert_array_equal(result.nearly_optimal.X, X[good][undominated(F[good], epsilon)])

    table, groups = result.cells, result.groups
    np.testing.assert_array_equal(table.image == -1, ~good)
    np.testing.assert_array_equal([table.group, table.period, table.steps], naive_orbits(table.image))
    moved = np.flatnonzero(good & (table.image != np.arange(len(X))))
    assert (F[table.image[moved]] <= F[moved]).all() and (F[table.image[moved]] != F[moved]).any(axis=1).all()
    assert (abs(X[table.image[moved]] - X[moved]) <= 3 / cells + 1e-9).all()
    assert groups.cell[groups.globally_optimal].tolist() == optimal.tolist()
    np.testing.assert_array_equal(groups.F, values[groups.cell, :k])
    assert groups.basin_size.sum() == good.sum()


@given(st.integers(0, 10**6), st.integers(1, 7), st.booleans())
def test_the_path_for_two_objectives_moves_as_the_general_one(seed, n, probed):
    rng = np.random.default_rng(seed)
    cells = rng.integers(1, [700, 40, 12, 7, 5, 5, 4][n - 1], n)
    variables = [dm.Choice(["a", "b"]) if rng.random() < 0.15 else (-1, 2) for _ in range(n)]
    waves = rng.normal(size=(n, 3))

    def landscape(X):
        values = np.sin(X @ waves + 1)
        return np.where(values[:, 2:] > 0.95, np.nan, values[:, :2])

    problem = dm.Problem(landscape, variables, vectorized=True)
    job = problem, dm.CellMapping(cells, finite_differences=probed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("distmoo.runtime.sharding.steps._FEW", 0)
        patch.setattr(grids, "cut", lambda size, *_: min(6, size))
        quick = dm.minimize(*job)
        patch.setattr(grids, "cut", lambda *_: 1)
        patch.setattr(stepping, "move_by_lara", lambda *_: None)
        assert_same(quick, dm.minimize(*job))


def test_values_that_wait_in_the_journal_give_the_same_result(tmp_path, monkeypatch):
    job = dm.problems.get("rudolph"), dm.CellMapping((150, 90))
    expected = dm.minimize(*job, epsilon=0.3, workers=1)
    monkeypatch.setattr(grids, "cut", lambda *_: 48)
    assert_same(dm.minimize(*job, epsilon=0.3, workers=2, run_dir=tmp_path), expected)
    stored = dm.load(tmp_path)
    assert len(stored.cells) == 150 * 90
    pictures = [result.plot().axes[0].get_images()[0].get_array() for result in (stored, expected)]
    np.testing.assert_array_equal(*pictures)


def test_a_grid_that_the_disk_cannot_hold_is_refused(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=19_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(
        dm.InputError, match=r"190 kB in the run directory, and 19 kB is free. cells=31 would fit"
    ):
        dm.minimize(dm.problems.get("convex"), dm.CellMapping(100), run_dir=tmp_path / "run")


@pytest.mark.parametrize("cluster", [None, "local"])
@pytest.mark.parametrize("workers", [1, 2, 5])
def test_the_result_does_not_depend_on_the_workers(workers, cluster):
    job = dm.problems.get("rudolph"), dm.CellMapping((150, 40))
    assert_same(
        dm.minimize(*job, epsilon=0.3, workers=workers, cluster=cluster),
        dm.minimize(*job, epsilon=0.3, workers=3),
    )


def test_a_cell_costs_one_call_and_every_source_of_gradients_agrees(calls):
    logged = dm.Problem(calls.around(two_spheres), BOX)
    plain = dm.minimize(logged, dm.CellMapping(21), workers=2, recheck=False)
    assert rows(calls.X) == rows(centres(BOX, 21)) and plain.n_evaluations == 441
    jacobian = lambda x: ((2 * x[0], 2 * x[1]), (2 * x[0] - 4, 2 * x[1]))
    probed = dm.minimize(dm.Problem(two_spheres, BOX), dm.CellMapping(21, finite_differences=True))
    exact = dm.minimize(dm.Problem(two_spheres, BOX, jacobian=jacobian), dm.CellMapping(21))
    assert_same(
        exact,
        dm.minimize(dm.Problem(compiled_spheres, BOX, jacobian=numba.njit(jacobian)), dm.CellMapping(21)),
    )
    assert (probed.n_evaluations, exact.n_evaluations) == (3 * 441, 441)
    for other in (plain, probed):  # central differences are exact for a quadratic, away from the bounds
        inner = (abs(centres(BOX, 21)) < 4.5).all(axis=1)
        np.testing.assert_array_equal(other.cells.image[inner], exact.cells.image[inner])
        np.testing.assert_array_equal(other.X, exact.X)


def test_a_given_point_that_beats_its_cells_centre_makes_that_group_local():
    problem = dm.Problem(lambda x: abs(x[0] - 0.45), [(0, 1)], 1)
    groups = dm.minimize(problem, dm.CellMapping(3), initial=[[0.45]]).groups
    assert groups.cell.tolist() == [1] and groups.globally_optimal.tolist() == [False]


def test_the_two_wells_of_a_single_objective_split_the_line():
    result = dm.minimize(
        dm.Problem(lambda x: x[0] ** 4 - x[0] ** 2 + x[0] / 50, [(-3, 3)], 1), dm.CellMapping(100)
    )
    np.testing.assert_allclose(result.groups.X[:, 0], [-(0.5**0.5), 0.5**0.5], atol=0.03)
    assert result.groups.basin_size.tolist() == [50, 50]
    assert result.groups.globally_optimal.tolist() == [True, False]


@pytest.mark.parametrize("direction", ["lara", "schaeffler", "fliege-svaiter"])
def test_descent_slides_along_a_bound(direction):
    result = dm.minimize(dm.Problem(two_spheres, [(-5, 5), (1, 5)]), dm.CellMapping(40, direction))
    assert (result.groups.X[:, 1] == 1.05).all() and result.groups.globally_optimal.all()


def components(X, bounds, cells):
    low, high = np.transpose(bounds)
    mask = np.zeros((cells,) * len(low), bool)
    mask[tuple(((X - low) / (high - low) * cells).astype(int).T)] = True
    return ndimage.label(mask, np.ones((3,) * len(low)))[1]


@pytest.mark.parametrize(("epsilon", "count", "pieces"), [(0.15, 924, 9), (0.05, 104, 1)])
def test_rudolphs_figures(epsilon, count, pieces):
    problem = dm.problems.get("rudolph")
    X = dm.minimize(problem, dm.CellMapping(200), epsilon=epsilon).nearly_optimal.X
    assert (len(X), components(X, problem.bounds, 200)) == (count, pieces)


@pytest.mark.parametrize("cells", [20, 40, 80])
def test_the_production_model_has_four_components(cells):
    problem = dm.problems.get("production")
    assert components(dm.minimize(problem, dm.CellMapping(cells)).X, problem.bounds, cells) == 4


def test_the_convex_figures():
    X = dm.minimize(dm.problems.get("convex"), dm.CellMapping(40)).X
    y = np.linspace(-1, 1, 20001)
    weight = (y + 1) / (y + 1 - 2 * (y - 1) ** 3)  # from the KKT conditions
    true = np.column_stack([2 * weight - 1, y])
    assert len(X) == 44
    assert max(cKDTree(true).query(X)[0].max(), cKDTree(X).query(true)[0].max()) == pytest.approx(
        0.243, abs=5e-4
    )


@pytest.mark.parametrize(
    ("name", "budget", "epsilon", "published"),
    [("convex", 10_000, 0.5, (0.0849, 2.4250)), ("rudolph", 60_000, 0.15, (0.0632, 0.0524))],
)
def test_the_nearly_optimal_set_beats_the_thesis_on_its_budget(name, budget, epsilon, published):
    problem, cells = dm.problems.get(name), int(budget**0.5)
    ours = dm.minimize(problem, dm.CellMapping(cells), budget=budget, epsilon=epsilon).nearly_optimal
    fine = dm.minimize(problem, dm.CellMapping(10 * cells), epsilon=epsilon).nearly_optimal
    for A, B, bound in zip((ours.X, ours.F), (fine.X, fine.F), published, strict=True):
        delta = max(np.sqrt(np.mean(cKDTree(P).query(Q)[0] ** 2)) for P, Q in ((A, B), (B, A)))
        assert delta < bound


@pytest.mark.parametrize("gains", [(20, 10, 1.2), (50, 1, 2), (12, 30, 1)])
def test_the_pid_problem_agrees_with_scipy(gains):
    kp, ki, kd = 25 * np.array(gains)
    t, x = signal.step(([kp, ki], [1, 0.1 + kd, 25 + kp, ki]), T=np.linspace(0, 20, 40001))
    peak = signal.argrelmax(x)[0][0]
    expected = t[peak], max(100 * (x[peak] - 1), 0), np.trapezoid(abs(1 - x), t)
    np.testing.assert_allclose(
        dm.problems.get("pid").objective(np.array(gains, float)), expected, rtol=2e-3, atol=1e-3
    )


def test_a_grid_that_cannot_fit_is_refused_with_what_would(calls, tmp_path):
    problem = dm.Problem(calls.around(two_spheres), BOX)
    with pytest.raises(dm.InputError, match=r"400 cells.*budget is 150.*cells=12 would fit"):
        dm.minimize(problem, dm.CellMapping(20), budget=150)
    with pytest.raises(dm.InputError, match=r"1,000,000,000,000 cells.*TB of memory.*cells=\d+ would fit"):
        dm.minimize(problem, dm.CellMapping(10**6), run_dir=tmp_path / "run")
    with pytest.raises(dm.InputError, match="No useful grid"):
        dm.minimize(dm.problems.get("spheres", n=400), dm.CellMapping(10))
    assert len(calls) == 0 and not (tmp_path / "run").exists()

"""The families of a full grid, against closed forms and brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from landscapes import (
    WELL_GAPS,
    disc,
    distances,
    omni,
    quadratics,
    random_quadratics,
    stated,
    turned,
    valleys,
    wells,
)
from scipy.optimize import lsq_linear
from support import BOX, assert_same, centres, start_python, two_spheres

import distmoo as dm
from distmoo.families.measures import Estimates, lone_gaps
from distmoo.families.screening import screen
from distmoo.families.stencil import rows_around
from distmoo.local import least_squares
from distmoo.methods.cells import grids, shard
from distmoo.methods.cells.suspects import still_suspect

SQUARE = [(-3, 3)] * 2


def families(problem, cells, **options):
    return dm.minimize(problem, dm.CellMapping(cells), **options).families


def slanted(function, degrees=23):
    """The function of two variables, turned against the grid."""
    return lambda x, y: function(*(turned(degrees) @ np.array([x, y])))


@pytest.mark.parametrize("cells", [50, 200, 800])
@pytest.mark.parametrize("angles", [(30, 30), (30, -40), (0, 0)], ids=str)
def test_a_narrow_valley_is_one_family_along_its_curve(angles, cells):
    problem, curve = valleys(*angles)
    result = dm.minimize(problem, dm.CellMapping(cells))
    (family,) = result.families
    width = 6 / cells
    assert distances(family.X, curve).max() < 2 * width and distances(curve, family.X).max() < 2 * width
    assert abs(np.diff(family.X, axis=0)).max() < 2.5 * width and family.F[0, 0] < family.F[-1, 0]
    np.testing.assert_array_equal(family.F, problem.objective(family.X))
    assert (family.gap, family.basin_share, family.nearly_optimal) == (0, 1, True)
    assert result.n_evaluations == cells**2 and not result.cells.family.any()


@pytest.mark.parametrize("cells", [131, 200])
def test_rudolphs_nine_sets_with_their_tiles_as_basins(cells):
    result = dm.minimize(dm.problems.get("rudolph"), dm.CellMapping(cells), epsilon=0.15)
    assert [family.gap for family in result.families] == [0] + [pytest.approx(0.1, abs=0.01)] * 8
    tile = lambda X: np.digitize(X[:, 0], [-3, 3]) * 3 + np.digitize(X[:, 1], [-2.5, 2.5])
    tiles = np.array([tile(family.X)[0] for family in result.families])
    right = tiles[result.cells.family] == tile(centres([(-8, 8)] * 2, cells))
    assert right.mean() > 1 - 4 / cells  # descent may cross a jump from the cells beside it
    shares = [family.basin_share for family in result.families]
    np.testing.assert_allclose(shares, np.bincount(result.cells.family) / cells**2)
    for part in (result, result.nearly_optimal):
        np.testing.assert_array_equal(tiles[part.to_arrow().column(-1)], tile(part.X))


@pytest.mark.parametrize("n", [3, 4])
def test_wells_have_their_gaps(n):
    found = families(wells(n), 40, epsilon=0.1)
    np.testing.assert_allclose([family.gap for family in found], WELL_GAPS, atol=0.002)
    assert [family.nearly_optimal for family in found] == [True] * 4 + [False]


@pytest.mark.parametrize(("n", "cells"), [(2, 100), (3, 60)])
def test_the_omni_test_has_its_segments(n, cells):
    best = [family for family in families(omni(n), cells, epsilon=0.1) if family.nearly_optimal]
    assert [family.gap for family in best] == [0] * 3**n
    corners = {tuple(np.rint(family.X.mean(axis=0) - 1.25).astype(int)) for family in best}
    assert corners == set(itertools.product((0, 2, 4), repeat=n))


def outside_the_disc_fails(x, y):
    return np.where(x * x + y * y > 4, np.nan, [x, y + 0.3 * x])


ONE_FAMILY = {
    "constraint": disc()[0],
    "concave front on a bound": dm.problems.get("zdt2", n=2),
    "concave front inside": stated(
        lambda x, y: (1 - np.exp(-(x**2) - y**2), 1 - np.exp(-((x - 2) ** 2) - y**2)), SQUARE
    ),
    "three spheres": quadratics([np.eye(3)] * 3, np.eye(3))[0],
    "four spheres": quadratics([np.eye(3)] * 4, [*np.eye(3), (-1, -1, -1)])[0],
    "kinked valley": stated(slanted(lambda u, v: (u**2 + 9 * abs(v), (u - 1) ** 2 + 9 * abs(v))), SQUARE),
    "kinked valley, one objective": stated(slanted(lambda u, v: [u**2 + 9 * abs(v)]), SQUARE, 1),
    "edge of failures": stated(outside_the_disc_fails, SQUARE),
    "barrier": stated(lambda x, y: (x, y), SQUARE, feasible=lambda x: x @ x < 4),
    "jump": stated(
        slanted(lambda u, v: np.array([u**2 + v, (u - 1) ** 2 + v]) + (v < 0) * (50 - 2 * v)), SQUARE
    ),
    "plateau": stated(lambda x, y: [np.maximum(np.hypot(x, y) - 1, 0) ** 2] * 2, SQUARE),
    "constant": stated(lambda x, y: (0 * x, 0 * y + 7), SQUARE),
    "curved valley": stated(lambda x, y: [(1 - x) ** 2 + 100 * (y - x * x) ** 2], [(-2, 2), (-1, 3)], 1),
    "ring": stated(lambda x, y: (np.hypot(x, y) ** 2, (np.hypot(x, y) - 1.5) ** 2), SQUARE),
    "whole and fixed": dm.Problem(lambda x: two_spheres(x), [dm.Integer(-5, 5), (-5, 5), (1, 1)]),
    "maximised": dm.Problem(lambda x: np.negative(two_spheres(x)), BOX, {"a": "max", "b": "max"}),
}


@pytest.mark.parametrize("cells", [41, 60])
@pytest.mark.parametrize("problem", ONE_FAMILY.values(), ids=ONE_FAMILY)
def test_one_connected_set_is_one_family(problem, cells):
    result = dm.minimize(problem, dm.CellMapping(cells))
    (family,) = result.families
    assert family.gap == 0 and (family.G <= 0).all()
    np.testing.assert_array_equal(result.cells.family, np.where(result.cells.image < 0, -1, 0))


def test_saddles_and_ridges_are_no_families():
    himmelblau = stated(lambda x, y: [(x * x + y - 11) ** 2 + (x + y * y - 7) ** 2], BOX, 1)
    minima = np.array([(3, 2), (-2.805, 3.131), (-3.779, -3.283), (3.584, -1.848)])
    found = np.array([family.X[0] for family in families(himmelblau, 70)])
    assert len(found) == 4 and distances(minima, found).max() < 0.2
    for wall in (lambda v: (v * v - 1) ** 2, lambda v: 5 * abs(abs(v) - 1)):
        twins = stated(slanted(lambda u, v, wall=wall: (u**2 + wall(v), (u - 1) ** 2 + wall(v))), SQUARE)
        assert [family.gap for family in families(twins, 90)] == [0, 0]


@pytest.mark.parametrize("cells", [270, 340, 400])
def test_the_edge_of_doubt_in_a_curved_valley_does_not_fray(cells):
    rosenbrock = stated(lambda x, y: [(1 - x) ** 2 + 100 * (y - x * x) ** 2], [(-2, 2)] * 2, 1)
    assert len(families(rosenbrock, cells)) == 1


def test_a_shallow_saddle_is_none_either():
    problem = stated(lambda x, y: [(x * x - 1) ** 2 + 0.2 * x + y * (3 + 2 * x)], [(-2, 2), (0, 4)], 1)
    assert len(families(problem, 200)) == 3


@pytest.mark.parametrize("unit", [1, 1e-12])
def test_gaps_between_whole_numbers_and_in_small_units(unit):
    depth = lambda y: (y * y - 1) ** 2 + 0.2 * y
    whole = stated(
        lambda x, k: unit * np.array([x**2, (x - 1) ** 2]) + unit * depth(k / 2), [(-2, 2), dm.Integer(-4, 4)]
    )
    assert [family.gap for family in families(whole, 400)] == [0, pytest.approx(0.4, abs=0.01)]
    single = stated(lambda x, y: [unit * (x * x + depth(y))], SQUARE, 1)
    assert [family.gap / unit for family in families(single, 100)] == [0, pytest.approx(0.4, abs=0.01)]


def test_two_minima_in_one_kinked_valley_stay_apart():
    problem = stated(slanted(lambda u, v: [(u * u - 1) ** 2 + 0.2 * u + 2 * abs(v)]), SQUARE, 1)
    assert [family.gap for family in families(problem, 150)] == [0, pytest.approx(0.4, abs=0.05)]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(2, 3))
def test_rotated_convex_quadratics_are_one_family_in_any_units(seed, n, k):
    rng = np.random.default_rng(seed)
    problem = random_quadratics(rng, n, k)[0]
    cells = int(rng.integers(*{2: (30, 150), 3: (14, 32), 4: (9, 14)}[n]))
    (family,) = families(problem, cells)

    x_units, f_units = 10.0 ** rng.choice([-6, 0, 6], n), 10.0 ** rng.choice([-6, 0, 6], k)
    objective = lambda X: problem.objective(X / x_units) * f_units
    (same,) = families(dm.Problem(objective, problem.bounds * x_units[:, None], k, vectorized=True), cells)
    assert len(same) == len(family) and distances(same.X / x_units, family.X).max() < 1e-9


def test_units_and_origins_change_no_figure():
    problem = wells(3)
    units, origin = np.array([1e6, 1, 1e-6]), np.array([0, 1e4, 0])
    objective = lambda X: problem.objective((X - origin) / units) * [1e-6, 1e6] + [0, 1e9]
    other = dm.Problem(objective, problem.bounds * units[:, None] + origin[:, None], vectorized=True)
    for first, second in zip(families(problem, 30), families(other, 30), strict=True):
        np.testing.assert_allclose((second.X - origin) / units, first.X, atol=1e-9)
        for name in ("gap", "basin_share", "tolerance_loss"):
            assert getattr(second, name) == pytest.approx(getattr(first, name), rel=0.02)


def brute_force_loss(problem, curve):
    front = problem.objective(curve)
    extent = np.ptp(front, axis=0)
    corners = 0.01 * np.ptp(problem.bounds, axis=1) * np.array(list(itertools.product((-1, 0, 1), repeat=2)))
    behind = lambda f: ((f - front) / extent).min(axis=1).max()
    return np.median([max(map(behind, problem.objective(x + corners))) for x in curve[:: len(curve) // 20]])


@pytest.mark.parametrize("cells", [60, 400])
@pytest.mark.parametrize("degrees", [0, 23])
def test_a_narrow_well_loses_more_to_tolerances(degrees, cells):
    def two_wells(u, v):
        depth = np.minimum((v - 1) ** 2 + 0.01, 100 * (v + 1) ** 2)
        return u**2 + depth, (u - 1) ** 2 + depth

    problem = stated(slanted(two_wells, degrees), SQUARE)
    narrow, wide = sorted(families(problem, cells), key=lambda family: (family.X @ turned(degrees)[1]).mean())
    assert narrow.tolerance_loss > 30 * wide.tolerance_loss
    for family, v in ((narrow, -1), (wide, 1)):
        curve = np.column_stack([np.linspace(0, 1, 20001), np.full(20001, v)]) @ turned(degrees)
        assert 0.5 < family.tolerance_loss / brute_force_loss(problem, curve) < 2


def test_at_a_kink_the_loss_grows_linearly():
    problem = stated(lambda x, y: (x**2 + abs(y), (x - 1) ** 2 + abs(y)), SQUARE)
    assert families(problem, 601)[0].tolerance_loss == pytest.approx(0.06, rel=0.2)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3))
def test_families_do_not_depend_on_the_shards(seed, n, k):
    rng = np.random.default_rng(seed)
    waves, failing = rng.normal(size=(2, n, k + 1)) * 2, rng.choice([-2, -0.9])

    def landscape(X):
        values = np.sin(X @ waves[0]) + 3 * abs(np.sin(X @ waves[1] / 3)) - [*[0] * k, 2.5]
        return np.where(np.sin(40 * X @ waves[0][:, :1]) < failing, np.nan, values)

    job = dm.Problem(landscape, [(-2, 2)] * n, k, 1, vectorized=True), dm.CellMapping([300, 45, 14][n - 1])
    results = []
    for shards in (1, 2, 12, 17):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(grids, "cut", lambda *_, shards=shards: shards)
            patch.setattr("distmoo.runtime.sharding.steps._FEW", 0)
            results.append(dm.minimize(*job, epsilon=0.1))
    for result in results[1:]:
        assert_same(results[0], result)
    cells = results[0].cells
    np.testing.assert_array_equal(np.append(cells.family, -1)[cells.image], cells.family)


@pytest.mark.parametrize("seed", range(12))
def test_the_second_look_clears_only_cells_that_the_models_would_pass(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    n, k = 2 + seed % 2, 1 + seed % 3
    optima, waves, holes = rng.uniform(-1, 1, (3, 4, n))

    def landscape(X):
        valley = (X @ waves[0] - np.sin(2 * X @ waves[1])) ** 2 + seed % 4 / 30 * abs(X @ waves[2])
        F = ((X[:, None] - optima[:k]) ** 2).sum(axis=2) / 5 + 4 * valley[:, None]
        return np.where(distances(X, holes)[:, None] < 0.15, np.nan, F)

    problem = dm.Problem(landscape, [(-1.5, 1.5)] * n, k, vectorized=True)
    verdicts = []

    def checked(values, k, block, parted, suspects, moves):
        kept = still_suspect(values, k, block, parted, suspects, moves)
        cleared = rows_around(block.cells(np.setdiff1d(suspects, kept)), block.lengths, parted)
        doubted = screen(problem.spec, np.zeros(n, bool), values, values, cleared).rows
        verdicts.append((len(cleared), len(doubted)))
        return kept

    monkeypatch.setattr(shard, "still_suspect", checked)
    dm.minimize(problem, dm.CellMapping([200, 50][n - 2]))
    cleared, doubted = np.sum(verdicts, axis=0)
    assert cleared > 0 and doubted == 0


def test_a_killed_run_resumes_to_the_same_families(tmp_path):
    code = """
        import os, signal, sys, distmoo as dm, landscapes
        wells, batches = landscapes.wells(3), []
        def objective(X):
            batches.append(len(X))
            if len(batches) == 6:
                os.kill(os.getpid(), signal.SIGKILL)
            return wells.objective(X)
        problem = dm.Problem(objective, wells.bounds, vectorized=True)
        dm.minimize(problem, dm.CellMapping(48), epsilon=0.1, run_dir=sys.argv[1])
    """
    assert start_python(code, tmp_path).wait() == -9 and 0 < dm.load(tmp_path).n_evaluations < 48**3
    job = wells(3), dm.CellMapping(48)
    assert_same(dm.minimize(*job, epsilon=0.1, run_dir=tmp_path), dm.minimize(*job, epsilon=0.1))


def test_thousands_of_families_are_counted_and_not_listed(tmp_path):
    crate = stated(
        lambda x, y: [0.001 * (x * x + y * y) - np.cos(2 * np.pi * x) - np.cos(2 * np.pi * y)],
        [(-25.5, 25.5)] * 2,
        1,
    )
    result = dm.minimize(crate, dm.CellMapping(400))
    assert len(result.families) == 51**2 and abs(result.families[0].X).max() < 3.5
    assert "and 2,591 more" in str(result) and len(str(result).splitlines()) < 25
    result.plot(tmp_path / "crate.png")
    result.report(tmp_path / "crate.html")
    assert (tmp_path / "crate.html").stat().st_size < 10**7


@pytest.mark.parametrize("cells", [1, 2, 3, (1, 7)], ids=str)
def test_a_tiny_grid_has_a_family(cells):
    assert len(families(dm.Problem(two_spheres, BOX), cells)) == 1


def test_without_a_feasible_cell_there_is_no_family():
    result = dm.minimize(stated(lambda x, y: (x, y, 1 + x * x), SQUARE, constraints=1), dm.CellMapping(9))
    assert result.families is None and (result.cells.family == -1).all()


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(0, 30), st.integers(0, 3))
def test_whether_a_family_reaches_the_front_agrees_with_brute_force(seed, k, count, lag):
    rng = np.random.default_rng(seed)
    front = rng.integers(0, 5, (count, k)).astype(float)
    F = rng.integers(lag, 5, (5, k)).astype(float)
    front = np.vstack([front, F])
    is_behind = [(front < f).all(axis=1).any() for f in F]
    gaps = lone_gaps(Estimates(F, 0 * F, np.zeros(5, int)), front, False)
    assert (gaps.best > 0) == all(is_behind) and (gaps.typical > 0) == (sum(is_behind) > 2)


def test_estimates_that_overflow_have_finite_gaps():
    F = np.array([[np.inf, 2, 0], [1, np.inf, 2]])
    gaps = lone_gaps(Estimates(F, np.zeros_like(F), np.zeros(2, int)), np.zeros((1, 3)), False)
    assert np.isfinite(gaps).all()


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 12))
def test_bounded_least_squares_agree_with_scipy(seed, rows, columns):
    rng = np.random.default_rng(seed)
    problem = least_squares.room_for(rows, columns)
    problem.columns[:] = rng.normal(size=(columns, rows))
    problem.target[:] = 2 * rng.normal(size=rows)
    problem.low[:] = -rng.random(columns)
    problem.high[:] = rng.random(columns)
    theirs = lsq_linear(problem.columns.T, problem.target, (problem.low, problem.high), "bvls")
    assert least_squares.solve(problem, rows, columns) == pytest.approx(np.linalg.norm(theirs.fun), abs=1e-7)


def walled(n, penalty):
    def objectives(X):
        F = np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])
        F[X @ np.linspace(1, 1.2, n) > 0.6 * n] = penalty
        return F

    return dm.Problem(objectives, [(-2, 2)] * n, vectorized=True)


@pytest.mark.parametrize("penalty", [1e9, 1e20, 1e300, np.finfo(float).max])
@pytest.mark.parametrize("n", [2, 3])
def test_a_penalty_leaves_the_best_family_as_failures_do(n, penalty):
    found, wanted = (dm.minimize(walled(n, value), dm.CellMapping(30)) for value in (penalty, np.nan))
    assert found.families[0].X.tolist() == wanted.families[0].X.tolist()
    assert found.families[0].tolerance_loss == pytest.approx(wanted.families[0].tolerance_loss)
    assert all(family.F.min() == penalty and family.gap > 1e6 for family in list(found.families)[1:])


def test_the_plateau_of_a_small_penalty_joins_no_family():
    best = dm.minimize(walled(3, 100), dm.CellMapping(30)).families[0]
    assert best.F.max() < 100 and np.ptp(best.X, axis=1).max() < 0.5


def test_continuation_ends_at_a_penalty_whose_square_overflows():
    X = dm.minimize(walled(2, 1e300), dm.Continuation(10)).families[0].X
    assert np.ptp(X, axis=1).max() < 1e-3
    assert X.min() < 4 / 32 and 0 < 1.2 / 2.2 - X.max() < 4 / 32  # the width of a box

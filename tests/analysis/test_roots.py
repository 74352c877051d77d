"""Real and complex roots, and global minimisers."""

import cmath

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from support import command

import distmoo as dm

SQUARE = [(-5, 5)] * 2
CLUSTERS = np.concatenate([centre + np.arange(-9, 11) / 1000 for centre in (0.1, 0.9)])


def himmelblau_gradient(X):
    x, y = X.T
    a, b = x * x + y - 11, x + y * y - 7
    return np.column_stack([4 * x * a + 2 * b, 2 * a + 4 * y * b])


def cubic(X):
    z = X[:, 0] + 1j * X[:, 1]
    return (z**3 - z + 0.5**0.5).view(float).reshape(-1, 2)


@pytest.mark.parametrize("algorithm", ["adaptive", "A", "B"])
def test_the_small_systems(algorithm):
    found = dm.find_roots(himmelblau_gradient, SQUARE, vectorized=True, algorithm=algorithm)
    assert len(found.X) == 9 and found.residuals.max() < 1e-7 and found.boxes.contains(found.X).all()
    found = dm.find_roots(cubic, SQUARE, vectorized=True, algorithm=algorithm)
    assert (
        len(found.X) == 3
        and abs(found.X @ [[1], [1j]] - np.roots([1, 0, -1, 0.5**0.5])).min(axis=0).max() < 1e-9
    )


@pytest.mark.exhaustive
def test_all_clustered_roots_without_a_jacobian(tmp_path):
    @numba.njit
    def g(x):
        return np.sin(4 * x[1]) * np.prod(x[0] - CLUSTERS), np.sin(4 * x[0]) * np.prod(x[1] - CLUSTERS)

    dm.find_roots(g, [(-3, 3)] * 2, run_dir=tmp_path)
    X = dm.load(tmp_path).X
    truth = [(x, y) for values in (CLUSTERS, np.pi / 4 * np.arange(-3, 4)) for x in values for y in values]
    assert len(X) == 1649 and KDTree(X).query(truth)[0].max() < 1e-8


def test_a_circle_of_zeros_is_told_from_a_double_root():
    def g(X):
        ring = (X**2).sum(axis=1) - 1
        return np.column_stack([ring * (X[:, 0] - 1.5) ** 2, ring * (X[:, 1] - 1.7)])

    found, turn = dm.find_roots(g, [(-2, 2.1)] * 2, vectorized=True), np.linspace(0, 7, 500)
    np.testing.assert_allclose(found.X, [[1.5, 1.7]], atol=1e-5)
    assert found.curves.contains(np.column_stack([np.cos(turn), np.sin(turn)])).mean() > 0.97
    assert abs(np.linalg.norm(found.curves.centers, axis=1) - 1).max() < 0.05


@pytest.mark.parametrize(
    "g", [lambda x: x * x + 1e-3, lambda x: 1 / x, lambda x: 1.0, lambda x: np.exp(-90 * x)]
)
def test_near_misses_and_poles_are_no_roots(g):
    assert dm.find_roots(g, [(-1, 2)]).X.shape == (0, 1)


def test_the_424_zeros():
    g = lambda z: z**50 + z**12 - 5 * cmath.sin(20 * z) * cmath.cos(12 * z) - 1
    slope = lambda z: 50 * z**49 + 12 * z**11 - 80 * cmath.cos(32 * z) - 20 * cmath.cos(8 * z)
    found = dm.find_complex_roots(g, (-20.3, 20.7), (-20.3, 20.7), slope)
    assert found.status == "finished" and found.multiplicities.tolist() == [1] * 424
    assert found.n_evaluations <= 89_619 and max(abs(g(z) / slope(z)) for z in found.roots) < 1e-10


def test_the_combustion_chamber_without_a_derivative(tmp_path, capsys):
    g = lambda z: z * z - 0.19435 * z + 1000.41 * np.exp(-0.005 * z) + 522463
    dm.find_complex_roots(g, (-15000, 5000), (-15000, 15000), run_dir=tmp_path)
    assert len(dm.load(tmp_path).roots) == dm.load(tmp_path).winding_number == 24
    assert "24 points" in command(capsys, "show", tmp_path)[1]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.dictionaries(st.tuples(*[st.integers(-7, 7)] * 2), st.integers(1, 3), min_size=1, max_size=4),
    st.booleans(),
)
def test_polynomials_give_back_their_roots(places, expanded):
    roots = np.repeat([complex(*place) / 4 for place in places], list(places.values()))
    coefficients = np.poly(roots)
    g = (lambda z: np.polyval(coefficients, z)) if expanded else (lambda z: np.prod(z - roots))
    found = dm.find_complex_roots(g, (-2, 2), (-2, 2))
    assert {
        (round(4 * z.real), round(4 * z.imag)): m
        for z, m in zip(found.roots, found.multiplicities, strict=True)
    } == places
    assert found.status == "finished" and abs(found.roots[:, None] - roots).min(axis=1).max() < 2e-3


def test_close_zeros_and_one_on_a_cut():
    roots = np.array([-0.5, -0.5 + 1e-7, 2 * 0.5093 - 1])
    found = dm.find_complex_roots(lambda z: 1e250 * np.prod(z - roots), (-1, 1), (-1, 1))
    np.testing.assert_allclose(found.roots, roots, atol=1e-12)


@pytest.mark.parametrize(
    ("g", "words"),
    [
        (lambda z: z * (z - 1 - 0.3j), "edge"),
        (lambda z: (z - 0.4) / (z + 0.3j), "pole"),
        (lambda z: z * (z - 0.4) / (z + 0.3j), "pole"),
        (lambda z: cmath.sqrt(z) - 0.5, "branch cut"),
        (lambda z: z * cmath.sqrt(1 - 0.25 / z**2), "branch cut"),
    ],
)
def test_what_spoils_the_count_is_flagged(g, words):
    found = dm.find_complex_roots(g, (-1, 1), (-1, 1))
    assert found.status == "doubtful" and words in found.suspects[0][1]


def test_dsbb_finds_all_global_minimisers():
    himmelblau = lambda X: (X[:, 0] ** 2 + X[:, 1] - 11) ** 2 + (X[:, 0] + X[:, 1] ** 2 - 7) ** 2
    found = dm.minimize(dm.Problem(himmelblau, SQUARE, 1, vectorized=True), dm.DSBB()).minimizers
    published = [[-3.779310, -3.283186], [-2.805118, 3.131312], [3, 2], [3.584428, -1.848126]]
    np.testing.assert_allclose(found.X, published, atol=1e-4)


@pytest.mark.exhaustive
def test_and_that_of_woods_function():
    def wood(X):
        a, b, c, d = X.T
        valleys = 100 * (b - a * a) ** 2 + (1 - a) ** 2 + 90 * (d - c * c) ** 2 + (1 - c) ** 2
        return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)

    found = dm.minimize(dm.Problem(wood, [(-10, 10)] * 4, 1, vectorized=True), dm.DSBB()).minimizers
    np.testing.assert_allclose(found.X, [[1] * 4], atol=2e-3)


def test_dsbb_finds_maxima_on_bounds_and_constraints():
    problem = dm.Problem(lambda x: (x @ x, x[1] ** 2 - 4), SQUARE, {"far": "max"}, constraints=1)
    X = dm.minimize(problem, dm.DSBB()).minimizers.X
    np.testing.assert_allclose(abs(X), [[5, 2]] * 4, atol=1e-5)
    assert dm.minimize(problem, dm.DSBB(), 300).n_evaluations == 300
